"""What the wiring's networks are shown. The order of the fields is part of the file format.

Lengths are compared with the spacing of the targets, so that the rules hold at any size.
"""

import math
from typing import NamedTuple

from virtualneuron.arrays import Record, Records
from virtualneuron.growth.hybrid.geometry import (
    ORIGIN,
    TINY,
    Axes,
    Y,
    axes_of,
    between,
    clamp,
    corner_of,
    distance,
    flag,
    gap_to_point,
    heading,
    in_axes,
    minus,
    norm,
    place,
    projection,
    versus,
)
from virtualneuron.growth.hybrid.skeleton import (
    NONE,
    SOMA,
    Lineage,
    clearance,
    crossings,
    end_of,
    lineage_of,
    sibling_of,
    start_of,
)
from virtualneuron.growth.vectors import Vector, cross, dot, plus, unit
from virtualneuron.kernels import inner_kernel, kernel

_WIDEST_GAP = 2.0  # spacings; more room than this makes no difference


class Turn(NamedTuple):
    """One target's turn to be wired."""

    kind: int
    target: Vector
    spacing: float
    size: float  # the mean distance of the tips from the soma
    step: float
    level: float  # the mean z of the targets
    thickness: float  # their SD
    done: int
    left: int  # this one included
    allowance: float  # the length that is left for each of those
    surplus: float  # all that is left, as a share of the whole
    stems_missing: int
    asymmetry_miss: float
    detour_miss: float
    root: float
    reach: float
    farthest: float


class Surroundings(NamedTuple):
    """Lists of what lies nearest to the target."""

    own: Record  # branches of its type
    foreign: Record  # branches of other types
    ahead: Record  # targets to come, each as a segment from itself to the nearest branch


class Site(NamedTuple):
    """A branch on which a new one may start, or the soma, with unit vectors of its neighbours."""

    node: int
    start: Vector
    end: Vector
    before: Vector
    beside: Vector
    after: Vector
    lineage: Lineage


class WiringHabits(NamedTuple):
    is_apical: float
    is_axon: float
    tips: float
    stems: float
    density: float
    straightness: float
    unevenness: float
    asymmetry: float
    steepness: float
    flatness: float
    remote_amplitude: float
    remote_tilt: float
    slack: float


class Progress(NamedTuple):
    steps: float
    share_done: float
    done: float
    left: float
    radius: float
    spacing: float
    allowance: float
    surplus: float
    stems_missing: float
    asymmetry_miss: float
    detour_miss: float
    nearest_own: float
    nearest_foreign: float
    room_ahead: float
    height: float


class SiteInputs(NamedTuple):
    is_soma: float
    is_stem: float
    is_terminal: float
    gap: float
    gap_over_least: float
    gap_over_allowance: float
    foot: float
    chord: float
    chord_over_gap: float
    to_start: float
    to_end: float
    ahead_of_start: float
    ahead_of_end: float
    ahead_of_parent: float
    toward_sibling: float
    toward_daughters: float
    outward: float
    branch_outward: float
    start_radius: float
    end_radius: float
    clear_of_soma: float
    detour: float
    detour_from_start: float
    path_over_reach: float
    path_over_farthest: float
    tips: float
    share_of_tips: float
    sibling_tips: float
    order: float
    asymmetry_gain: float
    clearance: float
    crossings: float
    saving: float
    own_crossings: float
    rise: float
    steepness: float


class ForkInputs(NamedTuple):
    """Shown after `SiteInputs`. Vectors are in the axes of the branch."""

    target_ratio: float
    target_across: float
    target_out: float
    before_along: float
    before_across: float
    before_out: float
    before_length: float
    beside_across: float
    beside_out: float
    after_along: float
    after_across: float
    after_out: float
    outward_across: float
    outward_out: float
    up_along: float
    up_across: float
    up_out: float
    ahead_along: float
    ahead_across: float
    ahead_out: float
    branch_steepness: float
    level_out: float
    branch_size: float


class TipInputs(NamedTuple):
    """Vectors are in the axes of the line from the branch point to the target."""

    is_soma: float
    is_terminal: float
    tips: float
    gap: float
    gap_over_allowance: float
    before_along: float
    before_across: float
    before_out: float
    before_length: float
    onward_along: float
    onward_across: float
    onward_out: float
    onward_length: float
    outward_along: float
    outward_across: float
    outward_out: float
    up_along: float
    up_across: float
    up_out: float
    ahead_along: float
    ahead_across: float
    ahead_out: float
    steepness: float
    level_out: float
    level_along: float
    fork_radius: float
    path_over_reach: float
    path_over_farthest: float


class JunctionInputs(NamedTuple):
    is_soma: float
    is_terminal: float
    tips: float
    before_length: float
    onward_length: float
    new_length: float
    added_over_allowance: float
    amplitude: float
    old_tilt: float
    new_tilt: float
    twist: float
    torque: float
    from_parent: float
    from_sibling: float
    into_daughters: float
    before_outward: float
    onward_outward: float
    new_outward: float
    new_rise: float
    new_steepness: float
    before_steepness: float
    onward_steepness: float
    clear_of_soma: float
    fork_off_level: float
    tip_off_level: float
    tip_moved: float
    tip_moved_outward: float
    tip_to_own_branch: float
    tip_clearance: float
    tip_to_targets: float
    new_clearance: float
    new_foreign_clearance: float
    old_clearance: float
    new_crossings: float
    old_crossings: float
    saving: float
    detour: float
    detour_of_others: float
    unevenness: float
    before_steps: float
    onward_steps: float
    new_steps: float
    path_over_farthest: float


@kernel
def wiring_habits(traits: Record, kind: int) -> WiringHabits:
    spread = traits["reach"] * traits["straightness"]
    return WiringHabits(
        is_apical=flag(kind == 1),
        is_axon=flag(kind == 2),
        tips=math.log(traits["tips"]),
        stems=math.log(traits["stems"]),
        density=math.log(traits["length"] / spread / math.sqrt(traits["tips"])),
        straightness=math.log(traits["straightness"]),
        unevenness=math.log(traits["farthest"] / traits["reach"]),
        asymmetry=traits["asymmetry"],
        steepness=math.log(traits["steepness"]),
        flatness=math.log(traits["depth"] / spread + 0.003),
        remote_amplitude=traits["remote_amplitude"],
        remote_tilt=traits["remote_tilt"],
        slack=math.log(traits["slack"] + 0.01),
    )


@inner_kernel
def _nearest(near: Record, otherwise: float) -> float:
    return float(near["gap"][0]) if near["count"] else otherwise


@inner_kernel
def _off_level(point: Vector, turn: Turn) -> float:
    """From −1 to 1. Slices and sheets have faces that neurites do not pass."""
    offset = point[2] - turn.level
    return offset / (abs(offset) + 2 * turn.thickness + TINY)


@inner_kernel
def progress(turn: Turn, about: Surroundings) -> Progress:
    ahead, radius = about.ahead, norm(turn.target)
    farthest_ahead = ahead["gap"][ahead["count"] - 1] if ahead["count"] else turn.size
    return Progress(
        steps=versus(turn.spacing, 20 * turn.step),
        share_done=turn.done / (turn.done + turn.left),
        done=math.log(turn.done + 1),
        left=math.log(turn.left),
        radius=radius / turn.size,
        spacing=math.log(turn.spacing / turn.size),
        allowance=math.log(turn.allowance / turn.spacing),
        surplus=turn.surplus,
        stems_missing=math.sqrt(turn.stems_missing / turn.left),
        asymmetry_miss=turn.asymmetry_miss,
        detour_miss=turn.detour_miss,
        nearest_own=versus(_nearest(about.own, radius), turn.spacing),
        nearest_foreign=versus(_nearest(about.foreign, 10 * turn.size), turn.spacing),
        room_ahead=versus(farthest_ahead, 3 * turn.spacing),
        height=turn.target[1] / (radius + TINY),
    )


@inner_kernel
def site_of(nodes: Records, index: int) -> Site:
    if index == SOMA:
        return Site(index, ORIGIN, ORIGIN, ORIGIN, ORIGIN, ORIGIN, lineage_of(nodes, index))
    node, parent = nodes[index], nodes[nodes[index]["parent"]]
    start, end, beside, after = place(parent), place(node), ORIGIN, ORIGIN
    sibling = sibling_of(nodes, index)
    if sibling != NONE:
        beside = heading(start, place(nodes[sibling]))
    daughter = node["daughter"]
    while daughter != NONE:
        share = nodes[daughter]["tips"] / node["tips"]
        after = plus(after, heading(end, place(nodes[daughter])), share)
        daughter = nodes[daughter]["next_sibling"]
    before = heading(place(nodes[parent["parent"]]), start)
    return Site(index, start, end, before, beside, after, lineage_of(nodes, index))


@inner_kernel
def _saving(ahead: Record, start: Vector, end: Vector, spacing: float) -> float:
    """How much nearer a new branch would bring the cable to the targets to come."""
    saved = 0.0
    for row in range(ahead["count"]):
        target = start_of(ahead, row)
        need = distance(target, end_of(ahead, row))
        saved += max(need - gap_to_point(start, end, target), 0.0)
    return math.sqrt(saved / spacing)


@inner_kernel
def _drift(turn: Turn, ahead: Record) -> Vector:
    """From the target toward the middle of those to come."""
    drift = ORIGIN
    for row in range(ahead["count"]):
        offset = minus(start_of(ahead, row), turn.target)
        drift = plus(drift, offset, 1 / (norm(offset) + turn.spacing) / (ahead["count"] + 2))
    return drift


@inner_kernel
def _toward_stems(nodes: Records, direction: Vector) -> float:
    closest, stem = -1.0, nodes[SOMA]["daughter"]
    while stem != NONE:
        closest = max(closest, dot(unit(place(nodes[stem]), ORIGIN), direction))
        stem = nodes[stem]["next_sibling"]
    return closest


@inner_kernel
def site_inputs(nodes: Records, site: Site, turn: Turn, about: Surroundings) -> SiteInputs:
    node, target, spacing = nodes[site.node], turn.target, turn.spacing
    start, end, chord, is_soma = site.start, site.end, node["chord"], site.node == SOMA
    foot, radius = projection(start, end, target), norm(target) + TINY
    gap = gap_to_point(start, end, target)
    # A branch point usually lies nearer to the soma than the foot of the perpendicular does.
    share = clamp(min(foot, 1.0) - 0.5 * gap / (chord + TINY), 0.2, 0.9)
    likely = between(start, end, share)
    new, along = heading(likely, target), heading(start, end)
    path = site.lineage.path + share * chord + distance(likely, target)
    probe = between(likely, target, 0.3)
    sibling_tips = nodes[node["parent"]]["tips"] - node["tips"] if node["parent"] != SOMA else 0
    toward_sibling = _toward_stems(nodes, new) if is_soma else dot(site.beside, new)
    return SiteInputs(
        is_soma=flag(is_soma),
        is_stem=flag(site.lineage.order == 1),
        is_terminal=flag(node["tips"] == 1),
        gap=math.log(gap / spacing + 0.2),
        gap_over_least=versus(gap + spacing / 4, _nearest(about.own, gap) + spacing / 4),
        gap_over_allowance=versus(gap, turn.allowance),
        foot=clamp(foot, -1.0, 2.0),
        chord=math.log(chord / spacing + 0.02),
        chord_over_gap=versus(chord, gap),
        to_start=versus(distance(start, target), 2 * spacing),
        to_end=versus(distance(end, target), 2 * spacing),
        ahead_of_start=dot(along, heading(start, target)),
        ahead_of_end=dot(along, heading(end, target)),
        ahead_of_parent=dot(site.before, heading(start, target)),
        toward_sibling=toward_sibling,
        toward_daughters=dot(site.after, heading(end, target)),
        outward=dot(new, unit(likely, new)),
        branch_outward=dot(along, unit(end, along)),
        start_radius=versus(norm(start), radius),
        end_radius=versus(norm(end), radius),
        clear_of_soma=versus(norm(end), 3 * turn.root),
        detour=math.sqrt(max(1 - radius / (path + TINY), 0.0)),
        detour_from_start=versus(site.lineage.path + distance(start, target), radius),
        path_over_reach=versus(path, turn.reach),
        path_over_farthest=min(path / turn.farthest, 2.0),
        tips=math.log(node["tips"] + 1),
        share_of_tips=node["tips"] / (turn.done + 1),
        sibling_tips=versus(float(sibling_tips), 2.0),
        order=math.log(site.lineage.order + 1),
        asymmetry_gain=site.lineage.asymmetry_gain,
        clearance=versus(
            clearance(about.own, probe, target, site.node, _WIDEST_GAP * spacing), spacing / 3
        ),
        crossings=crossings(about.own, likely, target, site.node),
        saving=_saving(about.ahead, likely, target, spacing),
        own_crossings=crossings(about.own, start, end, site.node),
        rise=new[1],
        steepness=abs(new[2]),
    )


@inner_kernel
def fork_axes(site: Site, turn: Turn) -> Axes:
    return axes_of(minus(site.end, site.start), minus(turn.target, site.start))


@inner_kernel
def fork_inputs(nodes: Records, site: Site, turn: Turn, about: Surroundings) -> ForkInputs:
    axes, node = fork_axes(site, turn), nodes[site.node]
    ratio, across, out = corner_of(site.start, site.end, axes, turn.target)
    before, beside, after = (
        in_axes(axes, site.before),
        in_axes(axes, site.beside),
        in_axes(axes, site.after),
    )
    outward = in_axes(axes, unit(between(site.start, site.end, 0.5), ORIGIN))
    up, ahead = in_axes(axes, Y), in_axes(axes, _drift(turn, about.ahead))
    return ForkInputs(
        ratio,
        across,
        out,
        *before,
        versus(nodes[node["parent"]]["chord"], node["chord"]),
        *beside[1:],
        *after,
        *outward[1:],
        *up,
        *ahead,
        abs(axes.along[2]),
        _off_level(between(site.start, site.end, 0.5), turn) * axes.out[2],
        math.log(node["chord"] / turn.size + 1e-3),
    )


@inner_kernel
def tip_axes(site: Site, fork: Vector, turn: Turn) -> Axes:
    return axes_of(minus(turn.target, fork), minus(site.end, fork))


@inner_kernel
def tip_inputs(
    nodes: Records, site: Site, fork: Vector, turn: Turn, about: Surroundings
) -> TipInputs:
    axes, tips, gap = (
        tip_axes(site, fork, turn),
        nodes[site.node]["tips"],
        distance(fork, turn.target),
    )
    path = site.lineage.path + distance(site.start, fork) + gap
    return TipInputs(
        flag(site.node == SOMA),
        flag(tips == 1),
        math.log(tips + 1),
        math.log(gap / turn.spacing + 0.1),
        versus(gap, turn.allowance),
        *in_axes(axes, heading(site.start, fork)),
        versus(distance(site.start, fork), turn.spacing),
        *in_axes(axes, heading(fork, site.end)),
        versus(distance(fork, site.end), turn.spacing),
        *in_axes(axes, unit(turn.target, ORIGIN)),
        *in_axes(axes, Y),
        *in_axes(axes, _drift(turn, about.ahead)),
        abs(axes.along[2]),
        _off_level(turn.target, turn) * axes.out[2],
        _off_level(turn.target, turn) * axes.along[2],
        versus(norm(fork), norm(turn.target)),
        versus(path, turn.reach),
        min(path / turn.farthest, 2.0),
    )


@inner_kernel
def junction_inputs(
    nodes: Records, site: Site, fork: Vector, tip: Vector, turn: Turn, about: Surroundings
) -> JunctionInputs:
    node, spacing, start, end = nodes[site.node], turn.spacing, site.start, site.end
    before, onward, new = heading(start, fork), heading(fork, end), heading(fork, tip)
    before_length, onward_length = distance(start, fork), distance(fork, end)
    new_length = distance(fork, tip)
    added = before_length + onward_length + new_length - node["chord"]
    path, outward = site.lineage.path + before_length + new_length, unit(fork, new)
    own, foreign, but, widest = about.own, about.foreign, site.node, _WIDEST_GAP * spacing
    probe, normal = between(fork, tip, 0.3), unit(cross(onward, new), ORIGIN)
    old_clearance = clearance(own, between(start, fork, 0.5), fork, but, widest)
    old_clearance = clearance(own, fork, between(fork, end, 0.5), but, old_clearance)
    tip_to_targets = widest
    for row in range(about.ahead["count"]):
        tip_to_targets = min(tip_to_targets, distance(tip, start_of(about.ahead, row)))
    amplitude = _toward_stems(nodes, new) if site.node == SOMA else dot(onward, new)
    return JunctionInputs(
        is_soma=flag(site.node == SOMA),
        is_terminal=flag(node["tips"] == 1),
        tips=math.log(node["tips"] + 1),
        before_length=math.log(before_length / spacing + 0.02),
        onward_length=math.log(onward_length / spacing + 0.02),
        new_length=math.log(new_length / spacing + 0.02),
        added_over_allowance=versus(added, turn.allowance),
        amplitude=amplitude,
        old_tilt=dot(before, onward),
        new_tilt=dot(before, new),
        twist=abs(dot(normal, before)),
        torque=abs(dot(normal, unit(cross(before, site.beside), ORIGIN))),
        from_parent=dot(site.before, before),
        from_sibling=dot(site.beside, before),
        into_daughters=dot(site.after, onward),
        before_outward=dot(before, outward),
        onward_outward=dot(onward, outward),
        new_outward=dot(new, outward),
        new_rise=new[1],
        new_steepness=abs(new[2]),
        before_steepness=abs(before[2]),
        onward_steepness=abs(onward[2]),
        clear_of_soma=versus(norm(fork), 2 * turn.root),
        fork_off_level=abs(_off_level(fork, turn)),
        tip_off_level=abs(_off_level(tip, turn)),
        tip_moved=versus(distance(tip, turn.target), spacing),
        tip_moved_outward=clamp((norm(tip) - norm(turn.target)) / spacing, -3.0, 3.0),
        tip_to_own_branch=versus(gap_to_point(fork, end, tip), spacing / 2),
        tip_clearance=versus(clearance(own, tip, tip, but, widest), spacing / 2),
        tip_to_targets=versus(tip_to_targets, spacing / 2),
        new_clearance=versus(clearance(own, probe, tip, but, widest), spacing / 4),
        new_foreign_clearance=versus(clearance(foreign, probe, tip, but, widest), spacing / 4),
        old_clearance=versus(old_clearance, spacing / 4),
        new_crossings=crossings(own, fork, tip, but),
        old_crossings=crossings(own, start, fork, but) + crossings(own, fork, end, but),
        saving=_saving(about.ahead, fork, tip, spacing),
        detour=math.sqrt(max(1 - norm(tip) / (path + TINY), 0.0)),
        detour_of_others=math.sqrt(node["tips"] * max(added - new_length, 0.0) / turn.reach),
        unevenness=abs(versus(new_length, onward_length)),
        before_steps=versus(before_length, 3 * turn.step),
        onward_steps=versus(onward_length, 3 * turn.step),
        new_steps=versus(new_length, 3 * turn.step),
        path_over_farthest=min(path / turn.farthest, 2.0),
    )
