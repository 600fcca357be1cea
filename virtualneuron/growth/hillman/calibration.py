"""Setting the size of Hillman trees.

The number of forks grows exponentially with PK, so small errors in the measured distributions,
and in taking them as independent, would give trees of a tenth or ten times the real size.
"""

import math
from collections.abc import Iterator

import numpy as np

from virtualneuron.errors import ModelError
from virtualneuron.growth.distributions.families import Distribution
from virtualneuron.growth.distributions.fitting import fit_distribution, tidied
from virtualneuron.growth.distributions.sampling import sample
from virtualneuron.growth.fit_stems import Size
from virtualneuron.growth.hillman.parameters import HillmanNeurite
from virtualneuron.growth.nodes import FINISHED, MAX_POINTS

_WIDEST_FACTOR = 4.0  # on the daughters' diameters
_HALVINGS = 11
_FORKS_PER_TRIAL = 200_000
_RUNAWAY_MULTIPLE, _MOST_RUNAWAYS = 15, 0.02
_WORST_MISS = 0.1


def calibrated(rules: HillmanNeurite, size: Size) -> tuple[HillmanNeurite, list[str]]:
    """The rules with PK scaled to give the real mean number of forks, and what was changed."""
    for candidate, notes in _ever_tamer(rules):
        factor, forks = _largest_factor(candidate, size)
        if forks >= (1 - _WORST_MISS) * size.mean:
            note = f"pk as measured was multiplied by {factor:.3f} to match the number of forks."
            return candidate.replace(pk=tidied(rules.pk.scaled(factor))), [*notes, note]
    raise ModelError(
        f"no value of pk gives trees of about {size.mean:.1f} forks, as the traced diameters say "
        "too little about where these trees fork."
    )


def _ever_tamer(rules: HillmanNeurite) -> Iterator[tuple[HillmanNeurite, list[str]]]:
    """Noise in traced diameters makes some trees run away long before the rest are large enough."""
    yield rules, []
    tapers = sample(rules.taper, 2000, np.random.default_rng(0))
    rules = rules.replace(taper=fit_distribution(np.maximum(tapers, 0), 0, 1))
    notes = ["branches were kept from thickening, which made trees run away."]
    yield rules, notes
    median = float(np.median(sample(rules.threshold, 2000, np.random.default_rng(0))))
    for share in (1, 0.5, 0.25, 0.1):
        threshold = tidied(Distribution.constant(share * median))
        yield rules.replace(threshold=threshold), [*notes, "the threshold was made a constant."]


def _largest_factor(rules: HillmanNeurite, size: Size) -> tuple[float, float]:
    """The largest factor on PK that gives no more forks than the real mean, and their number."""
    skeleton = rules.replace(fragments=1, contraction=1, terminal_length=0)
    high = _WIDEST_FACTOR**rules.rall_power.max
    low, reached = 1 / high, -1.0
    for _ in range(_HALVINGS):
        factor = math.sqrt(low * high)
        forks = _mean_forks(skeleton.replace(pk=rules.pk.scaled(factor)), size)
        if forks <= size.mean:
            low, reached = factor, forks
        else:
            high = factor
    return low, reached


def _mean_forks(rules: HillmanNeurite, size: Size) -> float:
    """Over the cells that would be accepted; infinite if many run away."""
    grow_trees, rng = rules.tree_grower(), np.random.default_rng(0)
    n_cells = int(np.clip(_FORKS_PER_TRIAL / size.mean, 100, 2000))
    accepted, runaways = [], 0
    for _ in range(n_cells):
        status, forks, _nodes = grow_trees(rng, 1.0, size.most, MAX_POINTS)
        runaways += forks > _RUNAWAY_MULTIPLE * (size.mean + 1)
        if runaways > _MOST_RUNAWAYS * n_cells:
            return math.inf
        if status == FINISHED and forks >= size.fewest:
            accepted.append(forks)
    return float(np.mean(accepted)) if accepted else 0.0
