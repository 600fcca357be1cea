"""Tilting the wiring's choices until grown trees choose as the real ones did, on average.

A network learns from real trees, but in growth it sees its own, so its small errors add up.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from virtualneuron.arrays import Floats, Record
from virtualneuron.growth.hybrid import wiring
from virtualneuron.growth.hybrid.fitting import replay
from virtualneuron.growth.hybrid.fitting.clouds import paired_targets
from virtualneuron.growth.hybrid.fitting.examples import Examples, Teacher, completed
from virtualneuron.growth.hybrid.networks import FARTHEST_INPUT, N_KINDS
from virtualneuron.growth.hybrid.rules import LAYOUTS, Weights, packed
from virtualneuron.growth.hybrid.skeleton import NODE

TILTED = ("site", "junction")
ROUNDS, _TURNS_A_ROUND, _MOST_CELLS_A_ROUND = 5, 2500, 60
_RATE, _RIDGE = 0.7, 0.05
_TURNS_TO_TRUST = 60  # with so many real ones, a type's tilts are made at half the rate


def spread_among_options(weights: Weights, examples: Examples) -> Floats:
    """The covariance of the inputs among one choice's options, which is what a tilt acts on."""
    scores = _scores(weights, examples.inputs)
    if not len(scores):
        return np.eye(scores.shape[1])
    firsts = np.cumsum(examples.options) - examples.options
    means = np.add.reduceat(scores, firsts) / examples.options[:, None]
    offsets = scores - np.repeat(means, examples.options, axis=0)
    return offsets.T @ offsets / len(offsets)


def tilted(
    weights: dict[str, Weights],
    spreads: dict[str, Floats],
    teachers: Sequence[Teacher],
    step: Callable[[], None],
    rng: np.random.Generator,
) -> dict[str, Weights]:
    turns = sum(teacher.tracing.traits["tips"] for teacher in teachers)
    count = min(math.ceil(_TURNS_A_ROUND * len(teachers) / turns.sum()), _MOST_CELLS_A_ROUND)
    trust = (turns / (turns + _TURNS_TO_TRUST))[:, None]
    for number in range(ROUNDS):
        rules = packed(weights)[0]
        chosen = [
            teachers[i % len(teachers)] for i in np.resize(rng.permutation(len(teachers)), count)
        ]
        misses = [_misses(teacher, weights, rules, rng) for teacher in chosen]
        present = np.maximum(sum(teacher.tracing.traits["tips"] > 0 for teacher in chosen), 1)
        for name in TILTED:
            miss = sum(own[name] for own in misses) / present[:, None]
            spread = spreads[name] + _RIDGE * np.eye(len(spreads[name]))
            change = _RATE / (1 + number / 2) * trust * np.linalg.solve(spread, miss.T).T
            weights = weights | {name: weights[name] | {"tilts": weights[name]["tilts"] + change}}
        step()
    return weights


def _scores(weights: Weights, inputs: Floats) -> Floats:
    scores = (inputs[:, : len(weights["mean"])].astype(float) - weights["mean"]) * weights["per_sd"]
    return np.nan_to_num(scores).clip(-FARTHEST_INPUT, FARTHEST_INPUT)


def _misses(
    teacher: Teacher, weights: dict[str, Weights], rules: Record, rng: np.random.Generator
) -> dict[str, Floats]:
    """Per kind, the mean inputs of a cell's real choices less those of a tree for the same targets."""
    tracing, traits, lists = (
        teacher.tracing,
        completed(teacher.tracing.traits),
        wiring.new_surroundings(),
    )
    real, grown, again = np.zeros((3, 1 + 2 * int(traits["tips"].sum())), NODE)
    misses = {name: np.zeros((N_KINDS, len(LAYOUTS[name].inputs))) for name in TILTED}
    first = 1
    for kind, clouds in teacher.clouds.items():
        tips = tracing.tips(kind)
        targets, pairs = paired_targets(tracing.places(tips), clouds, kind, rng)
        wiring.wire(rules, traits[kind], targets, grown, first, lists, rng)
        every, notes = np.ones(len(tips), np.int64), np.empty(len(TILTED) * len(tips), replay.NOTE)
        for sign, source, ends, nodes in (
            (1, tracing.nodes, tips[pairs], real),
            (-1, grown, first + 2 * np.arange(len(tips)), again),
        ):
            replay.replay_wiring(
                rules,
                traits[kind],
                targets,
                source,
                ends,
                nodes,
                first,
                lists,
                every,
                replay.CHOSEN_ONLY,
                notes,
                rng,
            )
            for name in TILTED:
                inputs = notes["inputs"][notes["rule"] == list(LAYOUTS).index(name)]
                misses[name][kind] += sign * _scores(weights[name], inputs).mean(axis=0)
        first += 2 * len(tips)
    return misses
