"""Regrowing a shape from random walkers, and counting how often each of its cells is hit.

Walkers are independent, so one that is d cells from the shape takes many steps in one draw and
then sleeps until they are due: d steps, which cannot reach the shape sooner, or for a large d so
many that the chance of having reached it is under 1 in 10⁷.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from virtualneuron.arrays import Bools, Ints, Records
from virtualneuron.kernels import kernel

DENSITY = 0.3
_QUIET_ITERATIONS = 100
_LONGEST_SLEEP = 4096
_SAFETY = 40  # d² over the variance along one axis
_MOST_SINGLE_STEPS = 40  # beyond this, binomial draws are quicker
_MOVES_PER_CALL = 3_000_000  # between these, Ctrl-C can get through
_WALKER = np.dtype([*((axis, np.int16) for axis in "xyz"), ("next", np.int32)])
_PROGRESS = np.dtype([(name, np.int64) for name in ("iteration", "last_growth", "covered")])
BYTES_PER_WALKER, BYTES_PER_SHAPE_CELL = _WALKER.itemsize, 24


class Field(NamedTuple):
    """The arrays cover the shape's box and a rim of one cell. Places count from its corner."""

    distances: NDArray[np.uint8]  # to the shape, in king's moves; small, to stay in the cache
    joined: NDArray[np.int32]  # the iteration after which each cell was part of the aggregate
    hits: NDArray[np.int32]
    low: tuple[int, int, int]  # the walls
    high: tuple[int, int, int]
    dimensions: int


def margins(sides: Ints, dimensions: int) -> Ints:
    """Room around the shape: the paper's grid of 3 by 2 times its size, and more for a thin one."""
    wanted = np.maximum(sides * [1, 0.5, 0.5], max(sides.max() / 4, 10))
    return np.ceil(wanted).astype(np.int64) * (np.arange(3) < dimensions)


def hit_counts(
    shape: Bools,
    origin: tuple[int, ...],
    dimensions: int,
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> NDArray[np.int32]:
    """Per cell of the 3D array `shape`; 0 where it was never covered. `report` gets that share."""
    from scipy.ndimage import distance_transform_cdt

    rimmed = np.pad(shape, 1)
    room = margins(np.array(shape.shape), dimensions)
    low, high = tuple((1 - room).tolist()), tuple((shape.shape + room).tolist())
    never = np.iinfo(np.int32).max
    distances = distance_transform_cdt(~rimmed, "chessboard").clip(max=255).astype(np.uint8)
    field = Field(
        distances,
        np.full(rimmed.shape, never, np.int32),
        np.zeros(rimmed.shape, np.int32),
        low,
        high,
        dimensions,
    )
    seed = tuple(index + 1 for index in origin)
    field.joined[seed], field.hits[seed] = 0, 1

    volume = int(np.prod(shape.shape + 2 * room))
    walkers = np.empty(rng.binomial(volume, DENSITY), _WALKER)
    due = np.full(_LONGEST_SLEEP, -1, np.int32)
    _scatter(walkers, due, field, rng)
    progress, size = np.array([(0, 0, 1)], _PROGRESS), shape.sum()
    while _walk(walkers, due, field, progress, rng):
        report(progress[0]["covered"] / size)
    return field.hits[1:-1, 1:-1, 1:-1]


@kernel
def _scatter(
    walkers: Records, due: NDArray[np.int32], field: Field, rng: np.random.Generator
) -> None:
    """At most one to a cell, and all due at once."""
    low, high = field.low, field.high
    cells_left = (high[0] - low[0] + 1) * (high[1] - low[1] + 1) * (high[2] - low[2] + 1)
    count = 0
    for x in range(low[0], high[0] + 1):
        for y in range(low[1], high[1] + 1):
            for z in range(low[2], high[2] + 1):
                if rng.random() * cells_left < len(walkers) - count:
                    walker = walkers[count]
                    walker["x"], walker["y"], walker["z"], walker["next"] = x, y, z, due[0]
                    due[0], count = count, count + 1
                cells_left -= 1


@kernel
def _walk(
    walkers: Records,
    due: NDArray[np.int32],
    field: Field,
    progress: Records,
    rng: np.random.Generator,
) -> bool:
    """Some iterations. False once the aggregate has stopped growing."""
    distances, joined, hits, low, high, dimensions = field
    state, moves = progress[0], 0
    while moves < _MOVES_PER_CALL:
        now = state["iteration"]
        if now - state["last_growth"] > _QUIET_ITERATIONS:
            return False
        index, due[now % _LONGEST_SLEEP] = due[now % _LONGEST_SLEEP], -1
        while index >= 0:
            walker = walkers[index]
            following, moves = walker["next"], moves + 1
            x, y, z = walker["x"] + 0, walker["y"] + 0, walker["z"] + 0  # widened to 64 bits
            i, j, k = (
                min(max(x, 0), hits.shape[0] - 1),
                min(max(y, 0), hits.shape[1] - 1),
                min(max(z, 0), hits.shape[2] - 1),
            )
            within = distances[i, j, k] + 0

            if within == 0 and now > 0:
                caught = joined[i, j, k] <= now
                for a in range(i - 1, i + 2):
                    for b in range(j - 1, j + 2):
                        for c in range(k - 1, k + 2):
                            caught |= joined[a, b, c] < now
                if caught:
                    hits[i, j, k] += 1
                    if hits[i, j, k] == 1:
                        joined[i, j, k], state["last_growth"] = now, now
                        state["covered"] += 1
                    index = following
                    continue

            # The shape lies in the box, so the way to the box and that within it add up.
            squared = within**2 + (x - i) ** 2 + (y - j) ** 2 + (z - k) ** 2
            surely_safe = within + abs(x - i) + abs(y - j) + abs(z - k)
            steps = min(max(surely_safe, squared * dimensions // _SAFETY, 1), _LONGEST_SLEEP - 1)
            dx, dy, dz = displacement(steps, dimensions, rng)
            walker["x"] = _folded(x + dx, low[0], high[0])
            walker["y"] = _folded(y + dy, low[1], high[1])
            walker["z"] = _folded(z + dz, low[2], high[2])
            slot = (now + steps) % _LONGEST_SLEEP
            walker["next"], due[slot] = due[slot], index
            index = following
        state["iteration"] += 1
    return True


@kernel
def displacement(steps: int, dimensions: int, rng: np.random.Generator) -> tuple[int, int, int]:
    """Of a walk whose every step goes one cell along one axis."""
    if steps > _MOST_SINGLE_STEPS:
        along_z = rng.binomial(steps, 1 / 3) if dimensions == 3 else 0
        # In a plane, x + y and x − y change independently.
        plus, minus = _coin_sum(steps - along_z, rng), _coin_sum(steps - along_z, rng)
        return (plus + minus) // 2, (plus - minus) // 2, _coin_sum(along_z, rng)
    dx = dy = dz = 0
    digits = 0.0
    for step in range(steps):
        if step % 10 == 0:
            digits = rng.random()
        digits *= 2 * dimensions
        direction = int(digits)
        digits -= direction
        dx += (direction == 0) - (direction == 1)
        dy += (direction == 2) - (direction == 3)
        dz += (direction == 4) - (direction == 5)
    return dx, dy, dz


@kernel
def _coin_sum(count: int, rng: np.random.Generator) -> int:
    """Of `count` values of ±1, from the bits of random numbers."""
    heads = 0
    for done in range(0, count, 48):
        bits = int(rng.random() * 2.0**48) >> max(48 - (count - done), 0)
        bits -= (bits >> 1) & 0x555555555555
        bits = (bits & 0x333333333333) + ((bits >> 2) & 0x333333333333)
        heads += ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F) % 255
    return 2 * heads - count


@kernel
def _folded(place: int, low: int, high: int) -> int:
    """A walk that stays put when it meets a wall is a free walk, mirrored at the walls."""
    while not low <= place <= high:
        place = 2 * low - 1 - place if place < low else 2 * high + 1 - place
    return place
