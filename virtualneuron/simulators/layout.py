"""A cell's sections, named and discretised once so that every simulator gets the same ones."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.biophysics import Biophysics
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.cables import cables_of
from virtualneuron.morphology.export import warn_of_loose_pieces, with_diameter_floor

_LISTS: dict[int, str] = {NeuriteType.AXON: "axon", NeuriteType.APICAL: "apic"}


class SectionPlan(NamedTuple):
    group: str  # soma, dend, apic or axon; undefined and custom types go with dend
    number: int  # within the group
    points: Floats
    diameters: Floats
    type: int
    parent: int  # position in the layout; children join a soma at its middle, others at the end
    nseg: int


def layout(morphology: Morphology, biophysics: Biophysics, target: str) -> list[SectionPlan]:
    """Parents before children. The soma, if any, is first: a cylinder as long as it is wide."""
    morphology = with_diameter_floor(morphology)
    warn_of_loose_pieces(morphology, target)
    plans = []
    if soma := morphology.soma:
        points = soma.center + np.outer([-0.5, 0, 0.5], [0, soma.diameter, 0])
        diameters = np.full(3, soma.diameter)
        nseg = biophysics.nseg(float(biophysics.ac_lengths(diameters, diameters)[0]))
        plans.append(SectionPlan("soma", 0, points, diameters, NeuriteType.SOMA, -1, nseg))

    mean_diameters = (morphology.diameters + morphology.diameters[morphology.starts]) / 2
    ac_lengths = biophysics.ac_lengths(morphology.lengths, mean_diameters)
    offset, counts = len(plans), Counter[str]()
    for points, diameters, kind, parent, indices in cables_of(morphology):
        group = _LISTS.get(kind, "dend")
        nseg = biophysics.nseg(float(ac_lengths[indices[1:]].sum()))
        plans.append(
            SectionPlan(group, counts[group], points, diameters, kind, parent + offset, nseg)
        )
        counts[group] += 1
    return plans
