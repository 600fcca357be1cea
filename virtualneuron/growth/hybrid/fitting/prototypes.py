"""A class's traits as a model file holds them: quantiles, and the scores of its prototypes."""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr

from virtualneuron.arrays import Floats, Ints
from virtualneuron.growth.hybrid.parameters import SCORES, Trait
from virtualneuron.growth.hybrid.population import columns, nearest_first
from virtualneuron.growth.hybrid.traits import Kind

_POWER_SD, _ROUNDS = 0.4, 4  # how far a power is taken to lie from the expected one


def fit_traits(values: Floats, n_types: int, prototypes: Ints) -> list[Trait]:
    """From a row per cell and a value for each of `columns`, with NaN for what the cell lacks."""
    kinds, anchors = zip(*columns(n_types), strict=True)
    values = np.clip(values, [kind.low for kind in kinds], [kind.high for kind in kinds])
    for column, kind in zip(values.T, kinds, strict=True):
        if np.isnan(column).all():
            column[:] = kind.otherwise
        if kind.is_ratio:
            np.log(column, out=column)
    powers = [np.empty(0)] * len(kinds)
    for column, (kind, places) in enumerate(zip(kinds, anchors, strict=True)):
        if places:
            sizes = values[:, places] - np.nanmedian(values[:, places], axis=0)
            powers[column] = _powers(sizes, values[:, column], kind)
            values[:, column] -= np.nan_to_num(sizes) @ powers[column]

    nearest, traits = nearest_first(values)[prototypes], []
    for column, kind, power in zip(values.T, kinds, powers, strict=True):
        # What a prototype lacks is taken from the most similar cell that has it.
        donors = np.take_along_axis(
            nearest, np.isfinite(column)[nearest].argmax(axis=1)[:, None], 1
        )
        quantiles = np.nanquantile(column, [0, *ndtr(SCORES[1:-1]), 1])
        scores = _scores(column[donors.ravel()], quantiles)
        quantiles = (np.exp(quantiles) if kind.is_ratio else quantiles).clip(kind.low, kind.high)
        given = {"quantiles": listed(quantiles), "powers": listed(power)}
        traits.append(
            Trait.checked(given | {"scores": scores.round(2).tolist() if np.ptp(quantiles) else []})
        )
    return traits


def listed(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def _scores(values: Floats, quantiles: Floats) -> Floats:
    """Where several quantiles are equal, the middle of their scores."""
    from_below = np.interp(values, quantiles, SCORES)
    from_above = -np.interp(-values, -quantiles[::-1], SCORES)
    return (from_below + from_above) / 2 + 0.0


def _powers(sizes: Floats, logs: Floats, kind: Kind) -> Floats:
    """Least squares, drawn toward the expected powers as far as the cells leave them in doubt."""
    expected = np.array([power for _, power in kind.anchors], float)
    known = np.isfinite(logs) & np.isfinite(sizes).all(axis=1)
    if not known.any():
        return expected
    sizes, logs = sizes[known] - sizes[known].mean(axis=0), logs[known]
    misses, found = logs - logs.mean() - (sizes * expected).sum(axis=1), 0 * expected
    normal, slopes = np.einsum("ij,ik->jk", sizes, sizes), np.einsum("ij,i->j", sizes, misses)
    for _ in range(_ROUNDS):
        noise = ((misses - (sizes * found).sum(axis=1)) ** 2).sum() / max(len(logs) - 3, 0.5)
        found = np.linalg.solve(normal + (noise / _POWER_SD**2 + 1e-6) * np.eye(len(found)), slopes)
    powers: Floats = (expected + found * (len(logs) > 3)).clip(-3, 3).round(3)
    return powers
