"""The way from the soma to a stem's first point is no cable, but a gap there misleads the eye."""

import numpy as np

from virtualneuron.arrays import Ints
from virtualneuron.morphology import Mark, Morphology

_LINKED_WITHIN = 4  # soma diameters


def stems_to_link(cell: Morphology) -> Ints:
    roots = np.flatnonzero((cell.parents < 0) & (cell.marks & Mark.LOOSE == 0))
    gaps = np.linalg.norm(cell.points[roots] - cell.center, axis=1)
    farthest = _LINKED_WITHIN * cell.soma.diameter if cell.soma else 0
    return np.extract((gaps > 0) & (gaps < farthest), roots)
