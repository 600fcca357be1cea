"""What is done to a network's cells: spike trains, currents and electrodes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.biophysics.sites import crossings
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.addresses import addresses_of
from virtualneuron.network.circuit import Circuit, Stream
from virtualneuron.network.description import Current
from virtualneuron.network.wiring import POISSON

_BLOCK = 256  # spikes drawn at a time, so that a longer run starts with the same ones


def poisson_trains(
    circuit: Circuit, gid: int, synapses: Records, duration: float
) -> Iterator[tuple[int, Floats]]:
    """Of one cell's `synapses`, the row of each that an input drives, and its times in ms."""
    for entry, poisson in enumerate(circuit.description.poisson):
        rows = np.flatnonzero((synapses["source"] == POISSON) & (synapses["entry"] == entry))
        if not len(rows):
            continue
        rng, now = circuit.rng(Stream.INPUT_TIMES, entry, gid), 0.0
        times: list[Floats] = [np.zeros(0)]
        owners: list[Ints] = [np.zeros(0, np.int64)]
        while poisson.rate and now < duration:
            times.append(now + np.cumsum(rng.exponential(1000 / poisson.rate / len(rows), _BLOCK)))
            owners.append(rng.integers(len(rows), size=_BLOCK))
            now = times[-1][-1]
        all_times, all_owners = np.concatenate(times), np.concatenate(owners)
        for owner, row in enumerate(rows.tolist()):
            yield row, all_times[(all_owners == owner) & (all_times < duration)]


def currents_into(circuit: Circuit, gid: int) -> list[Current]:
    return [
        own for own in circuit.description.currents if gid in circuit.chosen(own.target, own.cells)
    ]


class Electrode(NamedTuple):
    name: str
    section: str
    position: float


def electrodes_in(circuit: Circuit, gid: int, shape: Morphology) -> list[Electrode]:
    """On cable, at the thickest place that lies so far out."""
    found, name = [], circuit.name(gid)
    for own in circuit.description.recordings:
        if gid not in circuit.chosen(own.target, own.cells):
            continue
        if own.path is None:
            found.append(Electrode(name, "soma", 0.5))
            continue
        addresses, sites = addresses_of(shape), crossings(shape, own.region, own.path)
        if not len(sites.points):
            raise VirtualNeuronError(
                f"recordings: {name} has no {own.region} cable {own.path:g} µm from its soma."
            )
        sections, positions = addresses.at(*sites)
        found.append(
            Electrode(
                f"{name}.{own.region}_{own.path:g}",
                addresses.names[sections[0]],
                float(positions[0]),
            )
        )
    return list(dict.fromkeys(found))
