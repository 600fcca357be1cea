"""Fitting a network to examples by maximum likelihood, with Adam (Kingma & Ba 2015)."""

import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Ints, Singles
from virtualneuron.growth.hybrid.fitting.examples import Examples
from virtualneuron.growth.hybrid.networks import (
    COMPONENTS,
    FARTHEST_INPUT,
    LEAST_LOG_SD,
    MOST_LOG_SD,
)
from virtualneuron.growth.hybrid.rules import Layout, Weights

# Noise on the outcomes, without which a value that many tracings share would be infinitely likely.
_BLUR = 0.003
_MOMENTUM, _MEMORY, _WARM_UP = 0.9, 0.99, 20
_LEAST_SD = 0.02  # of an input
_LEARNT = ("first", "of_habits", "first_bias", "second", "second_bias", "third", "third_bias")


class Schedule(NamedTuple):
    steps: int
    examples_a_step: int
    rate: float
    pull: float  # toward `anchor`, per unit of the rate


def untrained(layout: Layout, examples: Examples, rng: np.random.Generator) -> Weights:
    weights = {name: np.zeros(shape) for name, shape in layout.shapes().items()}
    for prefix, values in (("", examples.inputs), ("habit_", examples.habits)):
        weights[prefix + "mean"] = values.mean(axis=0, dtype=float)
        weights[prefix + "per_sd"] = 1 / np.maximum(values.std(axis=0, dtype=float), _LEAST_SD)
    inputs = len(layout.inputs) + len(layout.habits)
    for name, sd in (
        ("first", inputs**-0.5),
        ("of_habits", inputs**-0.5),
        ("second", 0.2),
        ("third", 0.02),
    ):
        weights[name] = rng.normal(0, sd, weights[name].shape)
    if layout.dimensions:
        log_sds = weights["third_bias"].reshape(-1, COMPONENTS)[2::2]
        log_sds[:] = np.log(examples.outcomes.std(axis=0) + _BLUR)[:, None] + np.linspace(
            -2, 0.3, COMPONENTS
        )
    return {name: own.astype(np.float16).astype(np.float32) for name, own in weights.items()}


def trained(
    start: Weights,
    anchor: Weights | None,
    examples: Examples,
    schedule: Schedule,
    rng: np.random.Generator,
) -> Weights:
    """From `start`, and drawn toward `anchor`, or else toward zero."""
    if not len(examples.options):
        return start
    flat = np.concatenate([start[name].ravel() for name in _LEARNT])
    home = np.concatenate([anchor[name].ravel() for name in _LEARNT]) if anchor else 0 * flat
    ends = np.cumsum([start[name].size for name in _LEARNT])[:-1]
    weights = start | {
        name: part.reshape(start[name].shape)
        for name, part in zip(_LEARNT, np.split(flat, ends), strict=True)
    }
    scores, firsts = _standardised(start, examples), np.cumsum(examples.options) - examples.options
    mean, square = np.zeros_like(flat), np.zeros_like(flat)
    for step in range(1, schedule.steps + 1):
        chosen = rng.integers(len(firsts), size=schedule.examples_a_step)
        options = examples.options[chosen]
        rows = np.repeat(firsts[chosen] - (np.cumsum(options) - options), options) + np.arange(
            options.sum()
        )
        outcomes = examples.outcomes[rows]
        outcomes += _BLUR * rng.standard_normal(outcomes.shape, np.float32)
        slope = _slope(weights, scores[rows], outcomes, options)
        mean += (1 - _MOMENTUM) * (slope - mean)
        square += (1 - _MEMORY) * (slope**2 - square)
        rate = schedule.rate * min(step / _WARM_UP, 1) * (1 - step / (schedule.steps + 1))
        gain = math.sqrt(1 - _MEMORY**step) / (1 - _MOMENTUM**step)
        flat -= rate * (gain * mean / (np.sqrt(square) + 1e-6) + schedule.pull * (flat - home))
    return {name: own.astype(np.float16).astype(np.float32) for name, own in weights.items()}


def _standardised(weights: Weights, examples: Examples) -> Singles:
    scores = np.hstack([examples.inputs, examples.habits])
    scores -= np.concatenate([weights["mean"], weights["habit_mean"]])
    scores *= np.concatenate([weights["per_sd"], weights["habit_per_sd"]])
    return scores.clip(-FARTHEST_INPUT, FARTHEST_INPUT, out=scores)


def _slope(weights: Weights, scores: Singles, outcomes: Singles, options: Ints) -> Singles:
    """Of an example's mean negative log likelihood, along each of the learnt weights."""
    wide = np.maximum(
        scores @ np.vstack([weights["first"], weights["of_habits"]]) + weights["first_bias"], 0
    )
    narrow = np.maximum(wide @ weights["second"] + weights["second_bias"], 0)
    outputs = narrow @ weights["third"] + weights["third_bias"]
    at_outputs = _of_mixture(outputs, outcomes) if outcomes.size else _of_choice(outputs, options)
    at_outputs /= len(options)
    at_narrow = np.dot(at_outputs, weights["third"].T) * (narrow > 0)
    at_wide = at_narrow @ weights["second"].T * (wide > 0)
    ones = np.ones(len(scores), np.float32)
    slopes = [
        part
        for below, above in ((scores, at_wide), (wide, at_narrow), (narrow, at_outputs))
        for part in ((below.T @ above).ravel(), ones @ above)
    ]
    return np.concatenate(slopes)


def _of_choice(outputs: Singles, options: Ints) -> Singles:
    firsts, scores = np.cumsum(options) - options, outputs[:, 0]
    odds = np.exp(scores - np.repeat(np.maximum.reduceat(scores, firsts), options))
    chances = odds / np.repeat(np.add.reduceat(odds, firsts), options)
    chances[firsts] -= 1
    slopes: Singles = chances[:, None]
    return slopes


def _of_mixture(outputs: Singles, outcomes: Singles) -> Singles:
    # With the examples along the last axis, since numpy is slow to sum over a short one.
    parts = np.ascontiguousarray(outputs.T).reshape(-1, COMPONENTS, len(outputs))
    log_odds, means, raw = parts[0] - parts[0].max(axis=0), parts[1::2], parts[2::2]
    log_sds = raw.clip(LEAST_LOG_SD, MOST_LOG_SD)
    per_sd = np.exp(-log_sds)
    misses = (outcomes.T[:, None] - means) * per_sd
    log_odds -= np.log(np.exp(log_odds).sum(axis=0))
    joint = log_odds - (misses**2 / 2 + log_sds).sum(axis=0)
    shares = np.exp(np.maximum(joint - joint.max(axis=0), -40))
    shares /= shares.sum(axis=0)

    slopes = np.empty_like(parts)
    slopes[0] = np.exp(np.maximum(log_odds, -40)) - shares
    # One far outlier must not throw the whole step.
    slopes[1::2] = (-shares * misses * per_sd).clip(-200, 200)
    widening = (shares * (1 - misses**2)).clip(-30, 30)
    slopes[2::2] = np.where((raw - log_sds) * widening < 0, 0, widening)
    return slopes.reshape(-1, len(outputs)).T
