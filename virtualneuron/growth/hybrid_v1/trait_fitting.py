"""The joint distribution of traits: each one's quantiles, and a few factors that they share."""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from virtualneuron.arrays import Floats
from virtualneuron.growth.hybrid_v1.rule_fitting import listed
from virtualneuron.growth.hybrid_v1.traits import MOST_FACTORS, SCORES, Kind, Trait, cell_kinds

# With this many cells, their own quantiles count as much as a normal curve's.
_CELLS_FOR_A_SHAPE = 6
# A correlation that is this many standard errors from zero is halved.
_ERRORS_OF_DOUBT, _FACTORING_ROUNDS = 2.5, 8
# Quantiles are averaged over about their own standard error, or chance gaps would be learnt.
_SMOOTHING = 1.5
_GRID = ndtri((np.arange(400) + 0.5) / 400)


def fit_traits(values: Floats, n_types: int) -> list[Trait]:
    """From a row per cell and a column for each of `cell_kinds`, with NaN for what it lacks."""
    kinds, anchors = zip(*cell_kinds(n_types), strict=True)
    values = np.clip(values, [kind.low for kind in kinds], [kind.high for kind in kinds])
    powers = [np.empty(0)] * len(kinds)
    for column, (kind, places) in enumerate(zip(kinds, anchors, strict=True)):
        if places:
            medians = [_marginal(values[:, i], kinds[i])[0][len(SCORES) // 2] for i in places]
            sizes, expected = (
                np.log(values[:, places] / medians),
                [power for _, power in kind.anchors],
            )
            powers[column] = _powers(sizes, np.log(values[:, column]), np.array(expected))
            values[:, column] /= np.exp(sizes @ powers[column])
    quantiles, scores = zip(*map(_marginal, values.T, kinds), strict=True)
    loadings = _loadings(np.column_stack(scores))
    return [
        Trait.checked(
            {
                "quantiles": listed(own),
                "loadings": listed(np.trim_zeros(row, "b")),
                "powers": listed(power),
            }
        )
        for own, row, power in zip(quantiles, loadings, powers, strict=True)
    ]


def _loadings(scores: Floats) -> Floats:
    """Factors that give the traits' correlations, less those that may be chance.

    Kept whole, the correlations among few cells would make every grown cell their blend.
    """
    count = len(scores)
    units = scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-9)
    seen = units.T @ units
    chance = (_ERRORS_OF_DOUBT * (1 - seen**2)) ** 2 / max(count - 1, 1)
    kept = seen**3 / (seen**2 + chance + 1e-12) * count / (count + 1)
    for _ in range(_FACTORING_ROUNDS):
        strengths, axes = np.linalg.eigh(kept)
        loadings = axes[:, -MOST_FACTORS:] * np.sqrt(strengths[-MOST_FACTORS:].clip(0))
        loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)
        np.fill_diagonal(kept, (loadings**2).sum(axis=1))
    # Turned into a triangle, whose zeros need not be written.
    triangle: Floats = np.linalg.qr(loadings.T).R.T.round(2)
    return triangle


def _powers(sizes: Floats, logs: Floats, expected: Floats) -> Floats:
    """Least squares, with what is `expected` counting as one more cell."""
    known = np.isfinite(logs)
    if not known.any():
        return expected
    sizes, logs = sizes[known] - sizes[known].mean(axis=0), logs[known]
    normal = sizes.T @ sizes + np.diag(sizes.var(axis=0) + 1e-4)
    found: Floats = expected + np.linalg.solve(normal, sizes.T @ (logs - sizes @ expected))
    return found.clip(-3, 3).round(3)


def _marginal(values: Floats, kind: Kind) -> tuple[Floats, Floats]:
    """A trait's quantiles, and the cells' normal scores, which are 0 where it is unknown."""
    known, scores = np.isfinite(values), np.zeros(len(values))
    seen = values[known].clip(kind.low, kind.high)
    if not len(seen) or np.ptp(seen) < 1e-9:
        return np.full(len(SCORES), seen[0] if len(seen) else kind.otherwise), scores
    seen = np.log(seen) if kind.is_ratio else seen
    count, mean, sd = len(seen), seen.mean(), seen.std(ddof=1)
    own = count**2 / (count**2 + _CELLS_FOR_A_SHAPE**2)
    by_rank = ndtri((rankdata(seen) - 0.5) / count)
    scores[known] = own * (by_rank - by_rank.mean()) + (1 - own) * (seen - mean) / sd

    levels = ndtr(SCORES[:, None] + _SMOOTHING / np.sqrt(count) * _GRID[5::10])
    smooth = np.quantile(seen, levels, method="hazen").mean(axis=1)
    quantiles = own * smooth + (1 - own) * sd * SCORES
    drawn = np.interp(_GRID, SCORES, quantiles)
    quantiles = mean + (quantiles - drawn.mean()) * sd / drawn.std()
    return (np.exp(quantiles) if kind.is_ratio else quantiles).clip(kind.low, kind.high), scores
