"""Reading a traced arbor into a skeleton, and measuring its traits."""

from typing import Any, NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.growth.hybrid_v1 import diameters, fork_angles, shaping, topology_data
from virtualneuron.growth.hybrid_v1.meander import meander_traits
from virtualneuron.growth.hybrid_v1.skeleton import BRANCH, SHORTEST, UP, knot_places, tally
from virtualneuron.growth.hybrid_v1.traits import TRAITS_DTYPE
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.transforms import selected
from virtualneuron.morphology.traversal import nearest_marked
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.geometry import mean, norms

_THINNEST = 0.05  # µm, in place of a diameter of zero


class Tracing(NamedTuple):
    """One cell's trees of one type."""

    arbor: Arbor
    skeleton: Records
    traits: Any


def tracing_of(cell: Morphology, code: int) -> Tracing | None:
    chosen = cell.types == code
    if not cell.lengths[chosen].any():
        return None
    arbor = Arbor.of(cell if chosen.all() else selected(cell, chosen))
    skeleton = skeleton_of(arbor)
    return Tracing(arbor, skeleton, traits_of(arbor, skeleton))


def skeleton_of(arbor: Arbor) -> Records:
    """A fork of three or more becomes a row of forks with the shortest branches between."""
    traced = arbor.branches
    sources, parents, tips, is_link = _binary_rows(traced.parents, arbor.tips_below[traced.last])
    rows = np.zeros(len(sources), BRANCH)
    rows["parent"], rows["tips"], rows["sibling"] = parents, tips, -1
    majors = np.flatnonzero(tips > 1) + 1
    minors = majors + 2 * tips[majors] - 1
    rows["sibling"][majors], rows["sibling"][minors] = minors, majors

    own = ~is_link
    rows["segments"] = traced.fragments[sources] * own
    rows["length"] = np.maximum(traced.lengths[sources] * own, SHORTEST)
    tally(rows)
    chords = traced.chords[sources] * own[:, None]
    rows["span"] = norms(chords)
    rows["start"] = arbor.ends[traced.last[sources]] - chords
    # A branch of no length heads as its parent does, and such a stem away from the soma.
    chords = np.where(((rows["span"] == 0) & (parents < 0))[:, None], rows["start"], chords)
    headed = nearest_marked(parents, (rows["span"] > 0) | (parents < 0))
    rows["heading"] = _units(chords[headed], np.array(UP))
    for name, points in (("first", traced.first_with_length), ("last", traced.last)):
        rows[name] = _units(arbor.steps[points[sources]] * own[:, None], rows["heading"])
    widths = _widths(arbor)[sources]
    rows["widths"] = np.where(is_link[:, None], widths[:, -1:], widths)
    return rows


def traits_of(arbor: Arbor, skeleton: Records) -> Any:
    """NaN where the trees are too simple to have a trait."""
    traits = np.full(1, np.nan, TRAITS_DTYPE).view(np.recarray)[0]
    topology_data.measure_traits(skeleton, traits)
    shaping.measure_traits(skeleton, traits)
    fork_angles.measure_traits(skeleton, traits)
    diameters.measure_traits(skeleton, traits)
    traits.root = 0
    if arbor.soma_area:
        radius = np.sqrt(arbor.soma_area / np.pi) / 2
        roots = arbor.distances[arbor.parents < 0] / radius
        # A tree that leaves another neurite far out says nothing about the stems.
        traits.root = np.minimum(roots, 3 * np.quantile(roots, 0.5, method="lower")).mean()
    traits.step = arbor.lengths.sum() / np.count_nonzero(arbor.lengths)
    traits.detour = 1 - mean(arbor.branches.contractions)
    traits.jitter, traits.bow, traits.depth_meander = meander_traits(arbor)
    return traits


def _binary_rows(parents: Ints, tips: Ints) -> tuple[Ints, Ints, Ints, Any]:
    """Per row: the traced branch, the parent's row, the tips, and whether it only links forks."""
    daughters: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for branch in np.argsort(-tips, kind="stable").tolist():
        daughters[parents[branch]].append(branch)
    rows: list[tuple[int, int, int, bool]] = []
    # (tips, traced branch, daughters still to hang from it or None for all, parent's row)
    stack: list[tuple[int, int, list[int] | None, int]]
    stack = [(tips[stem], stem, None, -1) for stem in reversed(daughters[-1])]
    while stack:
        count, branch, rest, parent = stack.pop()
        row = len(rows)
        rows.append((branch, parent, count, rest is not None))
        if count > 1:
            *others, least = rest or daughters[branch]
            stack.append((tips[least], least, None, row))
            source, link = (others[0], None) if len(others) == 1 else (branch, others)
            stack.append((count - tips[least], source, link, row))
    sources, new_parents, new_tips, is_link = np.array(rows).T.copy()
    return sources, new_parents, new_tips, is_link.astype(bool)


def _units(vectors: Floats, fallback: Floats) -> Floats:
    sizes = norms(vectors)[:, None]
    return np.where(sizes > 0, vectors / np.where(sizes > 0, sizes, 1), fallback)


def _widths(arbor: Arbor) -> Floats:
    """Per branch, the log diameter at each knot."""
    first, last = arbor.branches.first, arbor.branches.last
    # A little length for every point keeps repeated ones in order.
    along = np.cumsum(arbor.lengths + 1e-6)
    places = (
        along[first, None]
        + knot_places(arbor.branches.fragments) * (along[last] - along[first])[:, None]
    )
    widths: Floats = np.log(np.maximum(np.interp(places, along, arbor.diameters), _THINNEST))
    return widths
