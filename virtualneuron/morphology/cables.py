"""The tree as unbranched cables that each carry their own starting point, for export."""

from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.morphology.traversal import child_counts, nearest_marked
from virtualneuron.morphology.tree import Morphology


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
    return ends, begins, above


def cables_of(morphology: Morphology) -> list[Cable]:
    """Cut at forks, changes of type and steps in diameter, in depth-first order.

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
