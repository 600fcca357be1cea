"""The per-point quantities that measures are built from, for chosen neurites and one convention."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.errors import choose
from virtualneuron.morphology import Mark, Morphology, type_mask
from virtualneuron.morphology.traversal import (
    child_counts,
    renumbered_parents,
    sum_from_root,
    sum_over_subtree,
)

_IS_LMEASURE = {"neuron": False, "lmeasure": True}


@dataclass(frozen=True)
class Arbor:
    """Each point stands for the segment that ends at it. Positions are relative to the centre.

    Topology is that of the chosen points alone, but paths run back to the soma through any cable.
    """

    starts: Floats
    ends: Floats
    diameters: Floats
    lengths: Floats
    areas: Floats
    paths: Floats
    parents: Ints
    lmeasure: bool

    @classmethod
    def of(cls, morphology: Morphology, neurites: str, convention: str) -> "Arbor":
        lmeasure = choose("convention", convention, _IS_LMEASURE)
        chosen = np.flatnonzero(type_mask(morphology.types, neurites))
        ends = morphology.points - morphology.center
        starts = ends[morphology.starts]
        lengths, areas = morphology.lengths, morphology.areas
        if lmeasure:
            if morphology.soma is not None:
                starts[(morphology.parents < 0) & (morphology.marks & Mark.LOOSE == 0)] = 0
            lengths = np.linalg.norm(ends - starts, axis=1)
            areas = np.pi * morphology.diameters * lengths
        return cls(
            starts[chosen],
            ends[chosen],
            morphology.diameters[chosen],
            lengths[chosen],
            areas[chosen],
            sum_from_root(morphology.parents, lengths)[chosen],
            renumbered_parents(morphology.parents, chosen),
            lmeasure,
        )

    @cached_property
    def n_children(self) -> Ints:
        return child_counts(self.parents)

    @cached_property
    def is_tip(self) -> Bools:
        return np.asarray(self.n_children == 0)

    @cached_property
    def follows_fork(self) -> Bools:
        return (self.parents >= 0) & (self.n_children[self.parents] > 1)

    @cached_property
    def orders(self) -> Floats:
        """1 on a stem, and one more past each fork."""
        return 1 + sum_from_root(self.parents, self.follows_fork)

    @cached_property
    def tips_below(self) -> Floats:
        return sum_over_subtree(self.parents, self.is_tip)

    @cached_property
    def distances(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends, axis=1))
