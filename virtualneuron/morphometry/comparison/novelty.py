"""Whether grown cells are new, or near copies of the cells that their model was fitted to."""

import math

import numpy as np

from virtualneuron.arrays import Floats


def novelty(grown: Floats, fitted: Floats, held_out: Floats | None = None) -> float:
    """The median distance from a grown cell to the nearest fitted one, over that from a real one.

    The arrays have a row per cell and a column per measure. The distance between two cells is
    their mean absolute difference in SDs of the real cells, over the measures that both have.
    Without `held_out`, each fitted cell in turn is held out from the others.
    """
    real = np.ma.masked_invalid(fitted if held_out is None else np.vstack([fitted, held_out]))
    sds = np.ma.filled(real.std(axis=0), 0)
    varies = sds > 1e-9 * np.ma.filled(np.abs(real).max(axis=0), 0)

    def distances(cells: Floats) -> Floats:
        ours, theirs = (rows[:, varies] / sds[varies] for rows in (cells, fitted))
        return np.array([_mean_distances(cell, theirs) for cell in ours])

    of_real = distances(fitted if held_out is None else held_out)
    if held_out is None:
        np.fill_diagonal(of_real, np.inf)
    new, usual = (float(np.median(each.min(axis=1))) for each in (distances(grown), of_real))
    return new / usual if 0 < usual < math.inf else math.nan


def _mean_distances(cell: Floats, others: Floats) -> Floats:
    gaps = np.abs(others - cell)
    shared = np.isfinite(gaps).sum(axis=1)
    return np.where(shared, np.nansum(gaps, axis=1) / np.maximum(shared, 1), np.inf)
