"""Correcting for many tests at once, by shuffling the cells between the two groups.

Measures are correlated and far from normal, so tables and Bonferroni's rule would be both too
strict and, for the F test, too lax. Westfall and Young's method compares each statistic with the
largest one that any measure gives when the labels are shuffled. That holds the chance of any false
alarm at the stated rate, whatever the distributions are.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.kernels import kernel

SHUFFLES = 4999
MOST_CELLS = 500  # per group; of more, a random sample is tested
_ROUNDING = 1e-9


class Corrected(NamedTuple):
    """p values that allow for every measure and all four kinds of test."""

    t: Floats
    f: Floats
    ks: Floats
    multivariate: float
    # The smallest that so few cells could give, however different the groups.
    smallest_possible: float


def corrected_p_values(real: Floats, virtual: Floats) -> Corrected:
    """The arrays have a row per cell and a column per measure, with NaN where it is undefined."""
    rng = np.random.default_rng(0)
    real, virtual = (rng.permutation(group)[:MOST_CELLS] for group in (real, virtual))
    pooled = np.vstack([real, virtual])
    labels = _labellings(len(real), len(virtual), rng)
    families = [*_moment_statistics(pooled, labels), _ks(pooled, labels), _energy(pooled, labels)]

    largest = [statistics.max(axis=1) for statistics in families]
    least_p = np.min([_share_at_least(null, null) for null in largest], axis=0)
    t, f, ks, multivariate = (
        _share_at_least(-least_p, -_share_at_least(null, statistics[0]))
        for null, statistics in zip(largest, families, strict=True)
    )
    return Corrected(t, f, ks, float(multivariate[0]), float((least_p == least_p.min()).mean()))


def _labellings(n_real: int, n_virtual: int, rng: np.random.Generator) -> Bools:
    """True marks a real cell. The first row is the truth; all others follow, if they are few."""
    count = n_real + n_virtual
    if math.comb(count, n_real) <= SHUFFLES + 1:
        chosen = np.array(list(itertools.combinations(range(count), n_real)))
        labels = np.zeros((len(chosen), count), dtype=bool)
        np.put_along_axis(labels, chosen, True, axis=1)
        return labels
    truth = np.arange(count) < n_real
    return np.vstack([truth, rng.permuted(np.tile(truth, (SHUFFLES, 1)), axis=1)])


def _share_at_least(null: Floats, values: Floats) -> Floats:
    return (len(null) - np.searchsorted(np.sort(null), values - _ROUNDING)) / len(null)


def _moment_statistics(pooled: Floats, labels: Bools) -> tuple[Floats, Floats]:
    """Per labelling and measure, the size of Welch's t, and of log F in its own SDs."""
    known = ~np.isnan(pooled)
    scores = np.nan_to_num(pooled - np.nanmean(pooled, axis=0))
    varies = np.nanmax(pooled, axis=0) > np.nanmin(pooled, axis=0)
    scores /= np.where(varies, scores.std(axis=0), np.inf)

    def moments(members: Bools) -> tuple[Floats, Floats, Floats]:
        counts, sums, squares = (members.astype(float) @ x for x in (known, scores, scores**2))
        means = sums / np.maximum(counts, 1)
        variances = (squares - counts * means**2) / np.maximum(counts - 1, 1)
        return counts, means, np.maximum(variances, 1e-6)

    (n1, mean1, variance1), (n2, mean2, variance2) = moments(labels), moments(~labels)
    enough = (n1 > 1) & (n2 > 1)
    errors = np.sqrt(variance1 / np.maximum(n1, 1) + variance2 / np.maximum(n2, 1))
    log_f = np.log(variance2 / variance1) * enough
    log_f -= np.median(log_f, axis=0)
    spreads = log_f.std(axis=0)
    return np.abs(mean2 - mean1) / errors * enough, np.abs(log_f) / np.where(
        spreads > 0, spreads, 1
    )


def _ks(pooled: Floats, labels: Bools) -> Floats:
    orders = np.argsort(pooled, axis=0, kind="stable").T.copy()  # NaN sorts last
    return _largest_cdf_gaps(np.sort(pooled, axis=0).T.copy(), orders, labels)


@kernel
def _largest_cdf_gaps(values: Floats, orders: Ints, labels: Bools) -> Floats:
    gaps = np.zeros((len(labels), len(values)))
    for measure in range(len(values)):
        count = 0
        while count < values.shape[1] and not math.isnan(values[measure, count]):
            count += 1
        for row in range(len(labels)):
            n_real = 0
            for rank in range(count):
                n_real += labels[row, orders[measure, rank]]
            seen, largest = 0, 0
            for rank in range(count - 1):
                seen += labels[row, orders[measure, rank]]
                if values[measure, rank] < values[measure, rank + 1]:
                    largest = max(largest, abs(seen * count - (rank + 1) * n_real))
            if largest:
                gaps[row, measure] = largest / math.sqrt(count * n_real * (count - n_real))
    return gaps


def _energy(pooled: Floats, labels: Bools) -> Floats:
    """Székely and Rizzo's energy distance between the groups, on the measures' ranks."""
    from scipy.spatial.distance import pdist, squareform
    from scipy.stats import rankdata

    counts = (~np.isnan(pooled)).sum(axis=0)
    ranks = np.nan_to_num((rankdata(pooled, axis=0, nan_policy="omit") - 0.5) / counts, nan=0.5)
    signs = np.where(labels, 1 / labels[0].sum(), -1 / (~labels[0]).sum())
    energies: Floats = -((signs @ squareform(pdist(ranks))) * signs).sum(axis=1, keepdims=True)
    return energies
