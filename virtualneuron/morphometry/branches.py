"""An arbor as branches, the cable between two nodes, and as two-way forks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.morphometry.arbor import Arbor


@dataclass(frozen=True)
class Branches:
    """Arrays with one entry per branch, in depth-first order."""

    arbor: Arbor

    @cached_property
    def of_point(self) -> Ints:
        return np.cumsum((self.arbor.parents < 0) | self.arbor.follows_fork) - 1

    @cached_property
    def last(self) -> Ints:
        return np.flatnonzero(self.arbor.n_children != 1)

    @cached_property
    def first(self) -> Ints:
        return np.append(0, self.last + 1)[:-1]

    @cached_property
    def parents(self) -> Ints:
        return np.append(self.of_point, -1)[self.arbor.parents[self.first]]

    @cached_property
    def is_terminal(self) -> Bools:
        return self.arbor.is_tip[self.last]

    @cached_property
    def lengths(self) -> Floats:
        return self.total(self.arbor.lengths)

    @cached_property
    def chords(self) -> Floats:
        """The vector from each branch's start to its end."""
        return self.arbor.ends[self.last] - self.arbor.starts[self.first]

    @cached_property
    def forks(self) -> Ints:
        """The branches that end in a two-way fork."""
        return np.flatnonzero(self.arbor.n_children[self.last] == 2)

    @cached_property
    def daughters(self) -> tuple[Ints, Ints]:
        """The first and the second daughter of each of `forks`."""
        last_daughter = np.zeros(len(self.last) + 1, np.int64)
        np.maximum.at(last_daughter, self.parents, np.arange(len(self.last)))
        return self.forks + 1, last_daughter[self.forks]

    def total(self, values: Floats | Bools) -> Floats:
        """Per branch, the sum of a per-point value."""
        return np.bincount(self.of_point, values, len(self.last)).astype(np.float64)


def angles_between(a: Floats, b: Floats) -> Floats:
    """In degrees, row by row; NaN where a vector is zero."""
    sines, cosines = np.linalg.norm(np.cross(a, b), axis=1), np.einsum("ij,ij->i", a, b)
    return np.where((sines == 0) & (cosines == 0), np.nan, np.degrees(np.arctan2(sines, cosines)))
