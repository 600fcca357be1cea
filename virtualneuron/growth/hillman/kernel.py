"""Hillman's rule: grow a branch, taper it, then fork if it is thick enough and else end."""

import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Records
from virtualneuron.growth.distributions.sampling import draw
from virtualneuron.growth.meander import meander
from virtualneuron.growth.nodes import (
    FINISHED,
    TOO_MANY_FORKS,
    TOO_MANY_POINTS,
    new_nodes,
    set_node,
    with_room,
)
from virtualneuron.growth.tropism import steered
from virtualneuron.growth.vectors import Frame, Vector, plus, rolled, stem_frame, times, turned
from virtualneuron.kernels import kernel


class Tip(NamedTuple):
    node: int
    position: Vector
    frame: Frame
    diameter: float


class Stretch(NamedTuple):
    length: float
    taper: float
    contraction: float
    fragments: int


@kernel
def grow_trees(
    table: Records,
    rules: np.void,
    tropisms: Records,
    rng: np.random.Generator,
    soma_radius: float,
    most_forks: int,
    most_points: int,
) -> tuple[int, int, Records]:
    """All trees of one neurite type: how it ended, the number of forks, and the nodes."""
    nodes, count, n_forks = new_nodes(), 0, 0
    n_stems = _rounded(draw(table, rules["n_stems"], rng), most_points)
    for _ in range(n_stems):
        elevation = draw(table, rules["stem_elevation"], rng)
        frame = stem_frame(elevation, draw(table, rules["stem_azimuth"], rng))
        diameter = draw(table, rules["stem_diameter"], rng)
        waiting = [Tip(count, times(frame.heading, soma_radius), frame, diameter)]
        nodes = with_room(nodes, count + 1)
        set_node(nodes, count, waiting[0].position, diameter, -1)
        count += 1

        while waiting:
            tip = waiting.pop()
            branch = _stretch(
                table, rules, rules["branch_length"], rules["taper"], most_points, rng
            )
            forks = tip.diameter * (1 - branch.taper) > draw(table, rules["threshold"], rng)
            ending = Stretch(0.0, 0.0, 1.0, 0)
            if not forks:
                ending = _stretch(
                    table,
                    rules,
                    rules["terminal_length"],
                    rules["terminal_taper"],
                    most_points,
                    rng,
                )

            needed = count + branch.fragments + ending.fragments
            if needed > most_points:
                return TOO_MANY_POINTS, n_forks, nodes[:count]
            nodes = with_room(nodes, needed)
            tip = _lay(nodes, count, tip, branch, tropisms, rng)
            _lay(nodes, count + branch.fragments, tip, ending, tropisms, rng)
            count = needed

            if forks:
                n_forks += 1
                if n_forks > most_forks:
                    return TOO_MANY_FORKS, n_forks, nodes[:count]
                thick, thin = _daughters(table, rules, tip, rng)
                waiting.append(thin)
                waiting.append(thick)
    return FINISHED, n_forks, nodes[:count]


@kernel
def _rounded(value: float, limit: int) -> int:
    return math.floor(min(value, limit + 1) + 0.5)


@kernel
def _stretch(
    table: Records,
    rules: np.void,
    length_at: int,
    taper_at: int,
    limit: int,
    rng: np.random.Generator,
) -> Stretch:
    length = draw(table, length_at, rng)
    if length == 0:
        return Stretch(0.0, 0.0, 1.0, 0)
    taper = draw(table, taper_at, rng)
    contraction = draw(table, rules["contraction"], rng)
    # One straight piece could show neither a bend nor both of its diameters.
    fewest = 1 if contraction == 1 and taper == 0 else 2
    fragments = max(fewest, _rounded(draw(table, rules["fragments"], rng), limit))
    return Stretch(length, taper, contraction, fragments)


@kernel
def _lay(
    nodes: Records,
    first: int,
    tip: Tip,
    stretch: Stretch,
    tropisms: Records,
    rng: np.random.Generator,
) -> Tip:
    """Write a stretch's fragments from `first` on, and return its end."""
    if stretch.fragments == 0:
        return tip
    parent, position, frame, diameter = tip
    forward = stretch.length * stretch.contraction / stretch.fragments
    sideways = meander(stretch.fragments, stretch.contraction, rng)
    for fragment in range(stretch.fragments):
        frame = steered(frame, position, tropisms)
        position = plus(position, frame.heading, forward)
        position = plus(position, frame.side, stretch.length * sideways[fragment])
        diameter = tip.diameter * (1 - stretch.taper * fragment / max(stretch.fragments - 1, 1))
        set_node(nodes, first + fragment, position, diameter, parent)
        parent = first + fragment
    return Tip(parent, position, frame, diameter)


@kernel
def _daughters(
    table: Records, rules: np.void, parent: Tip, rng: np.random.Generator
) -> tuple[Tip, Tip]:
    """The thick and the thin daughter, in one plane with the parent and no thicker than it."""
    ratio = draw(table, rules["daughter_ratio"], rng)
    power = draw(table, rules["rall_power"], rng)
    thick = parent.diameter * (draw(table, rules["pk"], rng) / (1 + ratio**-power)) ** (1 / power)
    thin = thick / ratio

    amplitude = draw(table, rules["amplitude"], rng)
    thick_angle = amplitude * rng.random()
    thin_angle = amplitude - thick_angle
    plane = rolled(parent.frame, draw(table, rules["torque"], rng))
    side = 1.0 if rng.random() < 0.5 else -1.0

    node, position, _, widest = parent
    return (
        Tip(node, position, turned(plane, side * thick_angle), min(thick, widest)),
        Tip(node, position, turned(plane, -side * thin_angle), min(thin, widest)),
    )
