"""From grown branches to a morphology."""

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints, Record, Records
from virtualneuron.growth.hybrid.geometry import TINY, distance, minus, move, place, versus
from virtualneuron.growth.hybrid.networks import N_KINDS
from virtualneuron.growth.hybrid.parameters import Parameters
from virtualneuron.growth.hybrid.skeleton import SOMA
from virtualneuron.growth.hybrid.traits import KINDS, THINNEST_EXTENT
from virtualneuron.growth.nodes import DECIMALS
from virtualneuron.growth.vectors import dot, plus
from virtualneuron.kernels import kernel
from virtualneuron.morphology import Morphology, NeuriteType, Soma

_AXON = KINDS.index(NeuriteType.AXON)
_SNAPS_WITHIN = 0.1  # about a fifth of the diameter
_NO_JOINT, _FEW_TIPS = -1, 3


def assembled(
    nodes: Records,
    order: Ints,
    vertices: Records,
    traits: Records,
    soma_diameter: float,
    parameters: Parameters,
) -> Morphology:
    _meet_traits(nodes, order, vertices, traits)
    joints = np.full(len(nodes), _NO_JOINT)
    stems = order[nodes["parent"][order] == SOMA]
    if parameters.shared_root:
        joints[stems[1:]] = nodes["first"][stems[0]]
    elif traits[_AXON]["offshoot"] > 0 and len(axons := stems[nodes["kind"][stems] == _AXON]):
        joints[axons[0]] = _move_onto_dendrite(nodes[axons[0]], vertices)
    points, diameters, kinds, parents = _rows(nodes, order, vertices, joints)
    for code, own in parameters.neurites().items():
        if own.usual_diameters:
            usual = np.array(own.usual_diameters) * own.knobs.diameter
            _snap(diameters, kinds == KINDS.index(code), usual)
    least = round(parameters.min_diameter, DECIMALS)
    return Morphology(
        points.round(DECIMALS) + 0.0,
        np.maximum(diameters.round(DECIMALS), least),
        np.array(KINDS)[kinds],
        parents,
        soma=Soma.sphere((0, 0, 0), round(max(soma_diameter, least), DECIMALS)),
    )


@kernel
def meet_extents(nodes: Records, order: Ints, all_traits: Records) -> None:
    """Scale each arbor along its thin axes toward its extents, since small errors add up there."""
    totals, means, squares = np.zeros(N_KINDS), np.zeros((N_KINDS, 3)), np.zeros((N_KINDS, 3))
    for index in order:
        node = nodes[index]
        kind, start, end = node["kind"], place(nodes[node["parent"]]), place(node)
        totals[kind] += node["chord"]
        for axis in range(3):
            means[kind, axis] += node["chord"] * (start[axis] + end[axis]) / 2
            squares[kind, axis] += (
                node["chord"] * (start[axis] ** 2 + start[axis] * end[axis] + end[axis] ** 2) / 3
            )
    factors = np.ones((N_KINDS, 3))
    for kind in range(N_KINDS):
        traits = all_traits[kind]
        wanted = traits["width"], traits["height"], traits["depth"]
        for axis in range(3 if traits["tips"] > _FEW_TIPS else 0):
            variance = squares[kind, axis] / totals[kind] - (means[kind, axis] / totals[kind]) ** 2
            thinness = (1 - wanted[axis] ** 2 / dot(wanted, wanted)) ** 4
            factors[kind, axis] = min(wanted[axis] ** 2 / max(variance, TINY), 2.0) ** (
                thinness / 2
            )
    for index in order:
        node, own = nodes[index], factors[nodes[index]["kind"]]
        move(node, (node["x"] * own[0], node["y"] * own[1], node["z"] * own[2]))
        node["chord"] = distance(place(node), place(nodes[node["parent"]]))
        for axis in range(3):
            node["low"][axis] *= own[axis]
            node["high"][axis] *= own[axis]


@kernel
def _meet_traits(nodes: Records, order: Ints, vertices: Records, all_traits: Records) -> None:
    """Give each arbor its mean diameter exactly, and flatten it if it is to be flat."""
    lengths, widths, roots = np.zeros(N_KINDS), np.zeros(N_KINDS), np.zeros(N_KINDS)
    for index in order:
        node = nodes[index]
        roots[node["kind"]] += vertices[node["first"]]["diameter"] * (node["parent"] == SOMA)
        for vertex in range(node["first"], node["first"] + node["segments"]):
            near, far = vertices[vertex], vertices[vertex + 1]
            length = distance(place(near), place(far))
            lengths[node["kind"]] += length
            widths[node["kind"]] += length * (near["diameter"] + far["diameter"]) / 2
    for index in order:
        node = nodes[index]
        traits = all_traits[node["kind"]]
        widening = traits["diameter"] * lengths[node["kind"]] / widths[node["kind"]]
        for vertex in range(node["first"], node["first"] + node["segments"] + 1):
            own = vertices[vertex]
            own["diameter"] *= widening
            own["x"] *= traits["width"] > 2 * THINNEST_EXTENT
            own["y"] *= traits["height"] > 2 * THINNEST_EXTENT
            own["z"] *= traits["depth"] > 2 * THINNEST_EXTENT
        if node["parent"] == SOMA:
            wanted = traits["stems"] * traits["stem_diameter"] * traits["diameter"]
            vertices[node["first"]]["diameter"] *= wanted / (widening * roots[node["kind"]])


@kernel
def _snap(diameters: Floats, chosen: Bools, usual: Floats) -> None:
    for row in range(len(diameters)):
        nearest, least = diameters[row], _SNAPS_WITHIN
        for value in usual[: len(usual) * chosen[row]]:
            gap = abs(versus(diameters[row], value))
            if gap < least:
                nearest, least = value, gap
        diameters[row] = nearest


@kernel
def _move_onto_dendrite(stem: Record, vertices: Records) -> int:
    """Start the first axon at the nearest vertex of a dendrite, and give that vertex."""
    root, joint, least = place(vertices[stem["first"]]), _NO_JOINT, np.inf
    for vertex in range(stem["first"]):  # the dendrites come first
        own = vertices[vertex]
        # A branch's ends are passed over, as an axon there would make a threefold branch point.
        is_inner = own["previous"] == vertex - 1 and own["next"] == vertex + 1
        gap = distance(place(own), root)
        if is_inner and gap < least:
            joint, least = vertex, gap
    if joint != _NO_JOINT:
        shift = minus(place(vertices[joint]), root)
        for step in range(stem["segments"]):
            own = vertices[stem["first"] + step]
            move(own, plus(place(own), shift, 1 - step / stem["segments"]))
    return joint


@kernel
def _rows(
    nodes: Records, order: Ints, vertices: Records, joints: Ints
) -> tuple[Floats, Floats, Ints, Ints]:
    """Points, diameters, kinds and parents. `joints` has the vertex that a stem hangs from."""
    size, count = len(vertices), 0
    points, diameters = np.empty((size, 3)), np.empty(size)
    kinds, parents, rows = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    for index in order:
        node, parent, above = nodes[index], nodes[nodes[index]["parent"]], -1
        if node["parent"] != SOMA:
            above = rows[parent["first"] + parent["segments"]]
        elif joints[index] != _NO_JOINT:
            above = rows[joints[index]]
        for vertex in range(node["first"] + (above >= 0), node["first"] + node["segments"] + 1):
            points[count, 0], points[count, 1], points[count, 2] = place(vertices[vertex])
            diameters[count], kinds[count] = vertices[vertex]["diameter"], node["kind"]
            parents[count], rows[vertex] = above, count
            above, count = count, count + 1
    return points[:count], diameters[:count], kinds[:count], parents[:count]
