"""Measures as tables and as profiles."""

from collections.abc import Sequence

import pandas as pd

from virtualneuron.api.loading import Cells, distinctly_named, each_cell
from virtualneuron.errors import VirtualNeuronError, positive_number
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.profiles import Profile, profile_of
from virtualneuron.morphometry.tables import chosen_measures, tabulate


def measure(
    cells: Cells,
    *,
    neurites: str = "all",
    convention: str = "neuron",
    per: str = "cell",
    measures: Sequence[str] | None = None,
) -> pd.DataFrame:
    """One row per cell, or `per` type, tree, branch, fork or point. NaN means undefined.

    `neurites` is all, dendrite, basal, apical or axon. `convention` is "neuron", the geometry
    that simulators get, or "lmeasure", that of the papers' tables. `measures` picks columns
    by name. Per cell, type or tree, "spatial" stands for all the spatial measures, which are not
    among the default columns, and "usual" for those of size, topology, angles and diameter.
    """
    chosen = chosen_measures(per, measures)
    named = distinctly_named(each_cell(cells))
    arbors = ((cell.name, Arbor.of(cell.morphology, neurites, convention)) for cell in named)
    return tabulate(arbors, per, chosen)


def profile(
    cells: Cells,
    quantity: str,
    against: str = "path",
    *,
    step: float | None = None,
    neurites: str = "all",
    convention: str = "neuron",
) -> Profile:
    """The mean over cells of `quantity`, in bins of `step` along order, path or distance."""
    arbors = [Arbor.of(cell.morphology, neurites, convention) for cell in each_cell(cells)]
    if not any(arbor.lengths.any() for arbor in arbors):
        raise VirtualNeuronError(f"None of the cells has cable for neurites={neurites!r}.")
    return profile_of(
        arbors, quantity, against, None if step is None else positive_number("step", step)
    )
