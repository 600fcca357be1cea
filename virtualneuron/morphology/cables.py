"""The tree as unbranched cables that each carry their own starting point, for export."""

import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.morphology.traversal import child_counts, nearest_marked
from virtualneuron.morphology.tree import Morphology

_MOST_POINTS = 32_767  # NEURON's limit for one section


class Cable(NamedTuple):
    points: Floats  # two or more, and no two in a row alike
    diameters: Floats
    type: int
    parent: int  # the cable at whose end it starts, or -1
    indices: Ints  # of the points in the morphology


def cable_ends(morphology: Morphology) -> tuple[Ints, Bools, Ints]:
    """The points whose frusta have length; which begin a cable; and the last such point before."""
    ends = np.flatnonzero(morphology.lengths > 0)
    starts = morphology.parents[ends]
    above = nearest_marked(morphology.parents, morphology.lengths > 0)[starts]
    above_all = np.full(len(morphology), -1)
    above_all[ends] = above
    begins = (above < 0) | (child_counts(above_all)[above] > 1)
    begins |= morphology.types[above] != morphology.types[ends]
    begins |= morphology.diameters[above] != morphology.diameters[starts]
    return ends, _with_long_cables_split(begins), above


def _with_long_cables_split(begins: Bools) -> Bools:
    """Into equal numbers of points, so that no sliver is left over."""
    firsts, split = np.flatnonzero(begins), begins.copy()
    counts = np.diff(firsts, append=len(begins))
    too_long = counts >= _MOST_POINTS  # a cable has one point more than it has frusta
    for first, count in zip(firsts[too_long], counts[too_long], strict=True):
        pieces = math.ceil(count / (_MOST_POINTS - 1))
        split[first + np.arange(pieces) * count // pieces] = True
    return split


def cables_of(morphology: Morphology) -> list[Cable]:
    """Cut at forks, changes of type, steps in diameter and NEURON's limit of points, depth first.

    Repeated points are dropped: inside a section, NEURON would make a ring of membrane of them.
    """
    ends, begins, above = cable_ends(morphology)
    starts = morphology.parents[ends]
    cable_of = np.full(len(morphology) + 1, -1)
    cable_of[ends] = np.cumsum(begins) - 1
    firsts = np.flatnonzero(begins)
    indices = np.insert(ends, firsts, starts[firsts])
    points, diameters = morphology.points[indices], morphology.diameters[indices]
    bounds = np.append(firsts + np.arange(len(firsts)), len(indices)).tolist()
    types, parents = morphology.types[ends[firsts]].tolist(), cable_of[above[firsts]].tolist()
    return [
        Cable(points[a:b], diameters[a:b], kind, parent, indices[a:b])
        for a, b, kind, parent in zip(bounds, bounds[1:], types, parents, strict=False)
    ]
