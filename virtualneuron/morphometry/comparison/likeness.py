"""Figures that say how alike two groups are. They are not tests, and decide no verdict."""

import math
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.morphometry.comparison.classifier import FOLDS, accuracy
from virtualneuron.morphometry.comparison.novelty import novelty

_MOST_CELLS = 200  # per group; of more, the classifier sees a random sample
_HALF_SPLITS = 3


class Likeness(NamedTuple):
    """Each is NaN if the cells are too few for it."""

    accuracy: float  # of a random forest at telling virtual cells from real ones
    real_accuracy: float  # the same between random halves of the real cells
    novelty: float


def likeness_of(real: Floats, virtual: Floats) -> Likeness:
    """The arrays have a row per cell and a column per measure."""
    rng = np.random.default_rng(0)
    some_real, some_virtual = (rng.permutation(group)[:_MOST_CELLS] for group in (real, virtual))
    between = within = math.nan
    if min(len(real), len(virtual)) >= FOLDS:
        between = accuracy(some_real, some_virtual, seed=0)
        if len(real) >= 2 * FOLDS:
            splits = (np.array_split(rng.permutation(some_real), 2) for _ in range(_HALF_SPLITS))
            within = float(np.mean([accuracy(one, other, seed=0) for one, other in splits]))
    return Likeness(between, within, novelty(virtual, real) if len(real) > 2 else math.nan)
