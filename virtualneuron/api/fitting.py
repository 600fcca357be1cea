"""Learning a model from cells."""

from virtualneuron.api.loading import Cells, group_name, load_cells
from virtualneuron.errors import choose, counted
from virtualneuron.growth.algorithms import ALGORITHMS, DEFAULT_ALGORITHM, fit_parameters
from virtualneuron.growth.model import Model
from virtualneuron.version import VERSION


def fit(cells: Cells, algorithm: str = DEFAULT_ALGORITHM, *, name: str | None = None) -> Model:
    """A model of the class that `cells` belong to. `name` defaults to that of their folder."""
    choose("algorithm", algorithm, ALGORITHMS)
    morphologies = [cell.morphology for cell in load_cells(cells)]
    parameters, notes = fit_parameters(algorithm, morphologies)
    summary = f"Fitted to {counted(len(morphologies), 'cell')} by virtualneuron {VERSION}."
    return Model(
        name or group_name(cells), algorithm.lower(), parameters, "\n".join([summary, *notes])
    )
