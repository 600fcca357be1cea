"""The eleven scalars of Ascoli et al. 2001. Each docstring is the measure's definition."""

import math
from collections.abc import Callable

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.extent import extent


def total_length(arbor: Arbor) -> float:
    """Length of all cable, in µm."""
    return float(arbor.lengths.sum())


def total_area(arbor: Arbor) -> float:
    """Membrane area of all cable, without the soma, in µm²."""
    return float(arbor.areas.sum())


def asymmetry(arbor: Arbor) -> float:
    """Mean over two-way forks of |r − s| / (r + s − 2), with r and s the tips on each side."""
    forks = np.flatnonzero(arbor.n_children == 2)
    both, first = arbor.tips_below[forks], arbor.tips_below[forks + 1]
    return _mean(np.abs(2 * first - both) / np.maximum(both - 2, 1))


def n_bifurcations(arbor: Arbor) -> int:
    """Number of forks. A point with three or more children counts once."""
    return int((arbor.n_children > 1).sum())


def max_order(arbor: Arbor) -> int:
    """Most forks on any path from the soma, plus one."""
    return int(arbor.orders.max(initial=0))


def mean_tip_path(arbor: Arbor) -> float:
    """Mean length of cable between the soma and a tip, in µm."""
    return _mean(arbor.paths[arbor.is_tip])


def mean_tip_distance(arbor: Arbor) -> float:
    """Mean straight distance from the soma's centre to a tip, in µm."""
    return _mean(arbor.distances[arbor.is_tip])


def max_tip_distance(arbor: Arbor) -> float:
    """Greatest straight distance from the soma's centre to a tip, in µm."""
    return float(arbor.distances[arbor.is_tip].max()) if arbor.is_tip.any() else math.nan


def height(arbor: Arbor) -> float:
    """Span along y that leaves out 2.5% of the tree on each side, in µm."""
    return extent(arbor, axis=1)


def width(arbor: Arbor) -> float:
    """Span along x that leaves out 2.5% of the tree on each side, in µm."""
    return extent(arbor, axis=0)


def depth(arbor: Arbor) -> float:
    """Span along z that leaves out 2.5% of the tree on each side, in µm."""
    return extent(arbor, axis=2)


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else math.nan


SCALARS: tuple[Callable[[Arbor], float], ...] = (
    total_length,
    total_area,
    asymmetry,
    n_bifurcations,
    max_order,
    mean_tip_path,
    mean_tip_distance,
    max_tip_distance,
    height,
    width,
    depth,
)
