"""Walks over a forest that is given as an array of parents, with -1 for a root."""

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.kernels import kernel


@kernel
def depth_first_order(parents: Ints) -> Ints:
    """Every point that hangs from a root, depth first, siblings in their given order."""
    count = len(parents)
    first_child = np.empty(count, np.int64)
    next_sibling = np.empty(count, np.int64)
    first_child[:] = -1
    point = -1
    for child in range(count - 1, -1, -1):
        parent = parents[child]
        if parent < 0:
            next_sibling[child], point = point, child
        else:
            next_sibling[child], first_child[parent] = first_child[parent], child

    order = np.empty(count, np.int64)
    visited = 0
    while point >= 0:
        order[visited] = point
        visited += 1
        if first_child[point] >= 0:
            point = first_child[point]
            continue
        while next_sibling[point] < 0 and parents[point] >= 0:
            point = parents[point]
        point = next_sibling[point]
    return order[:visited]


@kernel
def _accumulate_down(parents: Ints, totals: Floats) -> None:
    for point in range(len(parents)):
        if parents[point] >= 0:
            totals[point] += totals[parents[point]]


@kernel
def _accumulate_up(parents: Ints, totals: Floats) -> None:
    for point in range(len(parents) - 1, -1, -1):
        if parents[point] >= 0:
            totals[parents[point]] += totals[point]


def sum_from_root(parents: Ints, values: Floats | Ints | Bools) -> Floats:
    """Per point, the sum over itself and its ancestors. Parents must come before children."""
    totals = values.astype(np.float64)
    _accumulate_down(parents.copy(), totals)
    return totals


def sum_over_subtree(parents: Ints, values: Floats | Ints | Bools) -> Floats:
    """Per point, the sum over itself and its descendants. Parents must come before children."""
    totals = values.astype(np.float64)
    _accumulate_up(parents.copy(), totals)
    return totals


def nearest_marked(parents: Ints, marked: Bools) -> Ints:
    """Per point, itself if marked, else its nearest marked ancestor, else -1."""
    labels = np.where(marked, np.arange(1, len(parents) + 1), 0)
    return sum_from_root(np.where(marked, -1, parents), labels).astype(np.int64) - 1


def renumbered_parents(parents: Ints, kept: Ints) -> Ints:
    """The parents of the points `kept`, as positions in `kept`; -1 where the parent is gone."""
    position = np.full(len(parents) + 1, -1)
    position[kept] = np.arange(len(kept))
    return position[parents[kept]]


def child_counts(parents: Ints) -> Ints:
    return np.bincount(parents + 1, minlength=len(parents) + 1)[1:]
