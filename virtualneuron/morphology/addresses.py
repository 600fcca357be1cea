"""Where each point lies in a simulator's sections. This depends on the shape alone."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints
from virtualneuron.morphology.cables import cable_ends
from virtualneuron.morphology.labels import NeuriteType
from virtualneuron.morphology.tree import Morphology

_GROUPS: dict[int, str] = {NeuriteType.AXON: "axon", NeuriteType.APICAL: "apic"}


def group_of(code: int) -> str:
    """Undefined and custom types go with dend."""
    return _GROUPS.get(code, "dend")


class Addresses(NamedTuple):
    """Per point, of the frustum that ends there. One of no length is taken to be at the soma."""

    names: list[str]  # of the sections: soma, then dend[0] and so on, depth first
    sections: Ints
    positions: Floats  # of its end along the section, from 0 to 1
    shares: Floats  # of the section that it takes up

    def along(self, points: Ints, fractions: Floats) -> Floats:
        """The positions that lie those fractions of the way along the points' frusta."""
        positions: Floats = self.positions[points] - (1 - fractions) * self.shares[points]
        return positions.clip(0, 1)


def addresses_of(morphology: Morphology) -> Addresses:
    ends, begins, _ = cable_ends(morphology)
    cables, lengths = np.cumsum(begins) - 1, morphology.lengths[ends]
    totals, along = np.bincount(cables, lengths), np.cumsum(lengths)
    sections = np.zeros(len(morphology), np.int64)
    positions, shares = np.full(len(morphology), 0.5), np.zeros(len(morphology))
    sections[ends], shares[ends] = cables + 1, lengths / totals[cables]
    positions[ends] = (along - (along - lengths)[begins][cables]) / totals[cables]
    names, counts = ["soma"], Counter[str]()
    for group in map(group_of, morphology.types[ends[begins]].tolist()):
        names.append(f"{group}[{counts[group]}]")
        counts[group] += 1
    return Addresses(names, sections, positions, shares)
