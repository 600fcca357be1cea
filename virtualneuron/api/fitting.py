"""Learning a model from cells."""

import os
from pathlib import Path

from virtualneuron.api.loading import Cells, load_cells
from virtualneuron.errors import choose, counted
from virtualneuron.growth.algorithms import ALGORITHMS, DEFAULT_ALGORITHM, fit_parameters
from virtualneuron.growth.model import Model
from virtualneuron.io.formats import cell_name
from virtualneuron.version import VERSION


def fit(cells: Cells, algorithm: str = DEFAULT_ALGORITHM, *, name: str | None = None) -> Model:
    """A model of the class that `cells` belong to. `name` defaults to that of their folder."""
    choose("algorithm", algorithm, ALGORITHMS)
    morphologies = [cell.morphology for cell in load_cells(cells)]
    parameters, notes = fit_parameters(algorithm, morphologies)
    summary = f"Fitted to {counted(len(morphologies), 'cell')} by virtualneuron {VERSION}."
    return Model(
        name or default_name(cells), algorithm.lower(), parameters, "\n".join([summary, *notes])
    )


def default_name(cells: Cells) -> str:
    if not isinstance(cells, str | os.PathLike):
        return "fitted"
    path = Path(cells).resolve()
    return path.name if path.is_dir() else cell_name(path)
