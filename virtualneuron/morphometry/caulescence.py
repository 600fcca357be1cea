"""How prominent a tree's main path is (Brown, Gillette & Ascoli 2008)."""

import math

import numpy as np

from virtualneuron.morphology.traversal import sum_from_root, sum_over_subtree
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.geometry import mean, ratio


def caulescence(arbor: Arbor) -> float:
    parents, lengths = arbor.branches.parents, arbor.branches.lengths
    if not (parents >= 0).any():
        return math.nan
    sizes = sum_over_subtree(parents, lengths)
    # Each fork's main daughter comes last among its sisters.
    by_size = np.lexsort((sizes, parents))
    is_main = parents < 0
    is_main[by_size[np.append(np.diff(parents[by_size]) != 0, True)]] = True
    on_path = np.flatnonzero((sum_from_root(parents, ~is_main) == 0) & (parents >= 0))

    trees, n_trees = (np.cumsum(parents < 0) - 1)[on_path], int((parents < 0).sum())
    both = (sizes - lengths)[parents[on_path]]
    differences = np.bincount(trees, np.abs(2 * sizes[on_path] - both), n_trees)
    return mean(ratio(differences, np.bincount(trees, both, n_trees)), sizes[parents < 0])
