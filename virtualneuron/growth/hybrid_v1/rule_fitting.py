"""Fitting local rules to rows of data from real branches."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from virtualneuron.arrays import Floats
from virtualneuron.growth.hybrid_v1.rules import (
    MOST_EXPERTS,
    MOST_QUANTILES,
    WIDEST_SCORE,
    Choice,
    Rule,
)

_MOST_ROWS = 8000
_ROWS_PER_PARAMETER, _MOST_REGRESSIONS = 8, 12
_EM_STEPS, _NEWTON_STEPS = 30, 12
_SLOPE_RIDGE, _GATE_RIDGE, _CHOICE_RIDGE, _AIM_RIDGE = 0.3, 0.05, 0.1, 2.0
_LEAST_VARIANCE, _SLIPS = 0.003, 0.02
_SCORES = np.linspace(-WIDEST_SCORE, WIDEST_SCORE, 241)


def listed(values: Floats, digits: int = 4) -> Any:
    """Nested lists of numbers that are short to write."""
    if values.ndim > 1:
        return [listed(row, digits) for row in values]
    return [float(f"{round(value, 6):.{digits}g}") + 0.0 for value in values.tolist()]


def fit_rule(contexts: Floats, outputs: Floats, with_trend: bool = False) -> Rule:
    """Without data the rule gives 0. A trend suits outputs that mostly follow an input."""
    outputs = outputs if outputs.ndim > 1 else outputs[:, None]
    rows = _sample(np.flatnonzero(np.isfinite(outputs).all(axis=1)))
    contexts, outputs = contexts[rows], outputs[rows]
    if not len(rows):
        contexts = np.zeros((1, contexts.shape[1]))
        outputs = np.zeros((1, outputs.shape[1]))
    terms, bounds = _terms(contexts)
    # Ties are broken at random, so that a value that many branches share is drawn as often.
    shuffle = np.random.default_rng(0).permutation(len(outputs))
    terms, outputs = terms[shuffle], outputs[shuffle]
    if with_trend:
        trend = _regression(terms, outputs, np.ones(len(terms)))[0][1:].round(3)
        outputs, bounds["trend"] = outputs - terms[:, 1:] @ trend, listed(trend.T)
        # A slip of the tracer's would otherwise turn up anywhere in grown cells, as a blob.
        outputs = outputs.clip(*np.quantile(outputs, [_SLIPS, 1 - _SLIPS], axis=0))
    ranks = np.argsort(np.argsort(outputs, axis=0, kind="stable"), axis=0)
    scores = ndtri((ranks + 0.5) / len(ranks))
    gates, means, noise = _mixture(terms, scores)
    curves = [_curve(output) for output in outputs.T]
    return Rule.checked(
        bounds
        | {
            "scores": [listed(knots) for knots, _ in curves],
            "quantiles": [listed(values) for _, values in curves],
            "gates": listed(gates.T.round(2)),
            "means": listed(np.vstack([mean.T for mean in means]).round(2)),
            "noise": listed(np.vstack(noise).round(2)),
        }
    )


def fit_choice(contexts: Floats, features: Floats, offsets: Floats) -> Choice:
    """Per row, the features of each candidate, the chosen one first, and fixed log odds."""
    rows = _sample(np.arange(len(contexts)))
    contexts, features, offsets = contexts[rows], features[rows], offsets[rows]
    terms, bounds = _terms(contexts if len(rows) else np.zeros((1, contexts.shape[1])))
    shape = features.shape[2], terms.shape[1]
    weights = np.zeros(shape)
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)

    def chances_and_fit(weights: Floats) -> tuple[Floats, float]:
        chances = softmax((features @ (terms @ weights.T)[:, :, None])[:, :, 0] + offsets, axis=1)
        penalty = _CHOICE_RIDGE * (weights**2).sum() / 2
        return chances, np.log(chances[:, 0] + 1e-300).sum() - penalty

    for _ in range(_NEWTON_STEPS if len(rows) else 0):
        chances, fit = chances_and_fit(weights)
        offset = features - chances[:, None, :] @ features
        slope = offset[:, 0].T @ terms - _CHOICE_RIDGE * weights
        spread = (offset * chances[:, :, None]).transpose(0, 2, 1) @ offset
        curvature = (spread.reshape(len(terms), -1).T @ products).reshape(np.repeat(shape, 2))
        curvature = curvature.transpose(0, 2, 1, 3).reshape(weights.size, -1)
        step = np.linalg.solve(curvature + _CHOICE_RIDGE * np.eye(weights.size), slope.ravel())
        if step @ slope.ravel() < 0.1:
            break
        while chances_and_fit(weights + step.reshape(shape))[1] < fit and np.abs(step).max() > 1e-6:
            step /= 2
        weights = weights + step.reshape(shape)
    return Choice.checked(bounds | {"weights": listed(weights.round(2))})


def fit_aim(contexts: Floats, vectors: Floats, headings: Floats) -> Choice:
    """Weights on each row's vectors whose sum is nearest to its heading; the first is the prior."""
    rows = _sample(np.arange(len(contexts)))
    terms, bounds = _terms(contexts[rows] if len(rows) else np.zeros((1, contexts.shape[1])))
    shape = vectors.shape[1], terms.shape[1]
    design = np.einsum("nvx,nt->nxvt", vectors[rows], terms[: len(rows)]).reshape(
        -1, np.prod(shape)
    )
    left = (headings[rows] - vectors[rows, 0]).ravel()
    weights = np.linalg.solve(
        design.T @ design + _AIM_RIDGE * np.eye(design.shape[1]), design.T @ left
    )
    weights[0] += 1
    return Choice.checked(bounds | {"weights": listed(weights.reshape(shape).round(2))})


def _curve(values: Floats) -> tuple[Floats, Floats]:
    """A few normal scores and the values there, placed to keep gaps and much repeated values."""
    quantiles = np.quantile(values, ndtr(_SCORES), method="hazen")
    knots = [0, len(_SCORES) - 1]
    while len(knots) < MOST_QUANTILES:
        misses = np.abs(np.interp(_SCORES, _SCORES[knots], quantiles[knots]) - quantiles)
        # A miss counts by the root of its share of the draws, as it would in least squares.
        misses *= np.exp(-(_SCORES**2) / 4)
        if misses.max() <= 1e-6:
            break
        knots = sorted([*knots, int(misses.argmax())])
    return _SCORES[knots], quantiles[knots]


def _sample(rows: Any) -> Any:
    if len(rows) <= _MOST_ROWS:
        return rows
    return np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)


def _terms(contexts: Floats) -> tuple[Floats, dict[str, Any]]:
    """A column of ones and the inputs from −1 to 1, and the bounds that map them so."""
    low, high = (listed(bound) for bound in np.quantile(contexts, [0.001, 0.999], axis=0))
    span = np.subtract(high, low)
    scaled = (2 * contexts - np.add(low, high)) / np.where(span > 0, span, np.inf)
    terms = np.column_stack([np.ones(len(contexts)), scaled.clip(-1, 1)])
    return terms, {"low": low, "high": high}


def _mixture(terms: Floats, scores: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
    """By expectation and maximisation, from the likeliest of a few ways to divide the rows."""
    count, size = terms.shape
    experts = int(
        np.clip(count // (_ROWS_PER_PARAMETER * size * (1 + scores.shape[1])), 1, MOST_EXPERTS)
    )
    experts = min(experts, _MOST_REGRESSIONS // scores.shape[1])
    mean, _ = _regression(terms, scores, np.ones(count))
    fitted = (terms @ mean)[:, 0]
    starts = [fitted, scores[:, 0], np.abs(scores[:, 0] - fitted)][: 3 if experts > 1 else 1]
    trials = []
    for key in starts:
        groups = np.argsort(np.argsort(key)) * experts // count
        shares = 0.9 * np.eye(experts)[groups] + 0.1 / experts
        trials.append(_improved(terms, scores, shares, np.zeros((size, experts)), _EM_STEPS // 4))
    _, shares, gates, _, _ = max(trials, key=lambda trial: trial[0])
    return _improved(terms, scores, shares, gates, _EM_STEPS)[2:]


def _improved(
    terms: Floats, scores: Floats, shares: Floats, gates: Floats, steps: int
) -> tuple[float, Floats, Floats, list[Floats], list[Floats]]:
    # Böhning's bound on the curvature makes each step of the gates one product.
    bound = np.linalg.inv(terms.T @ terms / 2 + _GATE_RIDGE * np.eye(terms.shape[1]))
    for _ in range(steps if shares.shape[1] > 1 else 1):
        means, noise = zip(*(_regression(terms, scores, share) for share in shares.T), strict=True)
        for _ in range(3):
            misses = shares - _normalised(terms @ gates)[0]
            gates = gates + bound @ (terms.T @ misses - _GATE_RIDGE * gates)
        densities = [
            -(((scores - terms @ mean) @ np.linalg.inv(root).T) ** 2).sum(axis=1) / 2
            - np.log(np.diag(root)).sum()
            for mean, root in zip(means, noise, strict=True)
        ]
        odds = terms @ gates
        shares, totals = _normalised(odds + np.column_stack(densities))
    likelihood = float((totals - _normalised(odds)[1]).sum())
    return likelihood, shares, gates, list(means), list(noise)


def _normalised(log_odds: Floats) -> tuple[Floats, Floats]:
    """Chances, and the log of the total odds. Quicker than scipy's for a few columns."""
    columns = np.ascontiguousarray(log_odds.T)
    best = columns.max(axis=0)
    odds = np.exp(columns - best)
    totals = odds.sum(axis=0)
    return (odds / totals).T, best + np.log(totals)


def _regression(terms: Floats, scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Coefficients, and the Cholesky factor of what they leave unexplained."""
    # A few rows cannot carry many slopes.
    ridge = _SLOPE_RIDGE * (1 + (3 * terms.shape[1] / (weights.sum() + 1)) ** 2)
    penalty = np.diag([1e-6, *[ridge] * (terms.shape[1] - 1)])
    weighted = terms.T * weights
    mean = np.linalg.solve(weighted @ terms + penalty, weighted @ scores)
    misses, identity = scores - terms @ mean, np.eye(scores.shape[1])
    covariance = ((misses.T * weights) @ misses + identity / 2) / (weights.sum() + 0.5)
    return mean, np.linalg.cholesky(covariance + _LEAST_VARIANCE * identity)
