"""What lies beyond a cut end, learnt by slicing the real cells at random."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.growth.hybrid_v1.skeleton import SHORTEST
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


def describe_cuts(
    arbor: Arbor, kept: Bools, cuts: Ints, whole_tips: Bools, overshoots: Floats | float = 0.0
) -> Floats:
    """A row of `INPUTS` for each cut, which lies `overshoots` before its point."""
    paths, widths = arbor.paths + SHORTEST, np.maximum(arbor.diameters, _THINNEST)
    paths[cuts] -= overshoots
    firsts = arbor.branches.first[arbor.branches.of_point[cuts]]
    so_far = np.maximum(paths[cuts] - (arbor.paths - arbor.lengths)[firsts], 0)
    ways = arbor.ends[cuts] - arbor.starts[firsts]
    tips = whole_tips if whole_tips.any() else kept
    columns = [
        np.log(paths[cuts]),
        paths[cuts] / max(paths[kept].max(), paths[cuts].max()),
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
    contexts, outputs = [np.empty((0, len(INPUTS)))], [np.empty((0, 4))]
    path_sums = sum_over_subtree(arbor.parents, arbor.paths * arbor.is_tip)
    lengths = sum_over_subtree(arbor.parents, arbor.lengths)
    sizes = sum_over_subtree(arbor.parents, np.ones(len(lengths))).astype(np.int64)
    for _ in range(slices):
        heights = arbor.ends @ rng.standard_normal(3)
        level = heights.max() * rng.uniform(_NEAREST, _FARTHEST)
        kept = sum_from_root(arbor.parents, heights > level) == 0
        cuts = np.flatnonzero(~kept & (arbor.parents >= 0) & kept[arbor.parents])
        if not len(cuts):
            continue
        rises = heights[cuts] - heights[arbor.parents[cuts]]
        overshoots = arbor.lengths[cuts] * (heights[cuts] - level) / rises
        at_cuts, tips = arbor.paths[cuts] - overshoots, arbor.tips_below[cuts]
        # The first of a subtree's points is followed by all the others.
        farthest = np.array([arbor.paths[cut : cut + sizes[cut]].max() for cut in cuts]) - at_cuts
        reach, cable = (
            path_sums[cuts] / tips - at_cuts,
            lengths[cuts] - arbor.lengths[cuts] + overshoots,
        )
        farthest += 1e-9
        contexts.append(describe_cuts(arbor, kept, cuts, arbor.is_tip & kept, overshoots))
        outputs.append(
            np.column_stack(
                [np.log(cable + 1e-9), np.log(tips), farthest / (cable + 1e-9), reach / farthest]
            )
        )
    return {"beyond": (np.vstack(contexts), np.vstack(outputs))}
