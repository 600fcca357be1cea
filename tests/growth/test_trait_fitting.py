import numpy as np
import pytest
from scipy.stats import spearmanr

from virtualneuron.growth.hybrid_v1.trait_fitting import fit_traits
from virtualneuron.growth.hybrid_v1.traits import TRAITS, TraitSampler

CELLS, DRAWS = 26, 4000
ANGLES = [2 + place for place, kind in enumerate(TRAITS.values()) if kind.high == 180]


@pytest.fixture(scope="module")
def angles():
    """Of few cells and of those drawn from them. Only the first two angles go together."""
    rng = np.random.default_rng(0)
    values = np.ones((CELLS, len(TRAITS) + 2))
    scores = rng.standard_normal((CELLS, len(ANGLES)))
    scores[:, 1] = 0.95 * scores[:, 0] + np.sqrt(1 - 0.95**2) * scores[:, 1]
    values[:, ANGLES] = 90 + 10 * scores
    sampler = TraitSampler(fit_traits(values, 1))
    return values[:, ANGLES], np.array([sampler.draw(rng) for _ in range(DRAWS)])[:, ANGLES]


def test_a_strong_correlation_is_kept_and_chance_ones_fade(angles):
    seen, drawn = (spearmanr(table).statistic for table in angles)
    assert drawn[0, 1] > 0.9 * seen[0, 1]
    unrelated = np.triu_indices(len(ANGLES) - 1, 1)
    before, after = (np.sqrt(np.mean(r[1:, 1:][unrelated] ** 2)) for r in (seen, drawn))
    assert after < before / 2


def test_smoothing_keeps_the_mean_and_sd(angles):
    seen, drawn = angles
    sds = seen.std(axis=0, ddof=1)
    assert (np.abs(drawn.mean(axis=0) - seen.mean(axis=0)) < 4 * sds / np.sqrt(DRAWS)).all()
    assert drawn.std(axis=0) == pytest.approx(sds, rel=4 / np.sqrt(2 * DRAWS))
