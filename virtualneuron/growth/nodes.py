"""The growing list of points that a compiled algorithm writes."""

import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.errors import ModelError
from virtualneuron.growth.vectors import Vector
from virtualneuron.kernels import kernel
from virtualneuron.morphology import Morphology, Soma
from virtualneuron.morphology.labels import PHASE_UNIT
from virtualneuron.morphology.tree import LARGEST_COORDINATE

MAX_POINTS = 2_000_000
# How a kernel ended.
FINISHED, TOO_MANY_FORKS, TOO_MANY_POINTS = range(3)

NODE_FIELDS = [*((name, np.float64) for name in ("x", "y", "z", "diameter")), ("parent", np.int64)]
_NODE = np.dtype(NODE_FIELDS)
DECIMALS = 5  # files hold six, of the radius, so a saved cell loads as the very same cell


@kernel
def new_nodes() -> Records:
    return np.empty(1024, _NODE)


@kernel
def with_room(nodes: Records, needed: int) -> Records:
    if needed <= len(nodes):
        return nodes
    larger = np.empty(2 * needed, nodes.dtype)
    for index in range(len(nodes)):
        larger[index] = nodes[index]
    return larger


@kernel
def set_node(nodes: Records, index: int, position: Vector, diameter: float, parent: int) -> None:
    node = nodes[index]
    node["x"], node["y"], node["z"] = position
    node["diameter"], node["parent"] = diameter, parent


@kernel
def with_root(nodes: Records, index: int, position: Vector, diameter: float) -> Records:
    nodes = with_room(nodes, index + 1)
    set_node(nodes, index, position, diameter, -1)
    return nodes


def to_morphology(
    neurites: dict[int, Records], soma_diameter: float, min_diameter: float
) -> Morphology:
    """Join the nodes of each neurite type into one cell with its soma at the origin."""
    count, first = sum(map(len, neurites.values())), 0
    points, diameters = np.empty((count, 3)), np.empty(count)
    types, parents, marks = np.zeros((3, count), np.int64)
    is_finite = soma_diameter <= LARGEST_COORDINATE
    for code, nodes in neurites.items():
        own = slice(first, first := first + len(nodes))
        is_finite &= _copy_out(nodes, own.start, points, diameters, parents, LARGEST_COORDINATE)
        types[own] = code
        if "phase" in (nodes.dtype.names or ()):
            marks[own] = nodes["phase"] * PHASE_UNIT
    if not is_finite:
        raise ModelError(
            "The cell's size overflowed. Give soma_diameter, the lengths and the diameters a max, "
            "and look for a taper so negative that branches thicken without end."
        )
    np.maximum(diameters, round(min_diameter, DECIMALS), out=diameters)
    soma = Soma.sphere(np.zeros(3), np.round(max(soma_diameter, min_diameter), DECIMALS))
    return Morphology.of_own_arrays(points, diameters, types, parents, marks, soma)


@kernel
def _copy_out(
    nodes: Records, first: int, points: Floats, diameters: Floats, parents: Ints, largest: float
) -> bool:
    """Rounded. Gives whether all are of a cell's size."""
    is_finite = True
    for index in range(len(nodes)):
        node, row = nodes[index], first + index
        x, y, z, diameter = node["x"], node["y"], node["z"], node["diameter"]
        is_finite &= abs(x) + abs(y) + abs(z) + abs(diameter) <= largest
        points[row, 0], points[row, 1], points[row, 2] = _rounded(x), _rounded(y), _rounded(z)
        diameters[row] = _rounded(diameter)
        parents[row] = node["parent"] + first if node["parent"] >= 0 else -1
    return is_finite


@kernel
def _rounded(value: float) -> float:
    return float(np.rint(value * 10.0**DECIMALS)) / 10.0**DECIMALS + 0.0
