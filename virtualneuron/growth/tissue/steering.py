"""Leading growth cones through tissue: each takes its planned steps, but turns before a wall.

A turn carries over to all that grows from there, so lengths, forks and their angles are kept.
"""

import math

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.growth.nodes import DECIMALS
from virtualneuron.growth.tissue.regions import Slab, Tissue, Walls
from virtualneuron.growth.vectors import Vector, cross, dot, plus, times, unit
from virtualneuron.kernels import kernel
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.traversal import sum_from_root

_CLEARANCE = 0.01  # µm
_MEMORY = 8.0  # µm over which a cone's heading is averaged, so that jitter does not turn it
# A cone feels a wall from up to this share of the cell's size, each branch from its own distance.
_FEELING = 0.2
_TUFT_OVERSHOOT = 1.05
_HALVINGS, _DEFLECTIONS = 30, 4


def has_room(within: Tissue, somata: Floats) -> Bools:
    """Whether a cell can start to grow at each."""
    walls = within.walls()
    return np.array(
        [_depth(*walls, tuple(own))[0] > _CLEARANCE for own in somata.tolist()], dtype=bool
    )


def steered(
    cell: Morphology, within: Tissue | None, toward: Floats | None, offset: Floats | None = None
) -> Morphology:
    """`offset` is where the soma lies in the tissue, if not at its origin."""
    offset = np.zeros(3) if offset is None else offset
    walls = within.walls() if within else Walls(np.empty((0, 4)))
    if within and not has_room(within, offset[None])[0]:
        raise VirtualNeuronError(
            "The soma must lie inside the region, clear of its border. It is at (0, 0, 0), so "
            "give the region's bounds from there."
        )
    points = cell.points.copy()
    if isinstance(within, Slab) and within.tuft:
        _scale_to_top(points, cell, within.top - offset[1])
    size = float(np.sqrt((points**2).sum(axis=1).mean())) if len(points) else 0.0
    pull = tuple(np.zeros(3) if toward is None else toward)
    points = _steer(
        points + offset, cell.parents.copy(), tuple(offset), pull, _FEELING * size, *walls
    )
    if within and not within.contains(points).all():
        raise VirtualNeuronError(
            f"The region has gaps or holes under {walls.voxel:.3g} µm, too fine to grow around. "
            "Closer corners give a finer grid."
        )
    return cell.replace(points=np.round(points - offset, DECIMALS) + 0.0)


def _scale_to_top(points: Floats, cell: Morphology, top: float) -> None:
    apical = cell.types == NeuriteType.APICAL
    if apical.any() and (highest := points[apical, 1].max()) > 0:
        rises = (points - points[cell.starts])[:, 1] * apical
        points[:, 1] += sum_from_root(cell.parents, rises) * (_TUFT_OVERSHOOT * top / highest - 1)


@kernel
def _steer(
    planned: Floats,
    parents: Ints,
    soma: Vector,
    pull: Vector,
    feeling: float,
    planes: Floats,
    depths: Floats,
    corner: Floats,
    voxel: float,
) -> Floats:
    points = np.empty_like(planned)
    # Per point: where the plan's x and y axes now point, the mean heading, and the feeling.
    cones = np.empty((len(planned), 10))
    for index in range(len(planned)):
        parent, x_axis, y_axis = parents[index], (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
        start, step = soma, plus(_row(planned, index, 0), soma, -1.0)
        heading, reach = unit(step, y_axis), feeling * (0.2 + 0.8 * (index * 0.618034 % 1))
        length = math.sqrt(dot(step, step))
        if parent >= 0:
            start, x_axis, y_axis = (
                _row(points, parent, 0),
                _row(cones, parent, 0),
                _row(cones, parent, 3),
            )
            x, y, z = plus(_row(planned, index, 0), _row(planned, parent, 0), -1.0)
            step = plus(plus(times(x_axis, x), y_axis, y), cross(x_axis, y_axis), z)
            length, heading = math.sqrt(dot(step, step)), _row(cones, parent, 6)
            step = times(unit(plus(step, pull, length), heading), length)
            heading = unit(plus(times(heading, _MEMORY), step, 1.0), heading)
            reach = cones[parent, 9] if parent == index - 1 else reach

        depth, inward = _depth(planes, depths, corner, voxel, start)
        for attempt in range(_DEFLECTIONS if parent >= 0 else 0):
            # First ease off as the wall nears. If the step still leaves, turn the step itself.
            way, allowed = heading, (depth / max(reach, 2 * length)) ** 2
            if attempt:
                beyond, inward = _depth(planes, depths, corner, voxel, plus(start, step, 1.0))
                if beyond > _CLEARANCE:
                    break
                way, allowed = unit(step, heading), -0.15 * attempt**2 / _DEFLECTIONS
            if -dot(way, inward) > allowed:
                aside = unit(
                    plus(way, inward, -dot(way, inward)),
                    unit(cross(inward, (0.6, 0.48, 0.64)), x_axis),
                )
                new = plus(times(aside, math.sqrt(1 - allowed**2)), inward, -allowed)
                x_axis, y_axis = _turned(x_axis, way, new), _turned(y_axis, way, new)
                step, heading = _turned(step, way, new), _turned(heading, way, new)
        for _ in range(_HALVINGS):  # only where the region is narrower than a step
            if _depth(planes, depths, corner, voxel, plus(start, step, 1.0))[0] > _CLEARANCE:
                break
            step = times(step, 0.5)
        x_axis = unit(x_axis, x_axis)
        points[index, 0], points[index, 1], points[index, 2] = plus(start, step, 1.0)
        y_axis = unit(plus(y_axis, x_axis, -dot(x_axis, y_axis)), y_axis)
        for column, value in enumerate(x_axis + y_axis + heading + (reach,)):
            cones[index, column] = value
    return points


@kernel
def _row(table: Floats, row: int, first: int) -> Vector:
    return table[row, first], table[row, first + 1], table[row, first + 2]


@kernel
def _turned(vector: Vector, old: Vector, new: Vector) -> Vector:
    """By the least rotation that takes the unit vector `old` to `new`."""
    both = plus(old, new, 1.0)
    mirrored = plus(vector, both, -dot(vector, both) / max(1 + dot(old, new), 1e-9))
    return plus(mirrored, new, 2 * dot(vector, old))


@kernel
def _depth(
    planes: Floats, depths: Floats, corner: Floats, voxel: float, point: Vector
) -> tuple[float, Vector]:
    """How far inside a point is, and the way further in."""
    least, inward = np.inf, (0.0, 1.0, 0.0)
    for plane in range(len(planes)):
        depth = dot(_row(planes, plane, 0), point) + planes[plane, 3]
        if depth < least:
            least, inward = depth, _row(planes, plane, 0)
    if not depths.size or not least > 0:
        return least, inward
    x, y, z = times(plus(point, (corner[0], corner[1], corner[2]), -1.0), 1 / voxel)
    i, j, k = int(x), int(y), int(z)
    depth, slope = 0.0, (0.0, 0.0, 0.0)
    for neighbour in range(8):
        a, b, c = neighbour & 1, neighbour >> 1 & 1, neighbour >> 2
        u, v, w = 1 - abs(i + a - x), 1 - abs(j + b - y), 1 - abs(k + c - z)
        value = depths[i + a, j + b, k + c]
        depth += u * v * w * value
        slope = plus(slope, ((2 * a - 1) * v * w, (2 * b - 1) * u * w, (2 * c - 1) * u * v), value)
    return (depth, unit(slope, inward)) if depth < least else (least, inward)
