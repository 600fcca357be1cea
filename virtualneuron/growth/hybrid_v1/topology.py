"""Which branches there are, and how long: budgets of tips and of path, handed down the tree.

A subtree has its tips, the longest path to them, and the mean path. At a fork one daughter, the
leader, carries the longest path on. The other, the side branch, draws budgets of its own, and the
leader gets what is left. So a trunk with obliques and a tuft needs no rules of its own.
"""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.hybrid_v1.least_squares import improve, nudged, to_slopes
from virtualneuron.growth.hybrid_v1.rules import draw, log_odds, pick, weigh
from virtualneuron.growth.hybrid_v1.skeleton import BRANCH, SHORTEST, share_of_tips, side_of, tally
from virtualneuron.kernels import kernel

STEM_INPUTS = ("log stems", "log tips a stem", "sharing", "reach over farthest")
STEM_PATH_INPUTS = (*STEM_INPUTS, "log of its tips over the mean", "unbranched")
BRANCH_INPUTS = (
    *("log tips", "1 / tips", "log farthest", "path", "stem", "on the main path"),
    *("log share of tips", "log tips of the cell", "sharing", "evenness", "unevenness of the cell"),
    *("path on the main path", "evenness on the main path", "log cable a tip"),
    *("log farthest of the cell", "share of the cell's tips"),
)
SPLIT_INPUTS = (*BRANCH_INPUTS, "log farthest left")
SIDE_INPUTS = (*SPLIT_INPUTS, "side's share of the tips", "log of the side's tips", "side is a tip")
SPLIT_FEATURES = (
    *("minor has 1 tip", "minor has 2", "log of its tips", "partition"),
    *("minor leads", "side's share of the tips"),
)
_PARTITION = SPLIT_FEATURES.index("partition")

# The minor daughter's tips are chosen among these ranges, then evenly within one.
RANGES = np.array([1, 2, 3, 4, 5, 7, 10, 14, 20, 30, 45, 70, 110, 200, 500, 2**40])
_MOST_TRIES, _GOOD_ENOUGH = 10, 3.0
# The misses that count as one.
_IN_ASYMMETRY, _IN_LENGTH, _IN_REACH = 0.03, 0.1, 0.07
_LEAN_PER_MISS = 7.0
_EARLIER, _LONGER_SIDES, _EARLIER_ON_MAIN = range(3)
_RELUCTANCE, _STEPS, _LONGEST_STEP = np.array([6.0, 15.0, 6.0]), 3, 0.8


@kernel
def grow_topology(rules: Any, traits: Any, slate: Any, rng: np.random.Generator) -> Records:
    """The best of a few tries at the traits' asymmetry, length and reach, then made to fit."""
    size = 2 * int(traits.tips) - int(traits.stems)
    best, trial = np.zeros(size, BRANCH), np.zeros(size, BRANCH)
    least, lean, strictness = np.inf, 0.0, math.sqrt(max(size / 100, 1.0))
    for attempt in range(_MOST_TRIES):
        _divide_among_stems(trial, rules, traits, slate, rng)
        hand_down(trial, rules, traits, slate, lean, rng)
        length, reach, _, _ = paths(trial)
        miss = traits.asymmetry - asymmetry(trial) if traits.tips > traits.stems + 2 else 0.0
        misses = (strictness * miss / _IN_ASYMMETRY) ** 2
        misses += (math.log(length / traits.length) / _IN_LENGTH) ** 2
        misses += (math.log(reach / traits.reach) / _IN_REACH) ** 2
        if attempt == 0 or misses < least:
            best, trial, least = trial, best, misses
        if least < _GOOD_ENOUGH:
            break
        lean += _LEAN_PER_MISS * miss
    _meet_length(best, traits)
    return best


@kernel
def hand_down(
    branches: Records, rules: Any, traits: Any, slate: Any, lean: float, rng: np.random.Generator
) -> None:
    """Fill in all below the stems. `lean` adds to the log odds of uneven forks."""
    features = np.empty((2 * len(RANGES), len(SPLIT_FEATURES)))
    for index in range(len(branches)):
        branch = branches[index]
        branch.length = branch.farthest
        if branch.tips == 1:
            continue
        _describe_branch(branches, index, traits, slate)
        branch.length *= share_from(draw(rules.fraction, slate, rng))
        _add_split(branch, traits, slate)
        weigh(rules.split, slate)
        slate.weights[_PARTITION] += lean
        count = describe_splits(branch.tips, features, slate.odds)
        for candidate in range(count):
            slate.odds[candidate] += log_odds(slate, features, candidate)
        which, minor_leads = divmod(pick(slate, count, rng), 2)
        low, high = RANGES[which], min(RANGES[which + 1], branch.tips // 2 + 1)
        fewer = low + int(rng.random() * (high - low))

        major, minor = index + 1, index + 2 * (branch.tips - fewer)
        for own, other, tips in ((major, minor, branch.tips - fewer), (minor, major, fewer)):
            daughter = branches[own]
            daughter.parent, daughter.sibling, daughter.tips = index, other, tips
            daughter.leads = (own == minor) == (minor_leads == 1)
            daughter.on_main = daughter.leads * branch.on_main
            daughter.path = branch.path + branch.length
        _budget_daughters(branches, index, rules, traits, slate, rng)


@kernel
def _budget_daughters(
    branches: Records, index: int, rules: Any, traits: Any, slate: Any, rng: np.random.Generator
) -> None:
    branch, side = branches[index], branches[side_of(branches, index)]
    leader = branches[side.sibling]
    leader.farthest = max(branch.farthest - branch.length, SHORTEST)
    _add_side(branch, side, slate)
    side.reach = side.farthest = leader.farthest * share_from(draw(rules.side, slate, rng))
    if side.tips > 1:
        slate.context[len(BRANCH_INPUTS)] = math.log(side.farthest / traits.farthest)
        side.reach *= share_from(draw(rules.side_reach, slate, rng))
    leader.reach = (
        (branch.reach - branch.length) * branch.tips - side.reach * side.tips
    ) / leader.tips


@kernel
def _divide_among_stems(
    branches: Records, rules: Any, traits: Any, slate: Any, rng: np.random.Generator
) -> None:
    index, tips_left, main, paths_left = 0, int(traits.tips), 0, traits.reach * traits.tips
    for stems_left in range(int(traits.stems), 0, -1):
        stem, most = branches[index], tips_left - stems_left + 1
        stem.parent, stem.sibling, stem.path, stem.tips = -1, -1, 0.0, most
        stem.leads = stem.on_main = 0
        if stems_left > 1:
            describe_stem(stems_left, tips_left, 1, traits, slate)
            level = min(max(draw(rules.stem_tips, slate, rng), 0.0), 1.0)
            share = 1 - (1 - level) ** (1 / (stems_left - 1))
            stem.tips = max(min(most, 1 + int(most * share)), 1)
        describe_stem(int(traits.stems), int(traits.tips), stem.tips, traits, slate)
        stem.farthest = traits.farthest * math.exp(draw(rules.stem_paths, slate, rng))
        stem.reach = stem.farthest * (share_from(slate.drawn[1]) if stem.tips > 1 else 1)
        main = index if stem.farthest > branches[main].farthest else main
        paths_left -= stem.reach * stem.tips
        index, tips_left = index + 2 * stem.tips - 1, tips_left - stem.tips
    stem = branches[main]
    stem.farthest, stem.leads, stem.on_main = traits.farthest, 1, 1
    stem.reach += paths_left / max(stem.tips, traits.tips / 2)


@kernel
def share_from(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -12.0), 12.0)))


@kernel
def _meet_length(branches: Records, traits: Any) -> None:
    """Fork earlier or later, and lengthen or shorten the side branches. Then scale."""
    forks, sides = np.empty(len(branches)), np.empty(len(branches))
    for index in range(len(branches)):
        branch = branches[index]
        if branch.tips > 1:
            side = branches[side_of(branches, index)]
            forks[index] = branch.farthest / branch.length - 1
            sides[index] = branches[side.sibling].farthest / side.farthest - 1
    settings, trial, misses = np.zeros(3), np.zeros(3), np.empty((4, 3))
    for attempt in range(_STEPS + 1):
        for row in range(0 if attempt < _STEPS else len(settings), len(misses)):
            nudged(settings, row, trial)
            _redivide(branches, forks, sides, trial)
            length, reach, _, unevenness = paths(branches)
            misses[row, 0] = math.log(length / traits.length) / 0.02
            misses[row, 1] = math.log(reach / traits.reach) / 0.02
            misses[row, 2] = math.log((unevenness + 0.01) / (traits.unevenness + 0.01)) / 0.2
        if attempt < _STEPS:
            to_slopes(misses)
            improve(settings, misses, _RELUCTANCE, _LONGEST_STEP)
    scale = traits.length / paths(branches)[0]
    for branch in branches:
        branch.length = max(branch.length * scale, traits.shortest)
    tally(branches)


@kernel
def _redivide(branches: Records, forks: Floats, sides: Floats, settings: Floats) -> None:
    earlier, shorter = math.exp(settings[_EARLIER]), math.exp(-settings[_LONGER_SIDES])
    on_main = earlier * math.exp(settings[_EARLIER_ON_MAIN])
    for index in range(len(branches)):
        branch = branches[index]
        branch.length = branch.farthest
        if branch.tips > 1:
            branch.length /= 1 + forks[index] * (on_main if branch.on_main else earlier)
            side = branches[side_of(branches, index)]
            leader = branches[side.sibling]
            leader.farthest = max(branch.farthest - branch.length, SHORTEST)
            side.farthest = leader.farthest / (1 + sides[index] * shorter)
            side.path = leader.path = branch.path + branch.length


@kernel
def asymmetry(branches: Records) -> float:
    total = forks = 0.0
    for index in range(len(branches)):
        tips = branches[index].tips
        if tips > 1:
            total += (2 * branches[index + 1].tips - tips) / max(tips - 2, 1)
            forks += 1
    return total / forks


@kernel
def paths(branches: Records) -> tuple[float, float, float, float]:
    """All cable, and of the paths to the tips the mean, the longest, and the SD over the mean."""
    cable = tips = total = squares = longest = 0.0
    for branch in branches:
        cable += branch.length
        if branch.tips == 1:
            path = branch.path + branch.length
            tips, total, squares = tips + 1, total + path, squares + path**2
            longest = max(longest, path)
    return cable, total / tips, longest, math.sqrt(max(squares * tips / total**2 - 1, 0))


@kernel
def _sharing(traits: Any) -> float:
    """How much of their paths the tips share: 0 for none."""
    return 1 - math.log(traits.length / traits.reach + 1) / math.log(traits.tips + 1)


@kernel
def describe_stem(stems: int, tips: int, own_tips: int, traits: Any, slate: Any) -> None:
    context = slate.context
    context[0], context[1] = math.log(stems), math.log(tips / stems)
    context[2], context[3] = _sharing(traits), traits.reach / traits.farthest
    context[4], context[5] = math.log(own_tips * stems / tips), own_tips == 1


@kernel
def _describe_branch(branches: Records, index: int, traits: Any, slate: Any) -> None:
    branch, context = branches[index], slate.context
    context[0], context[1] = math.log(branch.tips), 1 / branch.tips
    context[2] = math.log(branch.farthest / traits.farthest)
    context[3], context[4], context[5] = (
        branch.path / traits.farthest,
        branch.parent < 0,
        branch.on_main,
    )
    context[6] = math.log(share_of_tips(branches, index, traits.tips))
    context[7], context[8] = math.log(traits.tips), _sharing(traits)
    # The mean path to its tips other than the farthest, over the farthest.
    others = (branch.reach * branch.tips - branch.farthest) / (branch.tips - 1)
    context[9], context[10] = min(max(others / branch.farthest, 0.0), 1.0), traits.unevenness
    context[11], context[12] = context[3] * branch.on_main, context[9] * branch.on_main
    context[13] = math.log(traits.length / traits.tips / traits.farthest)
    context[14], context[15] = math.log(traits.farthest), branch.tips / traits.tips


@kernel
def _add_split(branch: Any, traits: Any, slate: Any) -> None:
    slate.context[16] = math.log(max(branch.farthest - branch.length, SHORTEST) / traits.farthest)


@kernel
def _add_side(branch: Any, side: Any, slate: Any) -> None:
    context = slate.context
    context[17], context[18] = side.tips / branch.tips, math.log(side.tips)
    context[19] = side.tips == 1


@kernel
def describe_splits(tips: int, features: Floats, log_counts: Floats) -> int:
    """Two candidates for each range: the major leads, or the minor. Gives how many there are."""
    count = 0
    while RANGES[count // 2] <= tips // 2:
        low, high = RANGES[count // 2], min(RANGES[count // 2 + 1] - 1, tips // 2)
        middle, minor_leads = (low + high) / 2, count % 2
        features[count, 0], features[count, 1] = low == 1, low == 2
        features[count, 2] = math.log(middle)
        features[count, 3] = (tips - 2 * middle) / max(tips - 2, 1)
        features[count, 4] = minor_leads * (2 * low < tips)
        features[count, 5] = (tips - middle if minor_leads else middle) / tips
        log_counts[count] = math.log(high - low + 1 - 0.5 * (2 * high == tips))
        count += 1
    return count
