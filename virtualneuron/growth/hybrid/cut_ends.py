"""What lies beyond a cut end, learnt by slicing the real cells at random."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.growth.hybrid.skeleton import SHORTEST
from virtualneuron.morphology.traversal import sum_from_root, sum_over_subtree
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.geometry import dots, mean, norms

INPUTS = (
    *("log path", "path over the longest left", "log path over that of whole tips"),
    *("log diameter", "log diameter over the mean", "log diameter over that of whole tips"),
    *("log order", "log of its branch so far", "outwardness", "share of tips that are cut"),
    "log of all that is left",
)
_NEAREST, _FARTHEST = 0.1, 0.85  # of the way from the soma to the last point
_THINNEST = 0.05  # µm


def describe_cuts(arbor: Arbor, kept: Bools, cuts: Ints, whole_tips: Bools) -> Floats:
    """A row of `INPUTS` for each cut end, from the `kept` points alone."""
    paths, widths = arbor.paths + SHORTEST, np.maximum(arbor.diameters, _THINNEST)
    # A branch's last point may be a fork, of which nothing is known here.
    branch_starts = (arbor.paths - arbor.lengths)[arbor.branches.first][
        arbor.branches.of_point[cuts]
    ]
    so_far = arbor.paths[cuts] - branch_starts
    ways = arbor.ends[cuts] - arbor.starts[arbor.branches.first][arbor.branches.of_point[cuts]]
    tips = whole_tips if whole_tips.any() else kept
    columns = [
        np.log(paths[cuts]),
        paths[cuts] / paths[kept].max(),
        np.log(paths[cuts] / paths[tips].mean()),
        np.log(widths[cuts]),
        np.log(widths[cuts] / mean(widths[kept], arbor.lengths[kept] + 1e-9)),
        np.log(widths[cuts] / widths[tips].mean()),
        np.log(arbor.orders[cuts]),
        np.log(so_far + 1),
        dots(ways, arbor.ends[cuts]) / (norms(ways) * arbor.distances[cuts] + 1e-9),
        np.full(len(cuts), len(cuts) / (len(cuts) + whole_tips.sum())),
        np.full(len(cuts), math.log(arbor.lengths[kept].sum() + 1)),
    ]
    return np.column_stack(columns)


def cut_rows(arbor: Arbor, slices: int, rng: np.random.Generator) -> dict[str, Any]:
    contexts, outputs = [np.empty((0, len(INPUTS)))], [np.empty((0, 3))]
    path_sums = sum_over_subtree(arbor.parents, arbor.paths * arbor.is_tip)
    lengths = sum_over_subtree(arbor.parents, arbor.lengths)
    for _ in range(slices):
        heights = arbor.ends @ rng.standard_normal(3)
        beyond = heights > heights.max() * rng.uniform(_NEAREST, _FARTHEST)
        kept = sum_from_root(arbor.parents, beyond) == 0
        firsts = np.flatnonzero(~kept & (arbor.parents >= 0) & kept[arbor.parents])
        firsts = firsts[(arbor.n_children[arbor.parents[firsts]] == 1) & (lengths[firsts] > 0)]
        if not len(firsts):
            continue
        cuts, tips = arbor.parents[firsts], arbor.tips_below[firsts]
        # The first of a subtree's points is followed by all the others.
        stops = firsts + sum_over_subtree(arbor.parents, np.ones(len(kept)))[firsts].astype(
            np.int64
        )
        farthest = np.array([arbor.paths[a:b].max() for a, b in zip(firsts, stops, strict=True)])
        farthest, reach = farthest - arbor.paths[cuts], path_sums[firsts] / tips - arbor.paths[cuts]
        contexts.append(describe_cuts(arbor, kept, cuts, arbor.is_tip & kept))
        outputs.append(np.column_stack([np.log(tips), np.log(farthest), reach / farthest]))
    return {"beyond": (np.vstack(contexts), np.vstack(outputs))}
