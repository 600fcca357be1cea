"""Turning straight branches into curves, by halving them again and again.

Each new vertex is drawn as a bend of the span that it halves. For long spans several bends are
drawn, and one is chosen by how it keeps clear of other branches.
"""

import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints, Record, Records
from virtualneuron.growth.hybrid.geometry import (
    ORIGIN,
    TINY,
    Axes,
    Y,
    at_bearing,
    at_corner,
    axes_of,
    between,
    distance,
    flag,
    in_axes,
    minus,
    move,
    norm,
    place,
    versus,
)
from virtualneuron.growth.hybrid.networks import (
    N_KINDS,
    NO_GAINS,
    choose,
    draw_number,
    draw_vector,
    predict,
    prime,
    score,
    show,
)
from virtualneuron.growth.hybrid.skeleton import (
    NONE,
    SOMA,
    clearance,
    crossings,
    gather,
    look_about,
    offer,
    sibling_of,
)
from virtualneuron.growth.vectors import Vector, dot, times, unit
from virtualneuron.kernels import inner_kernel, kernel

VERTEX = np.dtype(
    [
        *((name, np.float64) for name in ("x", "y", "z", "diameter")),
        # Its neighbours on the branch among the vertices placed so far.
        ("previous", np.int64),
        ("next", np.int64),
    ]
)
SPAN = np.dtype(
    [
        *((name, np.int64) for name in ("node", "low", "high", "level")),
        # The size of the bend that made it, and a running mean of those before.
        *((name, np.float64) for name in ("across", "out", "usual")),
    ]
)
COURSES, SCALES = 5, 9
_NEAR_BRANCHES, _NEAR_SEGMENTS, _LEVELS_WITH_CHOICE = 6, 8, 3
_UNEVEN = 0.4
_LEAST_BEND = 0.01  # radians
_FARTHEST_ROOT = 0.9  # of the way to the stem's end


class CurveHabits(NamedTuple):
    is_apical: float
    is_axon: float
    detour: float
    slack: float
    tremor: float
    depth_meander: float
    steepness: float
    step_spread: float
    local_amplitude: float
    local_tilt: float
    remote_amplitude: float
    remote_tilt: float


class RootInputs(NamedTuple):
    radius: float
    share_of_tips: float
    stems: float
    up_along: float
    up_across: float
    up_out: float
    steepness: float


class SegmentsInputs(NamedTuple):
    steps: float
    chord: float
    is_stem: float
    is_terminal: float
    tips: float
    steepness: float
    radius: float


class BendInputs(NamedTuple):
    """Vectors are in the axes of the span."""

    unit: float
    before_along: float
    before_across: float
    before_out: float
    before_length: float
    after_along: float
    after_across: float
    after_out: float
    after_length: float
    beside_along: float
    beside_across: float
    beside_out: float
    outward_along: float
    outward_across: float
    outward_out: float
    up_along: float
    up_across: float
    up_out: float
    steepness: float
    from_soma: float
    from_fork: float
    to_fork: float
    to_tip: float
    segments: float
    imbalance: float
    spacing: float
    level: float
    branch_over_usual: float
    branch_over_reach: float
    last_across: float
    last_out: float
    usual_bend: float
    tips: float
    share_of_parent: float
    radius: float


class CourseInputs(NamedTuple):
    level: float
    chord: float
    is_terminal: float
    to_tip: float
    from_fork: float
    bend: float
    steepness: float
    straight_clearance: float
    middle_clearance: float
    first_clearance: float
    second_clearance: float
    crossings: float


class Span(NamedTuple):
    start: Vector
    end: Vector
    axes: Axes
    unit: float  # the size of bend that its surroundings suggest


@kernel
def curve_habits(traits: Record, kind: int) -> CurveHabits:
    return CurveHabits(
        is_apical=flag(kind == 1),
        is_axon=flag(kind == 2),
        detour=math.log(traits["detour"] + 0.002),
        slack=math.log(traits["slack"] + 0.002),
        tremor=math.log(traits["tremor"]),
        depth_meander=math.log(traits["depth_meander"]),
        steepness=math.log(traits["steepness"]),
        step_spread=math.log(traits["step_spread"]),
        local_amplitude=traits["local_amplitude"],
        local_tilt=traits["local_tilt"],
        remote_amplitude=traits["remote_amplitude"],
        remote_tilt=traits["remote_tilt"],
    )


@kernel
def begin_curves(rules: Record, all_traits: Records) -> None:
    for kind in range(N_KINDS):
        if all_traits[kind]["tips"]:
            habits = curve_habits(all_traits[kind], kind)
            prime(rules["root"], kind, habits)
            prime(rules["segments"], kind, habits)
            prime(rules["bend"], kind, habits)
            prime(rules["course"], kind, habits)


@inner_kernel
def usual_chord(traits: Record) -> float:
    return float(traits["length"] / (2 * traits["tips"] - traits["stems"]))


@inner_kernel
def root_inputs(stem: Record, traits: Record) -> RootInputs:
    axes = axes_of(place(stem), Y)
    return RootInputs(
        math.log(stem["chord"] / traits["root"] + TINY),
        stem["tips"] / traits["tips"],
        math.log(traits["stems"]),
        *in_axes(axes, Y),
        abs(axes.along[2]),
    )


@inner_kernel
def segments_inputs(node: Record, start: Vector, traits: Record) -> SegmentsInputs:
    chord = distance(start, place(node)) + TINY
    return SegmentsInputs(
        steps=math.log(chord / traits["step"] + 1),
        chord=math.log(chord / usual_chord(traits) + 0.01),
        is_stem=flag(node["parent"] == SOMA),
        is_terminal=flag(node["tips"] == 1),
        tips=math.log(node["tips"]),
        steepness=abs(node["z"] - start[2]) / chord,
        radius=versus(norm(start), traits["reach"] / 2),
    )


@inner_kernel
def _draw_root(network: Record, stem: Record, traits: Record, rng: np.random.Generator) -> Vector:
    if traits["root"] <= 0:
        return ORIGIN
    show(network, 0, root_inputs(stem, traits))
    predict(network, stem["kind"])
    log_radius, across, out = draw_vector(network, NO_GAINS, rng)
    radius = min(traits["root"] * math.exp(log_radius), _FARTHEST_ROOT * stem["chord"])
    return at_bearing(axes_of(place(stem), Y), (radius, across, out))


@kernel
def plan_vertices(
    rules: Record, all_traits: Records, nodes: Records, order: Ints, rng: np.random.Generator
) -> tuple[Records, int]:
    """Draw where each branch starts, and its segments. Gives the starts, and the vertices needed."""
    starts, count = np.zeros(len(order), VERTEX), 0
    for row, index in enumerate(order):
        node = nodes[index]
        traits, start = all_traits[node["kind"]], place(nodes[node["parent"]])
        if node["parent"] == SOMA:
            start = _draw_root(rules["root"], node, traits, rng)
        move(starts[row], start)
        show(rules["segments"], 0, segments_inputs(node, start, traits))
        predict(rules["segments"], node["kind"])
        steps = distance(start, place(node)) / traits["step"] + 1
        segments = steps * math.exp(min(draw_number(rules["segments"], rng), 2.0))
        node["first"], node["segments"] = count, max(round(min(segments, 1e9)), 1)
        count += node["segments"] + 1
    return starts, count


@inner_kernel
def first_spans(nodes: Records, order: Ints, vertices: Records, spans: Records) -> int:
    """Link the ends of each branch, and queue those that need more. Gives their number."""
    count = 0
    for index in order:
        low = nodes[index]["first"]
        high = low + nodes[index]["segments"]
        vertices[low]["next"], vertices[high]["previous"] = high, low
        if high - low > 1:
            span, count = spans[count], count + 1
            span["node"], span["low"], span["high"] = index, low, high
    return count


@inner_kernel
def halve(spans: Records, row: int, count: int, vertices: Records, corner: Vector) -> int:
    """Link the middle vertex of a span, and queue its halves. Gives the new length of the queue."""
    span, (_, across, out) = spans[row], corner
    low, middle, high = span["low"], middle_of(spans[row]), span["high"]
    vertices[low]["next"] = vertices[high]["previous"] = middle
    vertices[middle]["previous"], vertices[middle]["next"] = low, high
    size = math.sqrt(math.sqrt(across**2 + out**2))
    for first, last in ((low, middle), (middle, high)):
        if last - first > 1:
            half, count = spans[count], count + 1
            half["node"], half["low"], half["high"] = span["node"], first, last
            half["across"], half["out"], half["level"] = abs(across), abs(out), span["level"] + 1
            half["usual"] = (span["usual"] + size) / 2 if span["level"] else size
    return count


@inner_kernel
def middle_of(span: Record) -> int:
    return int(span["low"] + span["high"]) // 2


@inner_kernel
def scale_of(span: Record) -> int:
    """0 for a span of two or three segments, and one more for each doubling."""
    scale, segments = 0, span["high"] - span["low"]
    while segments >= 4 and scale < SCALES - 1:
        scale, segments = scale + 1, segments // 2
    return scale


@inner_kernel
def _first_step(node: Record, vertices: Records) -> Vector:
    start = vertices[node["first"]]
    return minus(place(vertices[start["next"]]), place(start))


@inner_kernel
def _veer(axes: Axes, neighbour: Vector, chord: float) -> Vector:
    """A neighbouring segment's direction. Its share of the turn toward it falls with its length."""
    along, across, out = in_axes(axes, unit(neighbour, ORIGIN))
    share = chord / (chord + max(norm(neighbour), chord / 2))
    return along, across * share, out * share


@inner_kernel
def bend_of(shape: Span, corner: Vector) -> Vector:
    """What the network draws: not the turn but twice its half's tangent, which cannot run away."""
    ratio, across, out = corner
    turn = math.sqrt(across**2 + out**2) + TINY
    factor = 2 * math.tan(min(turn, 3.0) / 2) / turn / shape.unit
    return ratio, across * factor, out * factor


@inner_kernel
def draw_bend(network: Record, shape: Span, gains: Vector, rng: np.random.Generator) -> Vector:
    """As a corner."""
    ratio, across, out = draw_vector(network, gains, rng)
    size = math.sqrt(across**2 + out**2) + TINY
    factor = 2 * math.atan(size * shape.unit / 2) / size
    return ratio, across * factor, out * factor


@inner_kernel
def show_span(
    network: Record, span: Record, nodes: Records, vertices: Records, traits: Record
) -> Span:
    node, low, high = nodes[span["node"]], vertices[span["low"]], vertices[span["high"]]
    start, end, parent = place(low), place(high), nodes[node["parent"]]
    at_start = span["low"] == node["first"]
    at_end = span["high"] == node["first"] + node["segments"]
    is_stem, is_terminal = node["parent"] == SOMA, node["daughter"] == NONE

    before, beside, after = start, ORIGIN, ORIGIN
    if not at_start:
        before = minus(start, place(vertices[low["previous"]]))
    elif not is_stem:
        last = vertices[parent["first"] + parent["segments"]]
        before = minus(start, place(vertices[last["previous"]]))
        beside = unit(_first_step(nodes[sibling_of(nodes, span["node"])], vertices), ORIGIN)
    if not at_end:
        after = minus(place(vertices[high["next"]]), end)
    elif not is_terminal:
        one = nodes[node["daughter"]]
        first, second = (
            _first_step(one, vertices),
            _first_step(nodes[one["next_sibling"]], vertices),
        )
        share = (one["tips"] / node["tips"] + 0.5) / 2
        direction = between(unit(second, ORIGIN), unit(first, ORIGIN), share)
        after = times(direction, math.sqrt(norm(first) * norm(second)))

    chord, middle, count = (
        distance(start, end),
        between(start, end, 0.5),
        span["high"] - span["low"],
    )
    axes = axes_of(minus(end, start), before)
    share_of_parent = 1.0 if is_stem else node["tips"] / parent["tips"]
    lead, trail = _veer(axes, before, chord), _veer(axes, after, chord)
    usual = _LEAST_BEND + math.sqrt(traits["detour"]) / 3 + (span["across"] + span["out"]) / 6
    usual += (abs(lead[1]) + abs(lead[2]) + abs(trail[1]) + abs(trail[2])) / 3
    # Where points are evenly spaced, this would dictate the bend, and errors would crumple it.
    spacing = versus(chord, count * traits["step"]) * flag(traits["step_spread"] > _UNEVEN)
    inputs = BendInputs(
        math.log(usual),
        lead[0],
        lead[1] / usual,
        lead[2] / usual,
        versus(norm(before), chord),
        trail[0],
        trail[1] / usual,
        trail[2] / usual,
        versus(norm(after), chord),
        *in_axes(axes, beside),
        *in_axes(axes, unit(middle, ORIGIN)),
        *in_axes(axes, Y),
        abs(axes.along[2]),
        flag(at_start & is_stem),
        flag(at_start & (not is_stem)),
        flag(at_end & (not is_terminal)),
        flag(at_end & is_terminal),
        math.log(count),
        count % 2 / count,
        spacing,
        versus(float(span["level"]), 2.0),
        versus(node["chord"], usual_chord(traits)),
        versus(node["chord"], traits["reach"] / 3),
        span["across"] / usual,
        span["out"] / usual,
        span["usual"],
        versus(float(node["tips"]), 3.0),
        share_of_parent,
        versus(norm(middle), traits["reach"] / 2),
    )
    show(network, 0, inputs)
    return Span(start, end, axes, usual)


@inner_kernel
def has_choice(span: Record, shape: Span, traits: Record) -> bool:
    is_long = distance(shape.start, shape.end) > usual_chord(traits) / 2
    return bool(span["level"] < _LEVELS_WITH_CHOICE and is_long)


@inner_kernel
def survey_span(
    span: Record, shape: Span, nodes: Records, vertices: Records, lists: Records, stack: Ints
) -> Record:
    """The segments of other branches, as they are so far, that lie nearest to a span's middle."""
    branches, segments, middle = lists[0], lists[1], between(shape.start, shape.end, 0.5)
    look_about(branches, middle, _NEAR_BRANCHES)
    gather(branches, nodes, 0, N_KINDS, stack)
    look_about(segments, middle, _NEAR_SEGMENTS)
    for row in range(branches["count"]):
        index = branches["node"][row]
        if index != span["node"]:
            vertex = nodes[index]["first"]
            while vertex < nodes[index]["first"] + nodes[index]["segments"]:
                following = vertices[vertex]["next"]
                offer(segments, index, place(vertices[vertex]), place(vertices[following]))
                vertex = following
    found: Record = segments
    return found


@inner_kernel
def course_inputs(
    span: Record, node: Record, shape: Span, middle: Vector, near: Record, traits: Record
) -> CourseInputs:
    start, end, chord = shape.start, shape.end, distance(shape.start, shape.end)
    offset, scale = minus(middle, between(start, end, 0.5)), chord / 6
    return CourseInputs(
        level=float(span["level"]),
        chord=math.log(chord / usual_chord(traits)),
        is_terminal=flag(node["tips"] == 1),
        to_tip=flag(node["tips"] == 1 and span["high"] == node["first"] + node["segments"]),
        from_fork=flag(span["low"] == node["first"]),
        bend=versus(math.hypot(dot(offset, shape.axes.across), dot(offset, shape.axes.out)), scale),
        steepness=versus(abs(offset[2]), scale),
        straight_clearance=versus(near["gap"][0] if near["count"] else 2 * chord, scale),
        middle_clearance=versus(clearance(near, middle, middle, NONE, 2 * chord), scale),
        first_clearance=versus(
            clearance(near, between(start, middle, 0.4), middle, NONE, chord), scale
        ),
        second_clearance=versus(
            clearance(near, middle, between(middle, end, 0.6), NONE, chord), scale
        ),
        crossings=crossings(near, start, middle, NONE) + crossings(near, middle, end, NONE),
    )


@kernel
def bend_branches(
    rules: Record,
    all_traits: Records,
    nodes: Records,
    order: Ints,
    starts: Records,
    vertices: Records,
    gains: Floats,
    lists: Records,
    rng: np.random.Generator,
) -> None:
    for row, index in enumerate(order):
        node = nodes[index]
        move(vertices[node["first"]], place(starts[row]))
        move(vertices[node["first"] + node["segments"]], place(node))
    spans, stack = np.zeros(len(vertices), SPAN), np.empty(len(nodes), np.int64)
    scores, corners = np.empty(COURSES), [ORIGIN] * COURSES
    row, count = 0, first_spans(nodes, order, vertices, spans)
    while row < count:
        span = spans[row]
        node = nodes[span["node"]]
        traits = all_traits[node["kind"]]
        shape = show_span(rules["bend"], span, nodes, vertices, traits)
        predict(rules["bend"], node["kind"])
        own = gains[node["kind"], :, scale_of(span)]
        gain = own[0], own[1], own[2]
        if has_choice(span, shape, traits):
            near = survey_span(span, shape, nodes, vertices, lists, stack)
            for option in range(COURSES):
                corners[option] = draw_bend(rules["bend"], shape, gain, rng)
                middle = at_corner(shape.start, shape.end, shape.axes, corners[option])
                show(rules["course"], 0, course_inputs(span, node, shape, middle, near, traits))
                scores[option] = score(rules["course"], node["kind"])
            corner = corners[choose(scores, COURSES, rng)]
        else:
            corner = draw_bend(rules["bend"], shape, gain, rng)
        move(vertices[middle_of(span)], at_corner(shape.start, shape.end, shape.axes, corner))
        row, count = row + 1, halve(spans, row, count, vertices, corner)
