"""Evening out the gaps in a flat tree: each node in turn hops to the best of a few nearby spots."""

import math

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.hybrid_v1.skeleton import SHORTEST, end, join, put
from virtualneuron.kernels import kernel

_SWEEPS, _HOPS = 8, 7
_PIXELS_PER_GAP, _MARGIN = 2.5, 3.0  # the margin is in gaps
_BLUR = np.array([0.25, 0.75, 1.0, 0.75, 0.25])
# What a hop may cost, against lying on another branch.
_STRETCHING, _BENDING, _CLOSING = 4.0, 1.6, 8.0
_NARROWEST = math.cos(math.radians(38))
_MOST_PIXELS = 2000


@kernel
def even_out(branches: Records, gap: float, rng: np.random.Generator) -> None:
    """`gap` is the usual distance between neighbouring branches, in µm."""
    count = len(branches)
    # Per branch: x and y of its end, in pixels; its span as planned; and for a stem, its start.
    nodes, low, high = np.empty((count, 5)), np.inf, -np.inf
    for index in range(count):
        for x, y, _ in (end(branches[index]), (0.0, 0.0, 0.0)):
            low, high = min(low, x, y), max(high, x, y)
    low, high = low - _MARGIN * gap, high + _MARGIN * gap
    pixel = max(gap / _PIXELS_PER_GAP, (high - low) / _MOST_PIXELS)
    side = int((high - low) / pixel) + 1 if pixel > 0 else 0
    image = np.zeros((max(side, 8), max(side, 8)))
    for index in range(count):
        branch, (x, y, _) = branches[index], end(branches[index])
        nodes[index, 0], nodes[index, 1] = (x - low) / pixel, (y - low) / pixel
        nodes[index, 2] = max(branch.span / pixel, 1.0)
        nodes[index, 3] = (branch.start[0] - low) / pixel
        nodes[index, 4] = (branch.start[1] - low) / pixel
        _paint(image, branches, nodes, index, 1.0)

    for sweep in range(_SWEEPS):
        for index in range(count):
            _paint_around(image, branches, nodes, index, -1.0)
            x, y = nodes[index, 0], nodes[index, 1]
            least = _cost(image, branches, nodes, index)
            longest = max(_PIXELS_PER_GAP, nodes[index, 2] * (branches[index].tips == 1))
            longest *= 2 - 1.5 * sweep / _SWEEPS
            for _ in range(_HOPS):
                hop = longest * rng.random()
                nodes[index, 0] = x + hop * (2 * rng.random() - 1)
                nodes[index, 1] = y + hop * (2 * rng.random() - 1)
                cost = _cost(image, branches, nodes, index)
                if cost < least:
                    least, x, y = cost, nodes[index, 0], nodes[index, 1]
            nodes[index, 0], nodes[index, 1] = x, y
            _paint_around(image, branches, nodes, index, 1.0)

    for index in range(count):
        branch = branches[index]
        x, y, span = _way(branches, nodes, index)
        put(branch.heading, (x, y, 0.0))
        span = max(span * pixel, SHORTEST)
        branch.span, branch.length = span, branch.length * span / branch.span
        join(branches, index, -1.0)


@kernel
def _start(branches: Records, nodes: Floats, index: int) -> tuple[float, float]:
    parent = branches[index].parent
    return (
        (nodes[index, 3], nodes[index, 4]) if parent < 0 else (nodes[parent, 0], nodes[parent, 1])
    )


@kernel
def _way(branches: Records, nodes: Floats, index: int) -> tuple[float, float, float]:
    """A branch's heading and span."""
    x, y = _start(branches, nodes, index)
    x, y = nodes[index, 0] - x, nodes[index, 1] - y
    span = math.sqrt(x * x + y * y) + 1e-9
    return x / span, y / span, span


@kernel
def _pixel(image: Floats, place: float) -> int:
    return min(int(place), len(image) - 3) if place > 2 else 2


@kernel
def _paint(image: Floats, branches: Records, nodes: Floats, index: int, sign: float) -> None:
    (x, y), (dx, dy, span) = _start(branches, nodes, index), _way(branches, nodes, index)
    dabs = int(span / 1.5) + 1
    step = span / dabs
    ink = sign * step / 3 * branches[index].tips ** 0.2  # trunks are thick, and keep twigs away
    for dab in range(dabs):
        row = _pixel(image, x + dx * step * (dab + 0.5)) - 2
        column = _pixel(image, y + dy * step * (dab + 0.5)) - 2
        for down in range(len(_BLUR)):
            for across in range(len(_BLUR)):
                image[row + down, column + across] += ink * _BLUR[down] * _BLUR[across]


@kernel
def _paint_around(image: Floats, branches: Records, nodes: Floats, index: int, sign: float) -> None:
    _paint(image, branches, nodes, index, sign)
    if branches[index].tips > 1:
        _paint(image, branches, nodes, index + 1, sign)
        _paint(image, branches, nodes, branches[index + 1].sibling, sign)


@kernel
def _cost(image: Floats, branches: Records, nodes: Floats, index: int) -> float:
    cost = _own_cost(image, branches, nodes, index)
    if branches[index].parent >= 0:
        cost += _fork_cost(branches, nodes, branches[index].parent)
    if branches[index].tips > 1:
        cost += _fork_cost(branches, nodes, index)
        for daughter in (index + 1, branches[index + 1].sibling):
            cost += _own_cost(image, branches, nodes, daughter)
            if branches[daughter].tips > 1:
                cost += _fork_cost(branches, nodes, daughter)
    return cost


@kernel
def _own_cost(image: Floats, branches: Records, nodes: Floats, index: int) -> float:
    (x, y), (dx, dy, span) = _start(branches, nodes, index), _way(branches, nodes, index)
    looks, ink, planned = int(span / 1.5) + 1, 0.0, nodes[index, 2]
    for look in range(looks):
        along = span * (look + 0.7) / looks
        ink += image[_pixel(image, x + dx * along), _pixel(image, y + dy * along)] ** 2
    stretch = (span - planned) ** 2 / (span * planned)
    # Dearer for a long branch, which would gain by reaching out into the blank beyond the sheet.
    stretch *= max(planned / _PIXELS_PER_GAP / 2, 1.0) ** 2
    return float(ink / looks * planned / _PIXELS_PER_GAP + _STRETCHING * stretch)


@kernel
def _fork_cost(branches: Records, nodes: Floats, index: int) -> float:
    x, y, _ = _way(branches, nodes, index)
    major_x, major_y, _ = _way(branches, nodes, index + 1)
    minor_x, minor_y, _ = _way(branches, nodes, branches[index + 1].sibling)
    share = branches[index + 1].tips / branches[index].tips
    major, minor = 1 - x * major_x - y * major_y, 1 - x * minor_x - y * minor_y
    bend = (
        share * major * (1 + math.sqrt(branches[index].tips) / 4)
        + (1 - share) * minor
        + max(minor - 1, 0)
    )
    closing = max(major_x * minor_x + major_y * minor_y - _NARROWEST, 0)
    return float(_BENDING * bend + _CLOSING * closing)
