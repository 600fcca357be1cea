"""Particles diffuse on a grid and stick to aggregates, whose young tips are pruned."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.errors import ModelError
from virtualneuron.kernels import kernel
from virtualneuron.morphology.traversal import renumbered_parents

QUIET_ITERATIONS = 100  # growth has stopped once nothing has stuck for so long
_GRACE = 5  # iterations before a new tip can be pruned
_MOST_ITERATIONS = 200_000
_MOVES_PER_CALL = 50_000_000  # between these, Ctrl-C can get through

_NODE = np.dtype(
    [(name, np.int16) for name in "xyz"]
    + [("children", np.int16)]
    + [(name, np.int32) for name in ("parent", "born", "cell")]
)
_PRUNED = -1  # in place of a number of children
_PROGRESS = np.dtype(
    [(name, np.int64) for name in ("iteration", "last_growth", "n_free", "n_nodes", "oldest_young")]
)


class Pruning(NamedTuple):
    span: int
    chance: float


class World(NamedTuple):
    free: NDArray[np.int16]  # the particles' places
    nodes: Records
    owners: NDArray[np.int32]  # per grid cell, its node or -1; with a rim of one empty cell
    touching: NDArray[np.uint8]  # per grid cell, the nodes around it; with the same rim
    sizes: Ints  # per seed, its particles


def aggregate(
    box: tuple[int, int, int],
    densities: Floats,
    seeds: Ints,
    pruning: Pruning,
    most_particles: int,
    rng: np.random.Generator,
) -> tuple[Floats, Ints]:
    """The places and parents of the particles that remain. The seeds come first."""
    free = _scattered(box, densities, seeds, rng)
    rimmed = tuple(side + 2 for side in box)
    world = World(
        free,
        np.empty(len(free) + len(seeds), _NODE),
        np.full(rimmed, -1, np.int32),
        np.zeros(rimmed, np.uint8),
        np.zeros(len(seeds), np.int64),
    )
    _plant(world, seeds)
    progress = np.array([(0, 0, len(free), len(seeds), len(seeds))], _PROGRESS)
    while _iterate(world, progress, pruning, most_particles, rng):
        if progress[0]["iteration"] > _MOST_ITERATIONS:
            raise ModelError(
                f"Particles were still sticking after {_MOST_ITERATIONS:,} iterations. Look at box "
                "and the densities: few particles in a large box take long to find a tree."
            )
    nodes = world.nodes[: progress[0]["n_nodes"]]
    kept = np.flatnonzero(nodes["children"] != _PRUNED)
    places = np.column_stack([nodes[axis][kept] for axis in "xyz"]).astype(np.float64)
    return places, renumbered_parents(nodes["parent"].astype(np.int64), kept)


def _scattered(
    box: tuple[int, int, int], densities: Floats, seeds: Ints, rng: np.random.Generator
) -> NDArray[np.int16]:
    xs, ys, zs = (
        np.arange(side) * count // side for side, count in zip(box, densities.shape, strict=True)
    )
    planes = []
    for x in range(box[0]):  # a plane at a time, to spare memory
        occupied = rng.random(box[1:]) < densities[xs[x]][np.ix_(ys, zs)]
        occupied[tuple(seeds[seeds[:, 0] == x, 1:].T)] = False
        planes.append(np.insert(np.argwhere(occupied), 0, x, axis=1).astype(np.int16))
    return np.ascontiguousarray(np.concatenate(planes))


@kernel
def _plant(world: World, seeds: Ints) -> None:
    for cell in range(len(seeds)):
        node = world.nodes[cell]
        node["x"], node["y"], node["z"] = seeds[cell, 0], seeds[cell, 1], seeds[cell, 2]
        node["children"], node["parent"], node["born"], node["cell"] = 0, -1, 0, cell
        world.owners[node["x"] + 1, node["y"] + 1, node["z"] + 1] = cell
        _touch(world.touching, node, 1)


@kernel
def _iterate(
    world: World, progress: Records, pruning: Pruning, most_particles: int, rng: np.random.Generator
) -> bool:
    """Some iterations. False once growth has stopped."""
    state, moves = progress[0], 0
    while moves < _MOVES_PER_CALL:
        if state["iteration"] - state["last_growth"] >= max(QUIET_ITERATIONS, pruning.span):
            return False
        state["iteration"] += 1
        free = world.free[: state["n_free"]]
        diffuse(free, world.owners.shape, state["iteration"] % 2, np.uint64(rng.random() * 2.0**53))
        _stick(world, state, most_particles, rng)
        _prune(world, state, pruning, rng)
        moves += len(free) + 1000
    return True


@kernel
def diffuse(free: NDArray[np.int16], rimmed: tuple[int, ...], shift: int, key: np.uint64) -> None:
    """Margolus's rule: turn each 2×2×2 block a quarter about a random axis; blocks shift each time.

    A block's turn is a hash of its place and `key`, so each particle can work out its own move and
    empty space costs nothing. Blocks that a wall cuts stay as they are.
    """
    last_x, last_y, last_z = rimmed[0] - 3, rimmed[1] - 3, rimmed[2] - 3
    for index in range(len(free)):
        i, j, k = (
            (free[index, 0] + shift) & 1,
            (free[index, 1] + shift) & 1,
            (free[index, 2] + shift) & 1,
        )
        x, y, z = free[index, 0] - i, free[index, 1] - j, free[index, 2] - k
        if x < 0 or y < 0 or z < 0 or x >= last_x or y >= last_y or z >= last_z:
            continue
        mixed = (np.uint64((x << 32) | (y << 16) | z) + key) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
        turn = ((mixed >> np.uint64(32)) * np.uint64(6)) >> np.uint64(32)
        corner = _TURNS[turn, 4 * i + 2 * j + k]
        free[index, 0], free[index, 1], free[index, 2] = (
            x + (corner >> 2),
            y + (corner >> 1 & 1),
            z + (corner & 1),
        )


def _quarter_turns() -> Ints:
    """Where each of a block's eight corners goes, for the six turns."""
    corners = np.arange(8).reshape(2, 2, 2)
    return np.array(
        [np.rot90(corners, k, axes).ravel() for axes in ((0, 1), (1, 2), (0, 2)) for k in (1, -1)]
    )


_TURNS = _quarter_turns()


@kernel
def _stick(world: World, state: np.void, most_particles: int, rng: np.random.Generator) -> None:
    """Only to nodes of earlier iterations, or growth would run through the box in one sweep."""
    free, nodes, owners, touching, sizes = world
    n_old = n_nodes = state["n_nodes"]
    n_free = 0
    for index in range(state["n_free"]):
        x, y, z = free[index, 0], free[index, 1], free[index, 2]
        parent = -1
        if touching[x + 1, y + 1, z + 1] and owners[x + 1, y + 1, z + 1] < 0:
            n_touched = 0
            for i in range(x, x + 3):
                for j in range(y, y + 3):
                    for k in range(z, z + 3):
                        other = owners[i, j, k]
                        if 0 <= other < n_old and sizes[nodes[other]["cell"]] < most_particles:
                            n_touched += 1
                            if n_touched == 1 or rng.random() * n_touched < 1:
                                parent = other
        if parent < 0:
            free[n_free, 0], free[n_free, 1], free[n_free, 2] = x, y, z
            n_free += 1
            continue
        node = nodes[n_nodes]
        node["x"], node["y"], node["z"], node["children"] = x, y, z, 0
        node["parent"], node["born"], node["cell"] = (
            parent,
            state["iteration"],
            nodes[parent]["cell"],
        )
        nodes[parent]["children"] += 1
        sizes[node["cell"]] += 1
        owners[x + 1, y + 1, z + 1] = n_nodes
        n_nodes += 1
    for new in range(n_old, n_nodes):
        _touch(touching, nodes[new], 1)
        state["last_growth"] = state["iteration"]
    state["n_free"], state["n_nodes"] = n_free, n_nodes


@kernel
def _prune(world: World, state: np.void, pruning: Pruning, rng: np.random.Generator) -> None:
    """Oldest first, so that a branch loses at most one particle per iteration."""
    _, nodes, owners, touching, sizes = world
    for index in range(state["oldest_young"], state["n_nodes"]):
        node = nodes[index]
        age = state["iteration"] - node["born"]
        if age > pruning.span:
            state["oldest_young"] = index + 1
        elif age <= _GRACE:
            break
        elif node["children"] == 0 and rng.random() < pruning.chance:
            node["children"] = _PRUNED
            nodes[node["parent"]]["children"] -= 1
            sizes[node["cell"]] -= 1
            owners[node["x"] + 1, node["y"] + 1, node["z"] + 1] = -1
            _touch(touching, node, -1)


@kernel
def _touch(touching: NDArray[np.uint8], node: np.void, change: int) -> None:
    for i in range(node["x"], node["x"] + 3):
        for j in range(node["y"], node["y"] + 3):
            for k in range(node["z"], node["z"] + 3):
                touching[i, j, k] += change
