"""Which cells connect, and where on them. The result does not depend on how the work is split."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.biophysics.kinetics import SYNAPSES
from virtualneuron.biophysics.sites import SOMA, Cable, Sites, in_region, locate, path_range
from virtualneuron.errors import counted, warn
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.addresses import addresses_of
from virtualneuron.network.appositions import CONTACT, Index, pieces_of, soma_piece
from virtualneuron.network.circuit import Circuit, Stream
from virtualneuron.network.description import Connection, OnCells
from virtualneuron.threads import in_threads

KINDS = tuple(SYNAPSES)
POISSON = -1  # the source of a synapse that an input drives
DEFAULT_DISTANCE = 2.0  # µm
_FARTHEST = 12  # length constants, where the chance is under one in 100,000

SYNAPSE = np.dtype(
    [
        *((name, np.int64) for name in ("source", "target", "point")),
        *((name, np.int32) for name in ("entry", "kind", "group", "number")),  # entry: in its list
        *((name, np.float64) for name in ("fraction", "position", "path", "weight", "delay")),
        ("place", np.float64, 3),
    ]
)
GROUPS = ("soma", "dend", "apic", "axon")


class Share(NamedTuple):
    """One process's part of the work. `gather` gives every process's value to each."""

    rank: int = 0
    size: int = 1
    gather: Callable[[Any], list[Any]] = lambda value: [value]

    def of(self, gids: range) -> range:
        return gids[(self.rank - gids.start) % self.size :: self.size]


def wire(circuit: Circuit, share: Share, jobs: int) -> Records:
    """The synapses on this share's cells, by target, those of Poisson inputs included."""
    connections = circuit.description.connections
    contacts = {
        entry: _thinned(circuit, entry, _appositions(circuit, own, share, jobs), share)
        for entry, own in enumerate(connections)
        if own.rule == "apposition"
    }
    choosers = {
        entry: _chooser(circuit, own)
        for entry, own in enumerate(connections)
        if entry not in contacts
    }
    bare: list[str] = []

    def onto(gid: int) -> Records:
        name, shape, parts = circuit.population_of(gid).name, circuit.shape(gid), []
        for entry, own in enumerate(connections):
            if own.target == name:
                rng = circuit.rng(Stream.WIRING, entry, gid)
                if entry in contacts:
                    first, stop = np.searchsorted(contacts[entry]["target"], [gid, gid + 1])
                    found = contacts[entry][first:stop]
                    sources, sites = found["source"], Sites(found["point"], found["fraction"])
                else:
                    sources = np.repeat(choosers[entry](gid, rng), own.synapses or 1)
                    sites = _random_sites(shape, own, len(sources), rng, bare)
                rows = _rows(circuit, gid, shape, own, entry, sites)
                rows["source"] = sources = sources[: len(rows)]
                straight = np.linalg.norm(rows["place"] - circuit.positions[sources], axis=1)
                rows["delay"] = (
                    own.delay
                    + (found["axon_path"] if entry in contacts else straight) / own.velocity
                )
                parts += _weighted(rows, own, rng)
        for entry, poisson in enumerate(circuit.description.poisson):
            if poisson.target == name:
                rng = circuit.rng(Stream.INPUT_SITES, entry, gid)
                parts.append(
                    _rows(
                        circuit,
                        gid,
                        shape,
                        poisson,
                        entry,
                        _random_sites(shape, poisson, poisson.synapses, rng, bare),
                    )
                )
        return np.concatenate([np.zeros(0, SYNAPSE), *parts], dtype=SYNAPSE)

    synapses = np.concatenate(
        [np.zeros(0, SYNAPSE), *in_threads(onto, share.of(range(len(circuit))), jobs)],
        dtype=SYNAPSE,
    )
    for what in sorted(set(bare)):
        warn(
            "not-connected",
            f"{counted(bare.count(what), 'cell')} of {what}, and got no synapses there.",
        )
    return synapses


def _random_sites(
    shape: Morphology, on: OnCells, count: int, rng: np.random.Generator, bare: list[str]
) -> Sites:
    if on.region == "soma":
        return Sites(np.full(count, SOMA), np.zeros(count))
    cable = Cable(shape, on.region, *path_range(on.path))
    if cable.length:
        return cable.at(rng.random(count))
    bare.append(f"{on.target} had no {on.region} cable{' on that path' if on.path else ''}")
    return Sites(np.zeros(0, np.int64), np.zeros(0))


def _rows(
    circuit: Circuit, gid: int, shape: Morphology, on: OnCells, entry: int, sites: Sites
) -> Records:
    rows = np.zeros(len(sites.points), SYNAPSE)
    rows["source"], rows["target"], rows["entry"] = POISSON, gid, entry
    rows["kind"], rows["weight"] = KINDS.index(on.synapse), on.weight
    rows["point"], rows["fraction"] = sites
    rows["path"], places = locate(shape, sites)
    rows["place"] = places + circuit.positions[gid]
    addresses = addresses_of(shape)
    sections, rows["position"] = addresses.at(*sites)
    rows["group"] = np.array([GROUPS.index(group) for group in addresses.groups])[sections]
    rows["number"] = addresses.numbers[sections]
    return rows


def _weighted(rows: Records, connection: Connection, rng: np.random.Generator) -> list[Records]:
    spread = np.sqrt(np.log1p(connection.weight_cv**2))
    rows["weight"] *= rng.lognormal(-(spread**2) / 2, spread, len(rows))
    if not connection.nmda_ratio:
        return [rows]
    nmda = rows.copy()
    nmda["kind"], nmda["weight"] = KINDS.index("nmda"), rows["weight"] * connection.nmda_ratio
    return [rows, nmda]


def _chooser(
    circuit: Circuit, connection: Connection
) -> Callable[[int, np.random.Generator], Ints]:
    """Gives a target's sources, at a cost that goes with their number. It is never its own."""
    sources, chance = circuit.populations[connection.source].gids, connection.probability or 0.0
    if constant := connection.length_constant:
        from scipy.spatial import KDTree

        tree = KDTree(circuit.positions[sources])

    def choose(gid: int, rng: np.random.Generator) -> Ints:
        if constant:
            near = tree.query_ball_point(
                circuit.positions[gid], _FARTHEST * constant, return_sorted=True
            )
            gids = sources.start + np.array(near, np.int64)
            distances = np.linalg.norm(circuit.positions[gids] - circuit.positions[gid], axis=1)
            return np.compress(
                (rng.random(len(gids)) < chance * np.exp(-distances / constant)) & (gids != gid),
                gids,
            )
        others = len(sources) - (gid in sources)
        count = (
            rng.binomial(others, chance) if connection.in_degree is None else connection.in_degree
        )
        gids = sources.start + np.sort(rng.choice(others, count, replace=False))
        return np.asarray(gids + (gid in sources) * (gids >= gid))

    return choose


def _appositions(circuit: Circuit, connection: Connection, share: Share, jobs: int) -> Records:
    """Only this share's dendrites are held, and the axons pass through one by one."""

    def pieces(gid: int, region: str = connection.region) -> Records:
        shape, position = circuit.shape(gid), circuit.positions[gid]
        if region == "soma":
            return soma_piece(shape, gid, position)
        return pieces_of(shape, in_region(shape, region), gid, position)

    targets = share.of(circuit.populations[connection.target].gids)
    index = Index.of(in_threads(pieces, targets, jobs), connection.distance or DEFAULT_DISTANCE)
    near, far = path_range(connection.path)
    sources = circuit.populations[connection.source].gids
    found = in_threads(
        lambda gid: index.contacts(pieces(gid, "axon"), float(near), float(far)), sources, jobs
    )
    return np.concatenate([np.zeros(0, CONTACT), *found], dtype=CONTACT)


def _thinned(circuit: Circuit, entry: int, contacts: Records, share: Share) -> Records:
    """Sorted by target. Whole connections go first, then synapses of those that are left."""
    connection = circuit.description.connections[entry]
    contacts = contacts[np.argsort(contacts["target"], kind="stable")]
    targets, counts = np.unique(contacts["target"], return_counts=True)
    draws = [
        circuit.rng(Stream.THINNING, entry, gid).random((n, 2))
        for gid, n in zip(targets.tolist(), counts, strict=True)
    ]
    lots: Floats = np.vstack([np.zeros((0, 2)), *draws])
    order = np.lexsort([lots[:, 0], contacts["source"], contacts["target"]])
    contacts, lots = contacts[order], lots[order]
    begins = (np.diff(contacts["source"], prepend=-1) != 0) | (
        np.diff(contacts["target"], prepend=-1) != 0
    )
    pair, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    kept = np.arange(len(contacts)) - firsts[pair] < (connection.synapses or np.inf)
    if connection.probability is not None:
        kept &= lots[firsts, 1][pair] < _cut_off(
            circuit, connection, share.gather(lots[firsts, 1]), share
        )
    return np.asarray(contacts[kept])


def _cut_off(
    circuit: Circuit, connection: Connection, lots: Sequence[Floats], share: Share
) -> float:
    sources, targets = (
        circuit.populations[name].gids for name in (connection.source, connection.target)
    )
    pairs = (len(sources) - (sources == targets)) * len(targets)
    wanted, ordered = round((connection.probability or 0) * pairs), np.sort(np.concatenate(lots))
    if wanted > len(ordered) and share.rank == 0:
        warn(
            "not-reached",
            f"{connection.source} to {connection.target}: only {len(ordered) / pairs:.1%} of "
            "the pairs "
            f"touch, so the probability of {connection.probability:g} is out of reach. All "
            "are kept.",
        )
    return float(ordered[wanted]) if wanted < len(ordered) else np.inf


def section_name(group: int, number: int) -> str:
    return f"{GROUPS[group]}[{number}]" if group else "soma"
