"""The habits of a cut cell, which a repair carries on."""

from typing import Any

import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.growth.hybrid_v1.diameters import mean_diameter
from virtualneuron.growth.hybrid_v1.meander import meander_traits
from virtualneuron.growth.hybrid_v1.skeleton import BRANCH, SHORTEST, UP, knot_places, tally
from virtualneuron.morphology import Morphology
from virtualneuron.morphology.transforms import selected
from virtualneuron.morphology.traversal import nearest_marked
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.geometry import mean, norms

_THINNEST = 0.05  # µm, in place of a diameter of zero


def own_traits(cell: Morphology, code: int) -> dict[str, float]:
    """Those that a cut leaves as they were. NaN where the trees are too simple to have one."""
    chosen = cell.types == code
    arbor = Arbor.of(cell if chosen.all() else selected(cell, chosen))
    skeleton = _skeleton_of(arbor)
    bent = skeleton[skeleton["segments"] > 1]
    cosines = (bent["last"] * bent["heading"]).sum(axis=1)
    return {
        "step": arbor.lengths.sum() / np.count_nonzero(arbor.lengths),
        "detour": 1 - mean(arbor.branches.contractions),
        **dict(zip(("jitter", "bow", "depth_meander"), meander_traits(arbor), strict=True)),
        "wobble": np.degrees(np.arccos(cosines.clip(-1, 1))).mean() if len(bent) else np.nan,
        "diameter": mean_diameter(skeleton),
    }


def _skeleton_of(arbor: Arbor) -> Records:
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
