"""From a file's linked points to a morphology, with a warning for every repair."""

import numpy as np

from virtualneuron.arrays import Bools
from virtualneuron.io.loose_pieces import settle_roots
from virtualneuron.io.samples import Samples
from virtualneuron.io.soma_points import find_soma
from virtualneuron.io.source import Source
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.traversal import depth_first_order


def assemble(samples: Samples, source: Source) -> Morphology:
    """For formats in which the soma is made of points like any other."""
    samples.check_numbers(source)
    samples = samples.depth_first(source)
    soma, in_soma = find_soma(samples, source)
    if _root_at_soma(samples, in_soma, source):
        order = depth_first_order(samples.parents)
        samples, in_soma = samples.take(order), in_soma[order]
    stems = (samples.parents >= 0) & in_soma[samples.parents]
    neurites = samples.take(np.flatnonzero(~in_soma))
    settle_roots(neurites, stems[~in_soma], soma, source)
    return Morphology(
        neurites.points, neurites.diameters, neurites.types, neurites.parents, neurites.marks, soma
    )


def _root_at_soma(samples: Samples, in_soma: Bools, source: Source) -> bool:
    """Reverse the links above a soma that hangs from a neurite. True if there were any."""
    hanging = np.flatnonzero(in_soma & (samples.parents >= 0) & ~in_soma[samples.parents])
    if len(hanging) == 0:
        return False
    source.warn(
        "rerooted",
        "the soma hangs from a neurite; re-rooted at the soma.",
        samples.line(hanging[0]),
    )
    below, sample = -1, int(hanging[0])
    while sample >= 0:
        above = int(samples.parents[sample])
        samples.parents[sample] = below
        below, sample = sample, above
    return True
