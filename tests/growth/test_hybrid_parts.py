"""The hybrid's geometry, search and learning, each against a plain way of doing the same."""

import numpy as np
import pytest
from numba import njit
from scipy.optimize import minimize
from scipy.special import expit
from support import assert_mean_near

from virtualneuron import grow_cell
from virtualneuron.growth.hybrid import geometry, networks, skeleton
from virtualneuron.growth.hybrid.fitting.examples import Examples
from virtualneuron.growth.hybrid.fitting.tracings import tracing_of
from virtualneuron.growth.hybrid.fitting.training import Schedule, trained, untrained
from virtualneuron.growth.hybrid.rules import LAYOUTS, packed


@njit
def there_and_back(start, end, point):
    axes = geometry.axes_of(geometry.minus(end, start), point)
    corner = geometry.corner_of(start, end, axes, point)
    return (
        geometry.at_corner(start, end, axes, corner),
        geometry.at_bearing(axes, geometry.bearing_of(axes, point)),
    )


@njit
def gap_between(start, end, other_start, other_end):
    return geometry.gap_between(start, end, other_start, other_end)


def test_corners_and_bearings_give_their_points_back():
    for start, end, point in np.random.default_rng(0).normal([[0], [3], [1.5]], size=(50, 3, 3)):
        for found in there_and_back(*map(tuple, (start, end, point))):
            assert found == pytest.approx(point, abs=1e-6)


def test_the_gap_between_segments_is_the_least_that_a_search_finds():
    for a, b, c, d in np.random.default_rng(0).normal(size=(30, 4, 3)):
        least = minimize(
            lambda s, a=a, b=b, c=c, d=d: np.sum((a + s[0] * (b - a) - c - s[1] * (d - c)) ** 2),
            [0.5, 0.5],
            bounds=[(0, 1)] * 2,
            tol=1e-12,
        )
        assert gap_between(*map(tuple, (a, b, c, d))) == pytest.approx(least.fun**0.5, abs=1e-4)


@njit
def nearest_branches(nodes, lists, point):
    skeleton.look_about(lists[0], point, 10)
    skeleton.gather(lists[0], nodes, 0, networks.N_KINDS, np.empty(len(nodes), np.int64))


def test_the_search_finds_the_branches_that_looking_at_all_does():
    tracing = tracing_of(grow_cell("basket", seed=0).morphology)
    ends, starts = (
        tracing.places(tracing.order),
        tracing.places(tracing.nodes["parent"][tracing.order]),
    )
    lists, chords = np.zeros(1, skeleton.NEAR), ends - starts
    for point in np.random.default_rng(0).normal(0, 150, (30, 3)):
        shares = (((point - starts) * chords).sum(axis=1) / (chords**2).sum(axis=1)).clip(0, 1)
        gaps = np.linalg.norm(starts + shares[:, None] * chords - point, axis=1)
        nearest_branches(tracing.nodes, lists, tuple(point))
        assert lists["gap"][0, :10] == pytest.approx(np.sort(gaps)[:10])


def learnt(name, first_inputs, outcomes, options):
    """As growth gets it, from examples in which only the first input varies."""
    layout, rng = LAYOUTS[name], np.random.default_rng(0)
    inputs = np.zeros((len(first_inputs), len(layout.inputs)), np.float32)
    inputs[:, 0] = first_inputs
    habits = np.zeros((len(inputs), len(layout.habits)), np.float32)
    examples = Examples(inputs, habits, outcomes.astype(np.float32), options, len(options))
    start = untrained(layout, examples, rng)
    weights = trained(start, None, examples, Schedule(1500, 256, 5e-3, 0.1), rng)
    return packed({name: weights}, {})[0][name]


@njit
def asked(network, value, rng):
    networks.prime(network, 0, (0.0,))
    networks.show(network, 0, (value,))
    score = networks.score(network, 0)
    return score, [networks.draw_number(network, rng) for _ in range(500)]


def test_a_draw_recovers_a_known_mixture():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 20_000)
    y = np.where(rng.random(len(x)) < expit(4 * x - 2), 2 + x, 0) + rng.normal(0, 0.1, len(x))
    network = learnt("segments", x, y[:, None], np.ones(len(x), int))
    for at in (0.25, 0.75):
        drawn = np.array(asked(network, at, rng)[1])
        assert_mean_near(drawn > 1, expit(4 * at - 2))
        assert np.median(drawn[drawn > 1]) == pytest.approx(2 + at, abs=0.05)
        assert drawn[drawn < 1].std() == pytest.approx(0.1, rel=0.25)  # four standard errors


def test_a_choice_recovers_known_odds():
    rng, count = np.random.default_rng(0), 20_000
    x = rng.normal(size=(count, 5))
    chosen = np.argmax(1.5 * x - x**2 + rng.gumbel(size=x.shape), axis=1)
    x = np.take_along_axis(x, (chosen[:, None] + np.arange(5)) % 5, 1)
    network = learnt("course", x.ravel(), np.empty((x.size, 0)), np.full(count, 5))
    at = np.array([-0.5, 0, 0.75, 1.5])
    scores = np.array([asked(network, value, rng)[0] for value in at])
    assert scores - scores[1] == pytest.approx(1.5 * at - at**2, abs=0.15)
