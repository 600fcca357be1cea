import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from virtualneuron.growth.distributions.families import (
    Constant,
    Distribution,
    Gamma,
    Gaussian,
    LogNormal,
    Uniform,
)
from virtualneuron.growth.distributions.fitting import fit_counts, fit_distribution
from virtualneuron.growth.distributions.sampling import sample

FALSE_ALARM = 1e-4


def draws(*components, weights=(1.0,), count=20_000):
    return sample(Distribution(components, weights), count, np.random.default_rng(0))


def cut(reference, low, high):
    """The CDF between two limits, from the tail that keeps its precision."""
    if reference.cdf(low) > 0.5:
        top, bottom = reference.logsf(low), reference.logsf(high)
        return lambda x: np.expm1(reference.logsf(x) - top) / np.expm1(bottom - top)
    below = reference.cdf(low)
    return lambda x: (reference.cdf(x) - below) / (reference.cdf(high) - below)


@pytest.mark.parametrize(
    ("component", "reference"),
    [
        (Uniform(-2, 5), stats.uniform(-2, 7)),
        (Gaussian(3, 2), stats.norm(3, 2)),
        (Gaussian(50, 150, 10, 1200), stats.norm(50, 150)),
        (Gaussian(1.1, 0.1, 0.3, 0.99), stats.norm(1.1, 0.1)),
        (Gaussian(0, 1, 30), stats.norm()),
        (Gaussian(0, 1, -21, -20), stats.norm()),
        (Gaussian(0, 1, 0.5, 0.5001), stats.norm()),
        (Gamma(0.3, 2), stats.gamma(0.3, scale=2)),
        (Gamma(40, 0.1), stats.gamma(40, scale=0.1)),
        (Gamma(2, 1, 300), stats.gamma(2)),
        (Gamma(9, 1, 0, 0.01), stats.gamma(9)),
        (LogNormal(5, 0.7), stats.lognorm(0.7, scale=5)),
        (LogNormal(5, 0.1, 50, 60), stats.lognorm(0.1, scale=5)),
    ],
    ids=lambda value: repr(value) if hasattr(value, "family") else "",
)
def test_draws_follow_scipy_even_in_a_far_tail(component, reference):
    expected = cut(reference, component.min, component.max)
    assert stats.kstest(draws(component), expected).pvalue > FALSE_ALARM


def test_a_mixture_keeps_its_weights():
    values = draws(Constant(0), Uniform(1, 2), Constant(7), weights=(3, 6, 1))
    counts = [(values == 0).sum(), ((values >= 1) & (values <= 2)).sum(), (values == 7).sum()]
    assert stats.chisquare(counts, np.array([0.3, 0.6, 0.1]) * len(values)).pvalue > FALSE_ALARM


magnitudes = st.integers(-12, 12).map(lambda power: 10.0**power)


@given(
    st.sampled_from([Gaussian, Gamma, LogNormal]), magnitudes, magnitudes, magnitudes, magnitudes
)
def test_any_parameters_end_within_their_limits(family, first, second, low, high):
    low, high = sorted([low, high])
    values = draws(family(first, second, low, high), count=200)
    assert ((values >= low) & (values <= high)).all()


@pytest.mark.parametrize(
    ("reference", "family"),
    [
        (stats.uniform(2, 5), Uniform),
        (stats.norm(-1, 3), Gaussian),
        (stats.gamma(2.5, scale=4), Gamma),
        (stats.lognorm(0.8, scale=3), LogNormal),
    ],
)
def test_fitting_finds_the_family(reference, family):
    fitted = fit_distribution(reference.rvs(5000, random_state=0))
    assert [type(part) for part in fitted.components] == [family]
    assert stats.kstest(draws(*fitted.components, count=1000), reference.cdf).pvalue > FALSE_ALARM


def test_fitting_finds_a_point_mass():
    rng = np.random.default_rng(0)
    tapers = np.where(rng.random(3000) < 0.38, 0.0, rng.normal(0.3, 0.2, 3000))
    fitted = fit_distribution(tapers)
    mass, rest = fitted.components
    assert mass == Constant(0)
    assert fitted.weights[0] == pytest.approx((tapers == 0).mean(), abs=1e-4)
    assert (rest.mean, rest.sd) == pytest.approx((0.3, 0.2), abs=4 * 0.2 / math.sqrt(1800))


def test_the_steps_of_a_coarse_measurement_are_no_point_masses():
    values = np.round(np.random.default_rng(0).normal(3, 0.6, 2000) * 4) / 4
    assert [type(part) for part in fit_distribution(values).components] == [Gaussian]


def test_fitting_finds_two_peaks():
    rng = np.random.default_rng(0)
    fitted = fit_distribution(np.append(rng.normal(20, 5, 700), rng.normal(150, 10, 300)))
    means = sorted(part.mean for part in fitted.components)
    assert means == pytest.approx([20, 150], abs=4 * 10 / math.sqrt(300))


@pytest.mark.parametrize("values", [[4.0], [4.0, 4.0, 4.0], [1.0, 2.0], [0.0, 0.0, 0.0, 0.0, 1.0]])
def test_few_values_still_give_a_distribution_that_covers_them(values):
    fitted = fit_distribution(np.array(values), low=0)
    assert 0 <= fitted.min <= min(values) <= max(values) <= fitted.max


def test_fitted_counts_round_to_the_same_mean():
    counts = np.random.default_rng(0).poisson(6, 2000).astype(float)
    rounded = np.round(sample(fit_counts(counts), 200_000, np.random.default_rng(1)))
    assert rounded.mean() == pytest.approx(counts.mean(), abs=2 * counts.std() / math.sqrt(2000))
