"""Diameters at a few places along each branch, from the tips and the path that lie beyond."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.hybrid_v1.least_squares import improve, nudged, to_slopes
from virtualneuron.growth.hybrid_v1.rules import draw
from virtualneuron.growth.hybrid_v1.skeleton import KNOTS, is_major, knot_place, share_of_tips
from virtualneuron.kernels import kernel

INPUTS = (
    *("log tips", "terminal", "major", "log share of tips", "log length", "log path", "log reach"),
    *("log diameter at the fork", "log stem_diameter", "log tip_diameter", "log daughter_ratio"),
    *("log parent_ratio", "log end_ratio", "log tips times log tip_diameter"),
    *("farthest", "on the main path"),
)
# Corrections, and how much of one reaches each knot from a branch's start or its end.
_CONTRAST, _AT_STEMS, _AT_TIPS, _AFTER_FORKS, _BEFORE_FORKS, _BETWEEN_SIBLINGS = range(6)
_FROM_START, _FROM_END = (1 - KNOTS) ** 6, KNOTS**2
_RELUCTANCE = np.array([10.0, 10.0, 30.0, 30.0, 30.0, 10.0])
_STEPS, _LONGEST_STEP = 2, 0.7
_LAST = len(KNOTS) - 1


@kernel
def draw_widths(
    branches: Records, rules: Any, traits: Any, slate: Any, rng: np.random.Generator
) -> None:
    for index in range(len(branches)):
        branch = branches[index]
        _describe(branches, index, traits, slate)
        draw(rules.stem_widths if branch.parent < 0 else rules.widths, slate, rng)
        for knot in range(len(KNOTS)):
            branch.widths[knot] = math.log(traits.diameter) + slate.drawn[knot]


@kernel
def meet_traits(branches: Records, traits: Any) -> None:
    drawn, scale = np.empty((len(branches), len(KNOTS))), math.log(mean_diameter(branches))
    for index in range(len(branches)):
        for knot in range(len(KNOTS)):
            drawn[index, knot] = branches[index].widths[knot] - scale
    _mark_steady(branches, drawn, traits.steadiness)
    settings, trial = np.zeros(len(_RELUCTANCE)), np.zeros(len(_RELUCTANCE))
    misses = np.empty((len(settings) + 1, 5))
    for attempt in range(_STEPS):
        for row in range(len(settings) if attempt else 0, len(misses)):
            nudged(settings, row, trial)
            _correct(branches, drawn, trial, traits)
            _, stem, tip, daughters, parents, ends = _summary(branches)
            misses[row, 0] = math.log(stem / traits.stem_diameter) / 0.04
            misses[row, 1] = math.log(tip / traits.tip_diameter) / 0.02
            misses[row, 2] = math.log(daughters / traits.daughter_ratio) / 0.02
            misses[row, 3] = math.log(parents / traits.parent_ratio) / 0.01
            misses[row, 4] = (ends - traits.end_ratio) / 0.01
        if not attempt:
            to_slopes(misses)
        improve(settings, misses, _RELUCTANCE, _LONGEST_STEP)
    _correct(branches, drawn, settings, traits)


@kernel
def _correct(branches: Records, drawn: Floats, settings: Floats, traits: Any) -> None:
    scale, contrast = math.log(traits.diameter), max(1 + settings[_CONTRAST], 0.0)
    thinnest = math.log(min(traits.thinnest, traits.tip_diameter))
    thickest = math.log(max(traits.thickest, 1.2 * traits.stem_diameter))
    for index in range(len(branches)):
        branch, at_start, width = branches[index], settings[_AT_STEMS], 0.0
        if branch.parent >= 0:
            gap = drawn[index, 0] - drawn[branch.sibling, 0]
            at_start, width = settings[_AFTER_FORKS], branches[branch.parent].widths[_LAST]
            at_start += max(settings[_BETWEEN_SIBLINGS], -1.0) * contrast * gap / 2
        at_end = settings[_AT_TIPS if branch.tips == 1 else _BEFORE_FORKS]
        for knot in range(len(KNOTS)):
            if not branch.steady[knot]:
                width = contrast * drawn[index, knot] + at_start * _FROM_START[knot]
                width = scale + min(max(width + at_end * _FROM_END[knot], thinnest), thickest)
            branch.widths[knot] = width


@kernel
def _mark_steady(branches: Records, drawn: Floats, share: float) -> None:
    """Tracers change the diameter only when it is clearly off, so the least steps are dropped."""
    low, high = 0.0, 0.7
    for _ in range(8):
        least = (low + high) / 2
        if _share_steady(branches, least) < share:
            low = least
        else:
            high = least
    kept = np.empty(len(branches))
    for index in range(len(branches)):
        branch = branches[index]
        before = kept[branch.parent] if branch.parent >= 0 else np.inf
        for knot in range(len(KNOTS)):
            one_point = knot > 0 and branch.segments == 1 and branch.parent >= 0
            branch.steady[knot] = one_point or abs(drawn[index, knot] - before) < low
            before = before if branch.steady[knot] else drawn[index, knot]
        kept[index] = before


@kernel
def _share_steady(branches: Records, least: float) -> float:
    steady = daughters = 0.0
    for branch in branches:
        if branch.parent >= 0:
            steady += abs(branch.widths[0] - branches[branch.parent].widths[_LAST]) < least
            daughters += 1
    return steady / daughters


@kernel
def _summary(branches: Records) -> tuple[float, float, float, float, float, float]:
    """The traits from diameter to end_ratio."""
    length = area = stems = at_stems = tips = at_tips = daughters = parents = kept = 0.0
    for index in range(len(branches)):
        branch, widths = branches[index], branches[index].widths
        first = near = math.exp(widths[0])
        for knot in range(_LAST):
            far = near if widths[knot + 1] == widths[knot] else math.exp(widths[knot + 1])
            share = knot_place(branch.segments, knot + 1) - knot_place(branch.segments, knot)
            area += branch.length * share * (near + far) / 2
            near = far
        length, at_fork = length + branch.length, first
        if branch.tips == 1:
            tips, at_tips = tips + 1, at_tips + near
        if branch.parent < 0:
            stems, at_stems = stems + 1, at_stems + first
        else:
            before = branches[branch.parent].widths[_LAST]
            at_fork = first if before == widths[0] else math.exp(before)
            parents += first / at_fork / 2
        if is_major(branches, index):
            daughters += math.exp(abs(widths[0] - branches[branch.sibling].widths[0]))
        kept += near / at_fork
    mean, forks = area / length, tips - stems
    stem, tip = at_stems / stems / mean, at_tips / tips / mean
    return mean, stem, tip, daughters / forks, parents / forks, kept / len(branches)


@kernel
def mean_diameter(branches: Records) -> float:
    return _summary(branches)[0]


@kernel
def _describe(branches: Records, index: int, traits: Any, slate: Any) -> None:
    branch, context = branches[index], slate.context
    context[0], context[1] = math.log(branch.tips), branch.tips == 1
    context[2] = is_major(branches, index)
    context[3] = math.log(share_of_tips(branches, index, traits.tips))
    context[4] = math.log(branch.length / traits.reach)
    context[5] = math.log(branch.path / traits.reach + 0.05)
    context[6] = math.log(branch.reach / traits.reach)
    context[7] = context[8] = math.log(traits.stem_diameter)
    if branch.parent >= 0:
        context[7] = branches[branch.parent].widths[_LAST] - math.log(traits.diameter)
    context[9], context[10] = math.log(traits.tip_diameter), math.log(traits.daughter_ratio)
    context[11], context[12] = math.log(traits.parent_ratio), math.log(traits.end_ratio)
    context[13] = context[0] * context[9]
    context[14], context[15] = branch.farthest / traits.farthest, branch.on_main
