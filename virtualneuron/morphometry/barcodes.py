"""Persistence barcodes of trees (Kanari et al. 2018), and the distance between two of them."""

from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.errors import choose
from virtualneuron.kernels import kernel
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.geometry import norms

FILTRATIONS = {"path": "path distance", "distance": "radial distance"}


class Bars(NamedTuple):
    """One bar per tip, in µm from the soma. By radial distance a bar may end before it starts."""

    starts: Floats  # at the bifurcation where a subtree that reaches farther takes over
    ends: Floats  # at the tip
    types: Ints  # of the tip

    @property
    def lengths(self) -> Floats:
        return np.abs(self.ends - self.starts)


def bars_of(arbor: Arbor, by: str) -> Bars:
    choose("by", by, FILTRATIONS)
    branches = arbor.branches
    first, last = branches.first, branches.last
    if by.lower() == "path":
        at_starts, at_ends = arbor.paths[first] - arbor.lengths[first], arbor.paths[last]
    else:
        at_starts, at_ends = norms(arbor.starts[first]), arbor.distances[last]
    origins = _first_branches(branches.parents, branches.is_terminal, at_ends)
    tips = np.flatnonzero(branches.is_terminal)
    return Bars(at_starts[origins[tips]], at_ends[tips], arbor.types[last[tips]])


def bar_counts(bars: Bars, levels: Floats) -> Ints:
    """How many bars span each level."""
    lows, highs = np.minimum(bars.starts, bars.ends), np.maximum(bars.starts, bars.ends)
    begun = np.searchsorted(np.sort(lows), levels, "right")
    return begun - np.searchsorted(np.sort(highs), levels, "right")


def distance_between(one: Bars, other: Bars) -> float:
    """The integral of the absolute difference in the number of bars, in µm."""
    edges = np.unique(np.concatenate([one.starts, one.ends, other.starts, other.ends]))
    excess = bar_counts(one, edges[:-1]) - bar_counts(other, edges[:-1])
    return float(np.abs(excess) @ np.diff(edges))


@kernel
def _first_branches(parents: Ints, is_terminal: Bools, at_ends: Floats) -> Ints:
    """Per terminal branch, the branch nearest the soma of which it is the farthest tip."""
    farthest, first = np.full(len(parents), -1), np.full(len(parents), -1)
    for branch in range(len(parents) - 1, -1, -1):
        if is_terminal[branch]:
            farthest[branch] = branch
        tip, parent = farthest[branch], parents[branch]
        first[tip] = branch
        if parent >= 0 and (farthest[parent] < 0 or at_ends[tip] >= at_ends[farthest[parent]]):
            farthest[parent] = tip
    return first
