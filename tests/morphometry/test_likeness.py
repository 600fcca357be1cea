import numpy as np
import pytest
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from support import assert_mean_near

from virtualneuron import compare, grow_cells
from virtualneuron.morphometry.comparison.classifier import accuracy, random_forest
from virtualneuron.morphometry.comparison.novelty import novelty


def nearest_mean(rows, labels, seed, unseen):
    one, other = (((unseen - rows[labels == own].mean(0)) ** 2).sum(1) for own in (False, True))
    return other < one


@pytest.mark.parametrize("sizes", [(7, 7), (7, 40), (23, 8)])
def test_groups_of_one_kind_give_chance_whatever_their_sizes(sizes):
    rng = np.random.default_rng(0)
    groups = ([rng.lognormal(size=(size, 20)) for size in sizes] for _ in range(400))
    assert_mean_near([accuracy(*pair, 0, nearest_mean) for pair in groups], 0.5)


def test_a_known_shift_gives_the_bayes_rate():
    first, second = np.random.default_rng(0).normal(size=(2, 1000, 1))
    best = stats.norm.cdf(1)
    error = np.sqrt(best * (1 - best) / 2000)
    assert accuracy(first, second + 2, 0, nearest_mean) == pytest.approx(best, abs=4 * error)


def test_the_forest_is_as_good_as_scikit_learns():
    rng, differences = np.random.default_rng(0), []
    for seed in range(10):
        labels = np.arange(540) % 2 == 0
        rows = rng.normal(size=(540, 30)) + np.outer(labels, np.arange(30) < 4)
        theirs = RandomForestClassifier(random_state=seed).fit(rows[:40], labels[:40])
        ours = np.mean(random_forest(rows[:40], labels[:40], seed, rows[40:]) == labels[40:])
        differences.append(ours - theirs.score(rows[40:], labels[40:]))
    assert_mean_near(differences, 0)


def test_a_measure_that_only_one_group_has_gives_it_away():
    first = np.random.default_rng(0).normal(size=(10, 1))
    assert accuracy(first, np.full((10, 1), np.nan), 0) > 0.9


def test_novelty_is_the_ratio_worked_out_on_paper():
    fitted = np.array([[0, 5, np.nan], [10, 5, np.nan], [30, 5, np.nan]])
    assert novelty(fitted + np.array([1, 9, 0]), fitted, fitted + 4) == pytest.approx(
        (1 / np.std([0, 10, 30, 4, 14, 34]) + 9 / 2) / (4 / np.std([0, 10, 30, 4, 14, 34]) + 4 / 2)
    )
    assert novelty(fitted + 2, fitted) == pytest.approx(2 / 10)
    assert novelty(fitted, fitted) == 0


def test_new_draws_of_a_class_have_a_novelty_of_one():
    draws = np.random.default_rng(0).normal(size=(30, 2, 40, 25))
    assert_mean_near([novelty(grown, fitted) for grown, fitted in draws], 1)


def test_a_comparison_gives_them_with_the_spatial_measures():
    real = grow_cells("motoneuron", 10, algorithm="hillman", seed=0)
    other = compare(real, grow_cells("stellate", 6, seed=0))
    assert (other.accuracy, other.novelty > 2) == (1, True)
    assert other.table.differs["passive_input_resistance"]
    assert f"1.00, and {other.real_accuracy:.2f} between random halves" in other.verdict
    copies = compare(real[:4], real[:4])
    assert (copies.novelty, np.isnan(copies.accuracy)) == (0, True)
    assert "forest" not in copies.verdict
