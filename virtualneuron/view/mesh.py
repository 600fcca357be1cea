"""A cell as triangles: a closed tube for each run of cable, and a sphere for the soma.

The parts overlap where they meet, which suits pictures but not simulation on the surface.
"""

from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints
from virtualneuron.kernels import kernel
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.cables import cables_of
from virtualneuron.morphometry.geometry import cross, norms
from virtualneuron.view.necks import stems_to_link

_SOMA_RINGS, _SOMA_SIDES = 17, 32


class Mesh(NamedTuple):
    vertices: Floats
    faces: Ints  # anticlockwise from outside
    points: Ints  # per vertex, the morphology's point that it belongs to; -1 on the soma


def mesh_of(morphology: Morphology, sides: int = 8, necks: bool = False) -> Mesh:
    parts = [Mesh(np.empty((0, 3)), np.empty((0, 3), np.int64), np.empty(0, np.int64))]
    for cable in cables_of(morphology):
        steps = np.diff(cable.points, axis=0)
        steps /= norms(steps)[:, None]
        tangents = np.vstack([steps[0], steps[1:] + 0.999 * steps[:-1], steps[-1]])
        tangents /= norms(tangents)[:, None]
        # A rounded end closes the tube, and fills the wedge that a fork would leave.
        rings = [0, *range(len(tangents)), len(tangents) - 1]
        centers, radii = cable.points[rings], cable.diameters[rings] / 2
        centers[[0, -1]] += tangents[[0, -1]] * radii[[0, -1], None] * [[-0.5], [0.5]]
        radii[[0, -1]] = 0
        owners = np.maximum(cable.indices[rings], cable.indices[1])
        parts.append(_tube(centers, radii, tangents[rings], owners, sides))
    for root in stems_to_link(morphology) if necks else ():
        centers = np.repeat([morphology.center, morphology.points[root]], 2, axis=0)
        way = np.tile(centers[-1] - centers[0], (4, 1))
        radii = np.array([0, 1, 1, 0]) * morphology.diameters[root] / 2
        parts.append(_tube(centers, radii, way / norms(way)[:, None], np.full(4, root), sides))
    if soma := morphology.soma:
        angles, up = np.linspace(0, np.pi, _SOMA_RINGS), np.tile([0.0, 1.0, 0.0], (_SOMA_RINGS, 1))
        centers = soma.center - up * np.cos(angles)[:, None] * soma.diameter / 2
        parts.append(
            _tube(
                centers,
                np.sin(angles) * soma.diameter / 2,
                up,
                np.full(_SOMA_RINGS, -1),
                _SOMA_SIDES,
            )
        )
    offsets = np.cumsum([0, *(len(part.vertices) for part in parts)])
    return Mesh(
        np.concatenate([part.vertices for part in parts]),
        np.concatenate([part.faces + offset for part, offset in zip(parts, offsets, strict=False)]),
        np.concatenate([part.points for part in parts]),
    )


def _tube(centers: Floats, radii: Floats, tangents: Floats, owners: Ints, sides: int) -> Mesh:
    """The first and last ring have no radius, and become one vertex each."""
    across = _untwisted(tangents)
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None, None]
    offsets = (np.cos(angles) * across + np.sin(angles) * cross(tangents, across)) * radii[:, None]
    kept = slice(sides - 1, 1 - sides)
    vertices = (centers + offsets).transpose(1, 0, 2).reshape(-1, 3)[kept]

    grid = np.clip(np.arange(len(centers) * sides) - (sides - 1), 0, len(vertices) - 1).reshape(
        -1, sides
    )
    turned = np.roll(grid, -1, axis=1)
    lower = np.stack([grid[1:-1], turned[1:-1], turned[2:]], axis=-1)
    upper = np.stack([grid[:-2], turned[1:-1], grid[1:-1]], axis=-1)
    return Mesh(vertices, np.vstack([lower, upper]).reshape(-1, 3), np.repeat(owners, sides)[kept])


@kernel
def _untwisted(tangents: Floats) -> Floats:
    """Unit vectors across the tube, each as like the one before as it can be."""
    across = np.empty_like(tangents)
    x, y, z = 0.0, 0.0, 0.0
    for ring in range(len(tangents)):
        tx, ty, tz = tangents[ring, 0], tangents[ring, 1], tangents[ring, 2]
        along = x * tx + y * ty + z * tz
        x, y, z = x - along * tx, y - along * ty, z - along * tz
        if x * x + y * y + z * z < 1e-6:
            x, y, z = (-ty, tx, 0.0) if abs(tz) < 0.9 else (0.0, -tz, ty)
        length = np.sqrt(x * x + y * y + z * z)
        x, y, z = x / length, y / length, z / length
        across[ring, 0], across[ring, 1], across[ring, 2] = x, y, z
    return across
