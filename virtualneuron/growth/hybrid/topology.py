"""Which branches there are, and how long: budgets of tips and of path, handed down the tree."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.hybrid.least_squares import improve, nudged, to_slopes
from virtualneuron.growth.hybrid.rules import draw, log_odds, new_slate, note, pick, weigh
from virtualneuron.growth.hybrid.skeleton import BRANCH, SHORTEST, is_major, share_of_tips
from virtualneuron.kernels import kernel

STEM_INPUTS = ("log stems", "log tips a stem", "sharing")
STEM_REACH_INPUTS = (*STEM_INPUTS, "log of its tips over the mean", "unbranched")
BRANCH_INPUTS = (
    *("log tips", "1 / tips", "log reach", "path", "stem", "major", "log share of tips"),
    *("log tips of the cell", "sharing", "log odds of its reach in the room left", "unevenness"),
)
SPLIT_INPUTS = (*BRANCH_INPUTS, "log reach left")
DIVISION_INPUTS = (*SPLIT_INPUTS, "log ratio of the daughters' tips", "minor is a tip")
SPLIT_FEATURES = ("minor has 1 tip", "minor has 2", "log of its tips", "partition")

# The minor daughter's tips are chosen among these ranges, then evenly within one.
_RANGES = np.array([1, 2, 3, 4, 5, 7, 10, 14, 20, 30, 45, 70, 110, 180, 300, 600, 1500, 2**40])
_MOST_TRIES, _ASYMMETRY_TOLERANCE, _LEAN_PER_MISS = 12, 0.025, 7.0
_EARLIER, _APART = range(2)
_RELUCTANCE, _STEPS, _LONGEST_STEP = np.array([2.0, 4.0]), 3, 1.0
_ROOM = 1.02  # times the farthest path, which no tip passes


@kernel
def grow_topology(rules: Any, traits: Any, slate: Any, rng: np.random.Generator) -> Records:
    """Trees with the traits' stems, tips, asymmetry, length and reach."""
    size = 2 * int(traits.tips) - int(traits.stems)
    best, trial = np.zeros(size, BRANCH), np.zeros(size, BRANCH)
    least_miss, lean = np.inf, 0.0
    for _ in range(_MOST_TRIES):
        _divide_among_stems(trial, rules, traits, slate, rng)
        hand_down(trial, rules, traits, slate, lean, rng)
        miss = traits.asymmetry - asymmetry(trial) if traits.tips > traits.stems + 1 else 0.0
        if abs(miss) < least_miss:
            best, trial, least_miss = trial, best, abs(miss)
        if least_miss < max(_ASYMMETRY_TOLERANCE * min(1, 100 / size), 1 / size):
            break
        lean += _LEAN_PER_MISS * miss
    _meet_length(best, traits)
    return best


@kernel
def hand_down(
    branches: Records, rules: Any, traits: Any, slate: Any, lean: float, rng: np.random.Generator
) -> None:
    """Fill in all below the stems. `lean` adds to the log odds of uneven forks."""
    features = np.empty((1, len(SPLIT_FEATURES)))
    for index in range(len(branches)):
        branch = branches[index]
        if branch.tips == 1:
            branch.length = branch.reach
            continue
        _describe_branch(branches, index, traits, slate)
        branch.length = branch.reach / (1 + math.exp(-draw(rules.fraction, slate, rng)))
        _describe_split(branches, index, traits, slate)
        fewer = _split(branch.tips, rules.split, lean, slate, features, rng)
        major, minor = index + 1, index + 2 * (branch.tips - fewer)
        branches[major].tips, branches[minor].tips = branch.tips - fewer, fewer
        branches[major].sibling, branches[minor].sibling = minor, major
        branches[major].parent = branches[minor].parent = index
        _describe_division(branches, index, traits, slate)
        _divide_reach(branches, index, traits, math.exp(draw(rules.division, slate, rng)))


@kernel
def _divide_among_stems(
    branches: Records, rules: Any, traits: Any, slate: Any, rng: np.random.Generator
) -> None:
    index, tips_left = 0, int(traits.tips)
    for stems_left in range(int(traits.stems), 0, -1):
        stem, most = branches[index], tips_left - stems_left + 1
        stem.parent, stem.sibling, stem.path, stem.tips = -1, -1, 0.0, most
        if stems_left > 1:
            _describe_stem(stems_left, tips_left, 1, traits, slate)
            level = min(max(draw(rules.stem_tips, slate, rng), 0.0), 1.0)
            stem.tips = min(most, 1 + int(most * (1 - (1 - level) ** (1 / (stems_left - 1)))))
        _describe_stem(int(traits.stems), int(traits.tips), stem.tips, traits, slate)
        stem.length = _odds(traits.reach, _ROOM * traits.farthest)  # until it has a length
        if traits.stems > 1:
            stem.length *= math.exp(draw(rules.stem_reach, slate, rng))
        index, tips_left = index + 2 * stem.tips - 1, tips_left - stem.tips
    factor = 1.0
    for _ in range(5):
        index, total = 0, 0.0
        while index < len(branches):
            stem = branches[index]
            stem.reach = max(_ROOM * traits.farthest / (1 + 1 / (stem.length * factor)), SHORTEST)
            index, total = index + 2 * stem.tips - 1, total + stem.reach * stem.tips
        room = _ROOM * traits.farthest
        factor *= _odds(traits.reach, room) / _odds(total / traits.tips, room)


@kernel
def _odds(reach: float, room: float) -> float:
    return max(reach, 1e-6) / max(room - reach, 1e-3 * reach, 1e-9)


@kernel
def _room(branch: Any, traits: Any) -> float:
    """The path that is left between a branch's start and the limit."""
    return float(max(_ROOM * traits.farthest - branch.path, 1.001 * branch.reach))


@kernel
def _split(
    tips: int, choice: Any, lean: float, slate: Any, features: Floats, rng: np.random.Generator
) -> int:
    if tips < 4:
        return 1
    weigh(choice, slate)
    slate.weights[3] += lean
    count = 0
    while _RANGES[count] <= tips // 2:
        slate.odds[count] = _describe_range(tips, count, features, 0) + log_odds(slate, features, 0)
        count += 1
    chosen = pick(slate, count, rng)
    low, high = _RANGES[chosen], min(_RANGES[chosen + 1], tips // 2 + 1)
    return int(low + int(rng.random() * (high - low)))


@kernel
def _divide_reach(branches: Records, index: int, traits: Any, odds_ratio: float) -> None:
    """So that the sum of the paths to the tips is kept, and both daughters stay within the room.

    `odds_ratio` compares the odds of the minor's reach in that room with the major's.
    """
    branch, major = branches[index], branches[index + 1]
    minor, share = branches[major.sibling], 1 - major.tips / branch.tips
    left = max(branch.reach - branch.length, SHORTEST)
    room = max(_room(branch, traits) - branch.length, 1.001 * left)
    mean, excess = left / room, odds_ratio - 1
    # The major's share x of the room solves (1 − share)·x + share·r·x / (1 + (r − 1)·x) = mean.
    linear = 1 + excess * (share - mean)
    x = 2 * mean / (linear + math.sqrt(max(linear**2 + 4 * (1 - share) * excess * mean, 0)))
    major.reach, minor.reach = room * x, room * odds_ratio * x / (1 + excess * x)
    major.path = minor.path = branch.path + branch.length


@kernel
def _odds_ratio(branches: Records, index: int, traits: Any) -> float:
    branch, major = branches[index], branches[index + 1]
    room = _room(branch, traits) - branch.length
    return _odds(branches[major.sibling].reach, room) / _odds(major.reach, room)


@kernel
def _meet_length(branches: Records, traits: Any) -> None:
    """Fork earlier or later, which changes the cable but not the reach, and even out the paths."""
    odds, ratios = np.empty(len(branches)), np.empty(len(branches))
    for index in range(len(branches)):
        branch = branches[index]
        if branch.tips > 1:
            odds[index] = max(branch.reach / branch.length - 1, 1e-9)
            ratios[index] = math.log(_odds_ratio(branches, index, traits))
    settings, trial, misses = np.zeros(2), np.zeros(2), np.empty((3, 2))
    for attempt in range(_STEPS + 1):
        for row in range(0 if attempt < _STEPS else 2, len(misses)):
            nudged(settings, row, trial)
            earlier, apart = math.exp(trial[_EARLIER]), math.exp(trial[_APART])
            for index in range(len(branches)):
                branch = branches[index]
                branch.length = branch.reach
                if branch.tips > 1:
                    branch.length /= 1 + odds[index] * earlier
                    _divide_reach(
                        branches,
                        index,
                        traits,
                        math.exp(min(max(ratios[index] * apart, -12.0), 12.0)),
                    )
            misses[row, 0] = math.log(total_length(branches) / traits.length) / 0.03
            misses[row, 1] = (
                math.log((_paths(branches)[2] + 0.01) / (traits.unevenness + 0.01)) / 0.1
            )
        if attempt < _STEPS:
            to_slopes(misses)
            improve(settings, misses, _RELUCTANCE, _LONGEST_STEP)
    scale = traits.length / total_length(branches)
    for branch in branches:
        branch.length = max(branch.length * scale, traits.shortest)
        branch.reach, branch.path = max(branch.reach * scale, branch.length), branch.path * scale


@kernel
def total_length(branches: Records) -> float:
    total = 0.0
    for branch in branches:
        total += branch.length
    return total


@kernel
def asymmetry(branches: Records) -> float:
    total, forks = 0.0, 0.0
    for index in range(len(branches)):
        tips = branches[index].tips
        if tips > 1:
            total, forks = (
                total + (2 * branches[index + 1].tips - tips) / max(tips - 2, 1),
                forks + 1,
            )
    return total / forks


@kernel
def _paths(branches: Records) -> tuple[float, float, float]:
    """To the tips: the mean, the longest, and the SD over the mean."""
    tips = paths = squares = longest = 0.0
    for branch in branches:
        if branch.tips == 1:
            path = branch.path + branch.length
            tips, paths, squares = tips + 1, paths + path, squares + path**2
            longest = max(longest, path)
    return paths / tips, longest, math.sqrt(max(squares * tips / paths**2 - 1, 0))


def measure_traits(branches: Records, traits: Any) -> None:
    traits.stems, traits.tips = (branches["parent"] < 0).sum(), (branches["tips"] == 1).sum()
    traits.reach, traits.farthest, unevenness = _paths(branches)
    traits.length, traits.asymmetry = total_length(branches), asymmetry(branches)
    traits.unevenness = unevenness if traits.tips > 1 else math.nan


@kernel
def _sharing(traits: Any) -> float:
    """How much of their paths the tips share: 0 for none."""
    return 1 - math.log(traits.length / traits.reach + 1) / math.log(traits.tips + 1)


@kernel
def _describe_stem(stems: int, tips: int, own_tips: int, traits: Any, slate: Any) -> None:
    context = slate.context
    context[0], context[1], context[2] = math.log(stems), math.log(tips / stems), _sharing(traits)
    context[3], context[4] = math.log(own_tips * stems / tips), own_tips == 1


@kernel
def _describe_branch(branches: Records, index: int, traits: Any, slate: Any) -> None:
    branch, context = branches[index], slate.context
    context[0], context[1] = math.log(branch.tips), 1 / branch.tips
    context[2], context[3] = math.log(branch.reach / traits.reach), branch.path / traits.reach
    context[4], context[5] = branch.parent < 0, is_major(branches, index)
    context[6] = math.log(share_of_tips(branches, index, traits.tips))
    context[7], context[8] = math.log(traits.tips), _sharing(traits)
    context[9], context[10] = (
        math.log(_odds(branch.reach, _room(branch, traits))),
        traits.unevenness,
    )


@kernel
def _describe_split(branches: Records, index: int, traits: Any, slate: Any) -> None:
    _describe_branch(branches, index, traits, slate)
    left = max(branches[index].reach - branches[index].length, SHORTEST)
    slate.context[11] = math.log(left / traits.reach)


@kernel
def _describe_division(branches: Records, index: int, traits: Any, slate: Any) -> None:
    _describe_split(branches, index, traits, slate)
    more = branches[index + 1].tips
    fewer = branches[index].tips - more
    slate.context[12], slate.context[13] = math.log(more / fewer), fewer == 1


@kernel
def _describe_range(tips: int, which: int, features: Floats, row: int) -> float:
    """Sets the features of a range, and gives the log of the number of splits in it."""
    low, high = _RANGES[which], min(_RANGES[which + 1] - 1, tips // 2)
    middle = (low + high) / 2
    features[row, 0], features[row, 1] = low == 1, low == 2
    features[row, 2], features[row, 3] = math.log(middle), (tips - 2 * middle) / (tips - 2)
    return math.log(high - low + 1 - 0.5 * (2 * high == tips))


def stem_rows(branches: Records, traits: Any, rng: np.random.Generator) -> dict[str, Any]:
    """Data for the stems' rules. Stems have no order, so a few random ones are taken."""
    stems, slate = branches[branches["parent"] < 0], new_slate()
    sizes, reaches = [], []
    for _ in range(3):
        tips = rng.permutation(stems["tips"]).tolist()
        for place, own in enumerate(tips[:-1]):
            stems_left, tips_left = len(tips) - place, sum(tips[place:])
            _describe_stem(stems_left, tips_left, 1, traits, slate)
            share = (own - rng.random()) / (tips_left - stems_left + 1)
            # Even from 0 to 1 if every division of the tips were as likely as any other.
            level = 1 - (1 - share) ** (stems_left - 1)
            sizes.append([*slate["context"][: len(STEM_INPUTS)], level])
    for stem in stems if len(stems) > 1 else []:
        _describe_stem(len(stems), int(traits.tips), stem["tips"], traits, slate)
        room = _ROOM * traits.farthest
        reach = math.log(_odds(stem["reach"], room) / _odds(traits.reach, room))
        reaches.append([*slate["context"][: len(STEM_REACH_INPUTS)], reach])
    tables = (
        np.reshape(rows, (-1, len(inputs) + 1))
        for rows, inputs in ((sizes, STEM_INPUTS), (reaches, STEM_REACH_INPUTS))
    )
    return {
        name: (table[:, :-1], table[:, -1])
        for name, table in zip(("stem_tips", "stem_reach"), tables, strict=True)
    }


def fork_rows(branches: Records, traits: Any) -> dict[str, Any]:
    """Data for the rules of forks."""
    forks = np.flatnonzero(branches["tips"] > 1)
    own, ratios = branches[forks], np.empty(len(forks))
    contexts = np.empty((len(forks), len(DIVISION_INPUTS)))
    features = np.zeros((len(forks), len(_RANGES), len(SPLIT_FEATURES)))
    offsets = np.full(features.shape[:2], -np.inf)
    _observe_forks(branches, traits, new_slate(), contexts, features, offsets, ratios)
    left, free = np.maximum(own["reach"] - own["length"], SHORTEST), own["tips"] >= 4
    return {
        "fraction": (contexts[:, : len(BRANCH_INPUTS)], np.log(own["length"] / left)),
        "split": (contexts[free, : len(SPLIT_INPUTS)], features[free], offsets[free]),
        "division": (contexts, np.log(ratios)),
    }


@kernel
def _observe_forks(
    branches: Records,
    traits: Any,
    slate: Any,
    contexts: Floats,
    features: Floats,
    offsets: Floats,
    ratios: Floats,
) -> None:
    row = 0
    for index in range(len(branches)):
        tips = branches[index].tips
        if tips == 1:
            continue
        _describe_division(branches, index, traits, slate)
        note(contexts, row, slate)
        ratios[row] = _odds_ratio(branches, index, traits)
        fewer, which = tips - branches[index + 1].tips, 0
        while tips >= 4 and _RANGES[which] <= tips // 2:
            place = 0 if _RANGES[which] <= fewer < _RANGES[which + 1] else which + 1
            offsets[row, place] = _describe_range(tips, which, features[row], place)
            which += 1
        row += 1
