"""Whether grown cells are new, or near copies of the cells that their model was fitted to."""

import math

import numpy as np

from virtualneuron.arrays import Floats

_MOST_ASKED = 500  # cells that a median is taken over


def novelty(grown: Floats, fitted: Floats, held_out: Floats | None = None) -> float:
    """The median distance from a grown cell to the nearest fitted one, over that from a real one.

    The arrays have a row per cell and a column per measure. The distance between two cells is
    their mean absolute difference in SDs of the real cells, over the measures that both have.
    Without `held_out`, each fitted cell in turn is held out from the others.
    """
    real = np.ma.masked_invalid(fitted if held_out is None else np.vstack([fitted, held_out]))
    sds = np.ma.filled(real.std(axis=0), 0)
    varies = sds > 1e-9 * np.ma.filled(np.abs(real).max(axis=0), 0)

    def median_nearest(cells: Floats, rank: int = 0) -> float:
        """Rank 1 skips the very nearest, which for a fitted cell is itself."""
        asked = cells[:: math.ceil(len(cells) / _MOST_ASKED)]
        ours, theirs = (rows[:, varies] / sds[varies] for rows in (asked, fitted))
        return float(np.median([np.sort(_mean_distances(cell, theirs))[rank] for cell in ours]))

    new = median_nearest(grown)
    usual = median_nearest(fitted, rank=1) if held_out is None else median_nearest(held_out)
    return new / usual if usual > 0 and math.isfinite(new + usual) else math.nan


def _mean_distances(cell: Floats, others: Floats) -> Floats:
    gaps = np.abs(others - cell)
    shared = np.isfinite(gaps).sum(axis=1)
    return np.where(shared, np.nansum(gaps, axis=1) / np.maximum(shared, 1), np.inf)
