"""Measures as tables."""

import pandas as pd

from virtualneuron.api.loading import Cells, each_cell
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.scalars import SCALARS


def measure(cells: Cells, *, neurites: str = "all", convention: str = "neuron") -> pd.DataFrame:
    """One row per cell, indexed by its name.

    `neurites` is all, dendrite, basal, apical or axon. `convention` is "neuron", the geometry
    that simulators get, or "lmeasure", that of the papers' tables.
    """
    names, rows = [], []
    for cell in each_cell(cells):
        arbor = Arbor.of(cell.morphology, neurites, convention)
        names.append(cell.name)
        rows.append({scalar.__name__: scalar(arbor) for scalar in SCALARS})
    return pd.DataFrame(rows, index=pd.Index(names, name="cell"))
