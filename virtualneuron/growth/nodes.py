"""The growing list of points that a compiled algorithm writes."""

import numpy as np

from virtualneuron.arrays import Records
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
    sizes = [len(nodes) for nodes in neurites.values()]
    nodes = np.concatenate(list(neurites.values()))
    values = np.column_stack([nodes[name] for name in ("x", "y", "z", "diameter")])
    if not max(np.abs(values).max(initial=0), soma_diameter) <= LARGEST_COORDINATE or (
        np.isnan(values).any()
    ):
        raise ModelError(
            "The cell's size overflowed. Give soma_diameter, the lengths and the diameters a max, "
            "and look for a taper so negative that branches thicken without end."
        )
    values = np.round(values, DECIMALS) + 0.0
    offsets = np.repeat(np.cumsum(sizes) - sizes, sizes)
    return Morphology(
        values[:, :3],
        np.maximum(values[:, 3], round(min_diameter, DECIMALS)),
        np.repeat(list(neurites), sizes),
        np.where(nodes["parent"] < 0, -1, nodes["parent"] + offsets),
        nodes["phase"] * PHASE_UNIT if "phase" in (nodes.dtype.names or ()) else 0,
        soma=Soma.sphere(np.zeros(3), np.round(max(soma_diameter, min_diameter), DECIMALS)),
    )
