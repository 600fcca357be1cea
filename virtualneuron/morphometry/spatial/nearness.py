"""Searches for the cable that lies nearest to given places."""

import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints
from virtualneuron.kernels import kernel
from virtualneuron.morphometry.spatial.samples import Chords

NO_BRANCH = -2  # of a place that is not on the cable; −1 is the parent of a stem
_INSET = 1e-6
_Vector = tuple[float, float, float]


class Nearest(NamedTuple):
    """Per place. NaN where there is no such cable."""

    other: Floats  # distance to any branch but its own
    unrelated: Floats  # distance to a branch that shares no bifurcation with its own
    direction: Floats  # of the chord that `other` found, not of unit length


def nearest_cable(
    places: Floats, own_branches: Ints, chords: Chords, parents: Ints, axis: Floats
) -> Nearest:
    """`parents` are the branches'. The search sweeps along `axis`, best the longest."""
    levels = (chords.starts + chords.ends) @ axis / 2
    order = np.argsort(levels)
    starts, steps = chords.starts[order], (chords.ends - chords.starts)[order]
    # Chords are drawn in a little, or rounding would choose between two that meet.
    starts, steps = starts + _INSET * steps, (1 - 2 * _INSET) * steps
    place_levels, levels = places @ axis, levels[order]
    other, unrelated, found = _sweep(
        places, place_levels, np.searchsorted(levels, place_levels), own_branches, starts, steps,
        levels, chords.branches[order], parents, np.abs(steps @ axis).max(initial=0) / 2,
    )  # fmt: skip
    return Nearest(other, unrelated, np.vstack([steps, np.full(3, np.nan)])[found])


@kernel
def _sweep(
    places: Floats,
    place_levels: Floats,
    first_above: Ints,
    own_branches: Ints,
    starts: Floats,
    steps: Floats,
    levels: Floats,
    branches: Ints,
    parents: Ints,
    overhang: float,
) -> tuple[Floats, Floats, Ints]:
    others, unrelateds = np.full(len(places), np.nan), np.full(len(places), np.nan)
    found = np.full(len(places), -1)
    for place in range(len(places)):
        own = own_branches[place]
        parent = parents[own] if own >= 0 and parents[own] >= 0 else NO_BRANCH
        other = unrelated = reach = np.inf  # the first two are squared
        x, y, z = places[place, 0], places[place, 1], places[place, 2]
        # Outwards from the place's level, above and below together.
        for offset in range(len(levels)):
            is_done = True
            for chord in (first_above[place] + offset, first_above[place] - 1 - offset):
                if not 0 <= chord < len(levels) or abs(levels[chord] - place_levels[place]) > reach:
                    continue
                is_done = False
                squared = _squared_gap(
                    (x - starts[chord, 0], y - starts[chord, 1], z - starts[chord, 2]),
                    (steps[chord, 0], steps[chord, 1], steps[chord, 2]),
                )
                branch = branches[chord]
                if squared >= unrelated or branch == own:
                    continue
                if squared < other:
                    other, found[place] = squared, chord
                if branch != parent and parents[branch] != own and parents[branch] != parent:
                    unrelated, reach = squared, math.sqrt(squared) + overhang
            if is_done:
                break
        if other < np.inf:
            others[place] = math.sqrt(other)
        if unrelated < np.inf:
            unrelateds[place] = math.sqrt(unrelated)
    return others, unrelateds, found


@kernel
def _squared_gap(place: _Vector, step: _Vector) -> float:
    """From a place to the straight piece that runs from the origin to `step`."""
    (x, y, z), (u, v, w) = place, step
    share = min(max((x * u + y * v + z * w) / (u * u + v * v + w * w + 1e-300), 0.0), 1.0)
    return (x - share * u) ** 2 + (y - share * v) ** 2 + (z - share * w) ** 2


@kernel
def counts_within(places: Floats, radius: float) -> Floats:
    """Per place, how many of the places lie within `radius`, itself included."""
    counts = np.zeros(len(places))
    xs, ys, zs = places[:, 0].copy(), places[:, 1].copy(), places[:, 2].copy()
    for i in range(len(places)):
        count = 0
        for j in range(len(places)):
            count += (xs[i] - xs[j]) ** 2 + (ys[i] - ys[j]) ** 2 + (zs[i] - zs[j]) ** 2 < radius**2
        counts[i] = count
    return counts


@kernel
def spanning_length(roots: Floats, nodes: Floats) -> float:
    """Of the shortest forest that joins every node to some root, by Prim's algorithm."""
    xs, ys, zs = nodes[:, 0].copy(), nodes[:, 1].copy(), nodes[:, 2].copy()
    squared = np.full(len(nodes), np.inf)  # from each waiting node to the forest
    waiting, total = len(nodes), 0.0
    for joined in range(len(roots) + len(nodes)):
        if joined < len(roots):
            x, y, z = roots[joined, 0], roots[joined, 1], roots[joined, 2]
        else:
            best = 0
            for node in range(waiting):
                if squared[node] < squared[best]:
                    best = node
            x, y, z = xs[best], ys[best], zs[best]
            total += math.sqrt(squared[best])
            waiting -= 1
            xs[best], ys[best], zs[best] = xs[waiting], ys[waiting], zs[waiting]
            squared[best] = squared[waiting]
        for node in range(waiting):
            new = (xs[node] - x) ** 2 + (ys[node] - y) ** 2 + (zs[node] - z) ** 2
            squared[node] = min(squared[node], new)
    return total
