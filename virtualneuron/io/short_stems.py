"""Stems of one point, which other programs misread, get a second copy of it in SWC and ASC."""

import numpy as np

from virtualneuron.morphology import Morphology
from virtualneuron.morphology.traversal import renumbered_parents

DOUBLED_KEY = "one_point_stems_doubled"


def with_two_point_stems(morphology: Morphology) -> Morphology:
    """NEURON's Import3d turns the gap before a one-point stem into cable, and Arbor fails."""
    if morphology.soma is None:
        return morphology
    short = np.flatnonzero((morphology.parents < 0) & (morphology.n_children != 1))
    if len(short) == 0:
        return morphology
    doubled = np.zeros(len(morphology), dtype=bool)
    doubled[short] = True
    sources = np.repeat(np.arange(len(morphology)), 1 + doubled)
    last_copy = np.append(np.cumsum(1 + doubled) - 1, -1)
    parents = last_copy[morphology.parents[sources]]
    parents[last_copy[short]] = last_copy[short] - 1
    return morphology.replace(
        points=morphology.points[sources],
        diameters=morphology.diameters[sources],
        types=morphology.types[sources],
        marks=morphology.marks[sources],
        parents=parents,
    )


def without_doubled_roots(morphology: Morphology) -> Morphology:
    """The inverse of `with_two_point_stems`."""
    starts = morphology.starts
    doubled = (morphology.parents >= 0) & (morphology.parents[starts] < 0)
    doubled &= (morphology.n_children[starts] == 1) & (morphology.n_children != 1)
    doubled &= (morphology.lengths == 0) & (morphology.diameters == morphology.diameters[starts])
    parents = morphology.parents
    parents = np.where((parents >= 0) & doubled[parents], parents[parents], parents)
    kept = np.flatnonzero(~doubled)
    return morphology.replace(
        points=morphology.points[kept],
        diameters=morphology.diameters[kept],
        types=morphology.types[kept],
        marks=morphology.marks[kept],
        parents=renumbered_parents(parents, kept),
    )
