"""Finding where axons pass dendrites, with a hashed grid of short pieces of dendrite."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints, Records
from virtualneuron.biophysics.sites import SOMA
from virtualneuron.growth.nodes import with_room
from virtualneuron.growth.vectors import Vector, dot, plus
from virtualneuron.kernels import kernel
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.addresses import addresses_of
from virtualneuron.morphology.traversal import sum_from_root

_LONGEST_PIECE = 6.0  # µm

PIECE = np.dtype(
    [
        *((name, np.float64, 3) for name in ("middle", "half")),
        ("radius", np.float64),  # of a soma; cable counts by its centre line
        ("path", np.float64),  # at its middle
        *((name, np.float64) for name in ("fraction", "half_fraction")),  # of its frustum
        *((name, np.int32) for name in ("gid", "section", "point")),
    ],
    align=True,
)
CONTACT = np.dtype(
    [
        *((name, np.int64) for name in ("source", "target", "axon_section", "section", "point")),
        *((name, np.float64) for name in ("fraction", "axon_path", "gap", "x", "y", "z")),
    ]
)


def pieces_of(shape: Morphology, chosen: Bools, gid: int, position: Floats) -> Records:
    """The frusta that end at the `chosen` points, cut short."""
    counts = np.ceil(shape.lengths[chosen] / _LONGEST_PIECE).astype(np.int64)
    points = np.repeat(np.flatnonzero(chosen), counts)
    halves = 0.5 / np.repeat(counts, counts)
    fractions = (
        2 * (np.arange(len(points)) - np.repeat(np.cumsum(counts) - counts, counts)) + 1
    ) * halves
    starts = shape.points[shape.starts[points]]
    steps = shape.points[points] - starts
    pieces = np.zeros(len(points), PIECE)
    pieces["middle"], pieces["half"] = (
        position + starts + fractions[:, None] * steps,
        halves[:, None] * steps,
    )
    pieces["path"] = (
        sum_from_root(shape.parents, shape.lengths)[points]
        - (1 - fractions) * shape.lengths[points]
    )
    pieces["fraction"], pieces["half_fraction"] = fractions, halves
    pieces["gid"], pieces["section"], pieces["point"] = (
        gid,
        addresses_of(shape).sections[points],
        points,
    )
    return pieces


def soma_piece(shape: Morphology, gid: int, position: Floats) -> Records:
    pieces = np.zeros(1, PIECE)
    pieces["middle"], pieces["radius"] = (
        position + shape.center,
        shape.soma.diameter / 2 if shape.soma else 0,
    )
    pieces["gid"], pieces["point"] = gid, SOMA
    return pieces


class Index(NamedTuple):
    pieces: Records  # in the order of their buckets
    middles: Floats  # the same, packed closely, as most pieces are ruled out by these alone
    firsts: Ints
    side: float
    distance: float

    @classmethod
    def of(cls, parts: Iterable[Records], distance: float) -> "Index":
        pieces = np.concatenate([np.zeros(0, PIECE), *parts], dtype=PIECE)
        side = distance + _LONGEST_PIECE + float(pieces["radius"].max(initial=0))
        size = 2 ** math.ceil(math.log2(len(pieces) + 16))
        buckets = _buckets(np.ascontiguousarray(pieces["middle"]), side, size)
        pieces = pieces[np.argsort(buckets, kind="stable")]
        firsts = np.append(0, np.cumsum(np.bincount(buckets, minlength=size)))
        return cls(pieces, np.ascontiguousarray(pieces["middle"]), firsts, side, distance)

    def contacts(self, axon: Records, near: float, far: float) -> Records:
        """With one cell's axon, on paths from `near` to `far`.

        Two sections make one at most, where they are closest. Sections that meet at a fork would
        share theirs, so one that lies within `distance` of a closer one on its cell is dropped.
        """
        found = _contacts(axon, *self, near, far)
        keys = [found[name] for name in ("axon_section", "section", "target")]
        order = np.lexsort(
            [found["fraction"], found["point"], found["axon_path"], found["gap"], *keys]
        )
        is_first = np.append(True, np.any([np.diff(key[order]) for key in keys], axis=0))
        found = found[order[is_first[: len(order)]]]
        found = found[np.lexsort([found["gap"].round(9), found["target"]])]
        return np.asarray(found[_stand_apart(found, self.distance)])


@kernel
def _stand_apart(contacts: Records, distance: float) -> Bools:
    apart = np.ones(len(contacts), np.bool_)
    for index in range(len(contacts)):
        own, before = contacts[index], index - 1
        while before >= 0 and contacts[before].target == own.target:
            other, before = contacts[before], before - 1
            if (own.x - other.x) ** 2 + (own.y - other.y) ** 2 + (
                own.z - other.z
            ) ** 2 <= distance**2:
                apart[index] = False
    return apart


@kernel
def _bucket(x: int, y: int, z: int, size: int) -> int:
    """Neighbours in z stay neighbours in memory."""
    return (((x * 73856093 + y * 19349663) * 2654435761 >> 16) + z) & (size - 1)


@kernel
def _buckets(middles: Floats, side: float, size: int) -> Ints:
    buckets = np.empty(len(middles), np.int64)
    for row in range(len(middles)):
        x, y, z = (
            math.floor(middles[row, 0] / side),
            math.floor(middles[row, 1] / side),
            math.floor(middles[row, 2] / side),
        )
        buckets[row] = _bucket(x, y, z, size)
    return buckets


@kernel
def _contacts(
    axon: Records,
    pieces: Records,
    middles: Floats,
    firsts: Ints,
    side: float,
    distance: float,
    near: float,
    far: float,
) -> Records:
    """A bucket that two boxes share gives a contact twice, which does no harm."""
    found: Records = np.empty(256, CONTACT)
    count = 0
    for row in range(len(axon)):
        own = axon[row]
        middle, half = (
            (own.middle[0], own.middle[1], own.middle[2]),
            (own.half[0], own.half[1], own.half[2]),
        )
        x, y, z = (
            math.floor(middle[0] / side),
            math.floor(middle[1] / side),
            math.floor(middle[2] / side),
        )
        for neighbour in range(27):
            bucket = _bucket(
                x + neighbour // 9 - 1,
                y + neighbour // 3 % 3 - 1,
                z + neighbour % 3 - 1,
                len(firsts) - 1,
            )
            for index in range(firsts[bucket], firsts[bucket + 1]):
                between = plus(
                    (middles[index, 0], middles[index, 1], middles[index, 2]), middle, -1.0
                )
                if dot(between, between) > side**2 or pieces[index].gid == own.gid:
                    continue
                piece = pieces[index]
                other = piece.half[0], piece.half[1], piece.half[2]
                s, t, gap = _closest(half, other, between)
                path = max(piece.path + t * math.sqrt(dot(other, other)), 0.0)
                if gap - piece.radius <= distance and near <= path <= far:
                    if count == len(found):
                        found = with_room(found, count + 1)
                    contact, count = found[count], count + 1
                    contact.source, contact.axon_section = own.gid, own.section
                    contact.target, contact.section, contact.point = (
                        piece.gid,
                        piece.section,
                        piece.point,
                    )
                    contact.fraction, contact.gap = piece.fraction + t * piece.half_fraction, gap
                    contact.x, contact.y, contact.z = plus(plus(middle, between, 1.0), other, t)
                    contact.axon_path = own.path + s * math.sqrt(dot(half, half))
    return found[:count].copy()


@kernel
def _closest(one: Vector, other: Vector, between: Vector) -> tuple[float, float, float]:
    """The s and t from −1 to 1 for which s·one is nearest to between + t·other, and how near."""
    a, b, c = dot(one, one), dot(one, other), dot(other, other)
    d, e = dot(one, between), dot(other, between)
    s = (c * d - b * e) / (a * c - b * b) if a * c - b * b > 1e-12 * a * c else 0.0
    t = min(max((b * min(max(s, -1.0), 1.0) - e) / c, -1.0), 1.0) if c > 0 else 0.0
    s = min(max((d + b * t) / a, -1.0), 1.0)
    gap = plus(plus(between, other, t), one, -s)
    return s, t, math.sqrt(dot(gap, gap))
