"""Choosing and fitting a distribution for measured values."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple

import numpy as np
from scipy import optimize, special

from virtualneuron.arrays import Floats
from virtualneuron.growth.distributions.families import (
    Component,
    Constant,
    Distribution,
    Gamma,
    Gaussian,
    LogNormal,
    Uniform,
)

_MOST_VALUES = 2000  # beyond this, evenly spaced quantiles stand in for the values
_FEWEST_FOR_A_MIXTURE = 30
# A point mass holds at least this share of the values, and this many, and occurs this many times
# as often as its neighbours. The last keeps the steps of a coarse measurement from counting.
_MASS_SHARE, _MASS_COUNT, _MASS_CONTRAST = 0.04, 4, 4
_MASS_NEIGHBOURS = 8
_GOLDEN = (math.sqrt(5) - 1) / 2


def fit_distribution(
    values: Floats, low: float = -math.inf, high: float = math.inf
) -> Distribution:
    """Point masses, plus the family with the least BIC, cut to the range of the values.

    Values outside `low` and `high` are moved onto them.
    """
    values = np.sort(np.clip(_rounded(values), low, high))
    masses = _point_masses(values)
    rest = values[~np.isin(values, list(masses))]
    components: list[Component] = [Constant(value) for value in masses]
    weights = [count / len(values) for count in masses.values()]
    if len(rest):
        best = _best_family(rest, low, high)
        components += best.components
        weights += [weight * len(rest) / len(values) for weight in best.weights]
    return tidied(Distribution(tuple(components), tuple(weights)))


def fit_counts(counts: Floats) -> Distribution:
    """A distribution whose draws, once rounded, are like these whole numbers."""
    distinct, repeats = np.unique(counts, return_counts=True)
    if len(distinct) <= 4 and (repeats.max() > 1 or counts.min() == 0):
        constants = tuple(Constant(float(count)) for count in distinct)
        return tidied(Distribution(constants, tuple(repeats / len(counts))))
    spread_out = np.sort(counts) + 0.98 * ((np.arange(len(counts)) * _GOLDEN + 0.5) % 1 - 0.5)
    return fit_distribution(np.abs(spread_out), low=0.51 if counts.min() > 0 else 0)


def short(value: float) -> float:
    """With five significant digits, for a file that people read."""
    return float(f"{value:.5g}") + 0.0


def tidied(distribution: Distribution) -> Distribution:
    components = tuple(type(part)(*map(short, astuple(part))) for part in distribution.components)
    return Distribution(components, tuple(short(weight) for weight in distribution.weights))


def _rounded(values: Floats) -> Floats:
    """So that values that differ only by arithmetic's rounding count as the same."""
    typical = max(float(np.quantile(np.abs(values), 0.9)), 0.1)
    return np.round(values, 5 - math.floor(math.log10(typical)))


def _point_masses(values: Floats) -> dict[float, int]:
    distinct, counts = np.unique(values, return_counts=True)
    masses = {}
    for index in np.flatnonzero(counts >= max(_MASS_COUNT, _MASS_SHARE * len(values))):
        around = np.delete(counts, index)[
            max(0, index - _MASS_NEIGHBOURS) : index + _MASS_NEIGHBOURS
        ]
        if len(distinct) <= 3 or counts[index] >= _MASS_CONTRAST * around.max():
            masses[float(distinct[index])] = int(counts[index])
    return masses


def _best_family(values: Floats, low: float, high: float) -> Distribution:
    count = len(values)
    if values[0] == values[-1]:
        return Distribution.constant(values[0])
    # A sample falls short of the true range by about one gap between values at each end.
    gap = (values[-1] - values[0]) / (count - 1) if count > 2 else 0.0
    bottom, top = max(low, values[0] - gap), min(high, values[-1] + gap)
    if values[0] > 0:
        bottom = max(bottom, values[0] / 2)
    if count > _MOST_VALUES:
        values = np.quantile(values, (np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES)

    def bic(candidate: tuple[Distribution, int]) -> float:
        distribution, n_parameters = candidate
        return 2 * count * _misfit(distribution, values) + n_parameters * math.log(count)

    return min(_candidates(values, float(bottom), float(top)), key=bic)[0]


def _candidates(values: Floats, low: float, high: float) -> Iterator[tuple[Distribution, int]]:
    """Each family at its greatest likelihood, with its number of free parameters."""
    yield Distribution((Uniform(low, high),)), 0
    if len(values) < 5:
        return
    mean, sd = float(values.mean()), float(values.std())
    # No narrower than the steps in which the values were measured, or it would settle on one.
    narrowest = max(float(np.median(np.diff(np.unique(values)))), sd / 50)

    def gaussian(shift: float, log_width: float) -> Gaussian:
        return Gaussian(mean + sd * shift, max(sd * math.exp(log_width), narrowest), low, high)

    def two_gaussians(p: Floats) -> Distribution:
        share = float(special.expit(p[4]))
        return Distribution((gaussian(p[0], p[1]), gaussian(p[2], p[3])), (share, 1 - share))

    yield _likeliest(values, lambda p: Distribution((gaussian(p[0], p[1]),)), [0, 0])
    if low > 0:
        shape, scale = (mean / sd) ** 2, sd**2 / mean
        median, sigma = math.exp(np.log(values).mean()), float(np.log(values).std())

        def gamma(p: Floats) -> Distribution:
            wider, higher = np.exp([p[0], p[1] * sd / mean]).tolist()
            return Distribution((Gamma(shape / wider, scale * wider * higher, low, high),))

        def lognormal(p: Floats) -> Distribution:
            wider, higher = np.exp([p[0], p[1] * sigma]).tolist()
            return Distribution((LogNormal(median * higher, sigma * wider, low, high),))

        yield _likeliest(values, gamma, [0, 0])
        yield _likeliest(values, lognormal, [0, 0])
    if len(values) >= _FEWEST_FOR_A_MIXTURE:
        yield _likeliest(values, two_gaussians, [-0.7, -0.7, 0.7, -0.4, 0])


def _likeliest(
    values: Floats, build: Callable[[Floats], Distribution], start: list[float]
) -> tuple[Distribution, int]:
    def misfit(p: Floats) -> float:
        return _misfit(build(p), values)

    result = optimize.minimize(misfit, start, bounds=[(-6, 6)] * len(start))
    return build(result.x), len(start)


def _misfit(distribution: Distribution, values: Floats) -> float:
    """Mean negative log-likelihood, held finite for the optimiser."""
    with np.errstate(all="ignore"):
        terms = [
            math.log(weight) + _log_density(part, values)
            for part, weight in zip(distribution.components, distribution.weights, strict=True)
        ]
        misfit = -float(np.logaddexp.reduce(terms).mean())
    return misfit if math.isfinite(misfit) else 1e6


def _log_density(part: Component, values: Floats) -> Floats:
    match part:
        case Gaussian(mean, sd, low, high):
            return _log_gaussian(values, mean, sd, low, high)
        case LogNormal(median, sigma, low, high):
            logs = np.log(values)
            return (
                _log_gaussian(logs, math.log(median), sigma, math.log(low), math.log(high)) - logs
            )
        case Gamma(shape, scale, low, high):
            cumulative = special.gammaincc if low > shape * scale else special.gammainc
            mass = abs(cumulative(shape, high / scale) - cumulative(shape, low / scale))
            unnormalised = (shape - 1) * np.log(values / scale) - values / scale
            return np.asarray(unnormalised - special.gammaln(shape) - np.log(scale * mass))
        case _:
            return np.full(len(values), -math.log(part.max - part.min))


def _log_gaussian(values: Floats, mean: float, sd: float, low: float, high: float) -> Floats:
    near, far = (low - mean) / sd, (high - mean) / sd
    if near > 0:  # the lower tail is the accurate one
        near, far = -far, -near
    upper, lower = special.log_ndtr(far), special.log_ndtr(near)
    log_mass = upper + np.log1p(-np.exp(lower - upper))
    scores = (values - mean) / sd
    return np.asarray(-(scores**2) / 2 - math.log(sd * math.sqrt(2 * math.pi)) - log_mass)
