"""Correcting what trial cells miss on average, when grown with the prototypes' own traits.

A rule learns from real trees, but in growth it sees its own, so its small errors add up.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats, Records, copied
from virtualneuron.growth.hybrid.fitting.replay import bend_sizes
from virtualneuron.growth.hybrid.fitting.tracings import Tracing, tracing_of
from virtualneuron.growth.hybrid.grower import HybridGrower
from virtualneuron.growth.hybrid.parameters import Neurite, Parameters
from virtualneuron.growth.hybrid.traits import KINDS, TRAITS
from virtualneuron.morphology import type_name

# The traits to correct, each with the most that it may be moved by.
_LIMITS = {
    **dict.fromkeys(("length", "straightness", "step"), 0.2),
    **dict.fromkeys(("remote_amplitude", "remote_tilt"), 15.0),
    "asymmetry": 0.1,
    **dict.fromkeys(("tip_diameter", "daughter_ratio", "parent_ratio", "end_ratio"), 0.3),
    "steadiness": 0.3,
}
_RATES = (1.0, 0.9, 0.6)
STEPS_TO_CORRECT = len(_RATES)
_MOST_CELLS, _FEWEST_CELLS, _POINTS_A_ROUND = 40, 10, 80_000
_MOST_TURN = 15.0  # degrees
_BENDS_TO_TRUST, _LEAST_BEND, _MOST_GAIN = 30, 0.005, 2.0


class _Trial(NamedTuple):
    """A row for each cell and kind."""

    wanted: Records
    grown: Records
    real_bends: Floats
    grown_bends: Floats

    def of_kind(self, kind: int) -> "_Trial":
        return _Trial(
            self.wanted[:, kind],
            self.grown[:, kind],
            self.real_bends[:, kind],
            self.grown_bends[:, kind],
        )


def corrected(
    parameters: Parameters, real: Sequence[Tracing], step: Callable[[], None]
) -> Parameters:
    rng, real_bends = np.random.default_rng(0), list(map(_bends, real))
    for rate in _RATES:
        trial = _trial(HybridGrower(parameters), real_bends, rng)
        changes = {
            type_name(code): _corrected(own, trial.of_kind(KINDS.index(code)), rate)
            for code, own in parameters.neurites().items()
        }
        parameters = parameters.replace(**changes)
        step()
    return parameters


def _bends(tracing: Tracing) -> Floats:
    return bend_sizes(tracing.nodes, tracing.order, copied(tracing.vertices))


def _trial(grower: HybridGrower, real_bends: list[Floats], rng: np.random.Generator) -> _Trial:
    rows, points = [], 0
    for prototype in np.resize(rng.permutation(len(real_bends)), _MOST_CELLS).tolist():
        wanted, cell = grower.like_prototype(prototype, rng)
        tracing = tracing_of(cell)
        rows.append((wanted, tracing.traits, real_bends[prototype], _bends(tracing)))
        points += len(cell)
        if points > _POINTS_A_ROUND and len(rows) >= _FEWEST_CELLS:
            break
    return _Trial(*map(np.array, zip(*rows, strict=True)))


def _corrected(neurite: Neurite, trial: _Trial, rate: float) -> Neurite:
    corrections = {}
    for name, limit in _LIMITS.items():
        change = neurite.corrections.get(name, 0) + rate * _miss(trial, name, limit)
        corrections[name] = _within(change, limit)
    # Per degree of each, the daughters part by about two degrees and tilt by about one.
    parting = rate * _miss(trial, "local_amplitude", 2 * _MOST_TURN) / 2
    kinking = -rate * _miss(trial, "local_tilt", 2 * _MOST_TURN) - 0.7 * parting

    # Each cell counts as much in the real mean as in the grown one, and no cell counts for all.
    counts = np.minimum(trial.real_bends[:, 3:], trial.grown_bends[:, 3:]).clip(max=_BENDS_TO_TRUST)
    real, grown = (
        (bends[:, :3] * counts).sum(axis=0) / (counts.sum(axis=0) + 1e-9)
        for bends in (trial.real_bends, trial.grown_bends)
    )
    trust = counts.sum(axis=0) / (counts.sum(axis=0) + _BENDS_TO_TRUST)
    gains = np.array(neurite.bend_gains or 1) * ((real + _LEAST_BEND) / (grown + _LEAST_BEND)) ** (
        rate * trust
    )
    gains = gains.clip(1 / _MOST_GAIN, _MOST_GAIN).round(2)
    return neurite.replace(
        corrections=corrections,
        bend_gains=gains.tolist(),
        splay=_within(neurite.splay + parting, _MOST_TURN),
        kink=_within(neurite.kink + kinking, _MOST_TURN),
    )


def _within(value: float, limit: float) -> float:
    return round(float(np.clip(value, -limit, limit)), 3)


def _miss(trial: _Trial, name: str, limit: float) -> float:
    """The mean of the wanted trait less the grown, over the cells that have it."""
    present = trial.grown["tips"] > 0
    misses = _scaled(trial.wanted[present], name) - _scaled(trial.grown[present], name)
    misses = misses[np.isfinite(misses)].clip(-limit, limit)
    return float(misses.sum() / (len(misses) + 1))


def _scaled(traits: Records, name: str) -> Floats:
    # The targets are placed by straightness times reach, so that is what it must correct.
    values = traits[name] * traits["reach"] if name == "straightness" else traits[name]
    return np.log(values) if TRAITS[name].is_ratio else values
