"""What the rules of topology are fitted to: the same contexts, read from real skeletons."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.hybrid_v1 import topology
from virtualneuron.growth.hybrid_v1.rules import new_slate, note
from virtualneuron.growth.hybrid_v1.skeleton import side_of
from virtualneuron.growth.hybrid_v1.topology import RANGES, describe_stem, log_odds_of
from virtualneuron.kernels import kernel

_STEM_ORDERS = 3


def measure_traits(branches: Records, traits: Any) -> None:
    traits.stems, traits.tips = (branches["parent"] < 0).sum(), (branches["tips"] == 1).sum()
    traits.length, traits.reach, traits.farthest, unevenness = topology.paths(branches)
    traits.unevenness = unevenness if traits.tips > 1 else math.nan
    traits.asymmetry = topology.asymmetry(branches)
    traits.shortest = branches["length"][branches["segments"] > 0].min()


def stem_rows(branches: Records, traits: Any, rng: np.random.Generator) -> dict[str, Any]:
    """Stems have no order, so a few random ones are taken."""
    stems, slate = branches[branches["parent"] < 0], new_slate()
    n_inputs, n_path_inputs = len(topology.STEM_INPUTS), len(topology.STEM_PATH_INPUTS)
    sizes, paths = [], []
    for _ in range(_STEM_ORDERS):
        tips = rng.permutation(stems["tips"]).tolist()
        for place, own in enumerate(tips[:-1]):
            stems_left, tips_left = len(tips) - place, sum(tips[place:])
            describe_stem(stems_left, tips_left, 1, traits, slate)
            share = (own - rng.random()) / (tips_left - stems_left + 1)
            # Even from 0 to 1 if every division of the tips were as likely as any other.
            sizes.append([*slate["context"][:n_inputs], 1 - (1 - share) ** (stems_left - 1)])
    for stem in stems:
        describe_stem(len(stems), int(traits.tips), stem["tips"], traits, slate)
        outputs = (
            math.log(stem["farthest"] / traits.farthest),
            log_odds_of(stem["reach"], stem["farthest"]),
        )
        paths.append([*slate["context"][:n_path_inputs], *outputs])
    return {
        "stem_tips": np.hsplit(np.reshape(sizes, (-1, n_inputs + 1)), [n_inputs]),
        "stem_paths": np.hsplit(np.array(paths), [n_path_inputs]),
    }


def fork_rows(branches: Records, traits: Any) -> dict[str, Any]:
    tips = branches["tips"][branches["tips"] > 1]
    contexts, outputs = np.empty((len(tips), len(topology.SIDE_INPUTS))), np.empty((len(tips), 4))
    features = np.zeros((len(tips), 2 * len(RANGES), len(topology.SPLIT_FEATURES)))
    offsets = np.full(features.shape[:2], -np.inf)
    _observe(branches, traits, new_slate(), contexts, features, offsets, outputs)
    fractions, sides, side_reaches, side_paths = outputs.T
    of_sides, free = contexts.copy(), tips > 2
    of_sides[:, len(topology.BRANCH_INPUTS)] = side_paths
    return {
        "fraction": (contexts[:, : len(topology.BRANCH_INPUTS)], fractions),
        "split": (contexts[free, : len(topology.SPLIT_INPUTS)], features[free], offsets[free]),
        "side": (contexts, sides),
        "side_reach": (of_sides, side_reaches),
    }


@kernel
def _observe(
    branches: Records,
    traits: Any,
    slate: Any,
    contexts: Floats,
    features: Floats,
    offsets: Floats,
    outputs: Floats,
) -> None:
    row = 0
    for index in range(len(branches)):
        branch = branches[index]
        if branch.tips == 1:
            continue
        topology.describe_side(branches, index, traits, slate)
        note(contexts, row, slate)
        side = branches[side_of(branches, index)]
        outputs[row, 0] = log_odds_of(branch.length, branch.farthest)
        outputs[row, 1] = log_odds_of(side.farthest, branches[side.sibling].farthest)
        outputs[row, 2] = log_odds_of(side.reach, side.farthest) if side.tips > 1 else math.nan
        outputs[row, 3] = math.log(side.farthest / traits.farthest)

        topology.describe_splits(branch.tips, features[row], offsets[row])
        chosen = 1 - branches[index + 1].leads
        while RANGES[chosen // 2 + 1] <= branch.tips - branches[index + 1].tips:
            chosen += 2
        offsets[row, 0], offsets[row, chosen] = offsets[row, chosen], offsets[row, 0]
        for feature in range(features.shape[2]):
            first = features[row, 0, feature]
            features[row, 0, feature], features[row, chosen, feature] = (
                features[row, chosen, feature],
                first,
            )
        row += 1
