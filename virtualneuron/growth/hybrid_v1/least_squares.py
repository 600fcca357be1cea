"""One step of a small damped least-squares search, for kernels."""

import math

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.kernels import kernel

NUDGE = 0.02


@kernel
def nudged(settings: Floats, row: int, trial: Floats) -> None:
    """The settings at which to measure `row` of the misses."""
    for which in range(len(settings)):
        trial[which] = settings[which] + NUDGE * (which == row)


@kernel
def to_slopes(misses: Floats) -> None:
    """Row i was measured with setting i nudged, and the last row, which stays, with none."""
    for row in range(len(misses) - 1):
        for which in range(misses.shape[1]):
            misses[row, which] = (misses[row, which] - misses[-1, which]) / NUDGE


@kernel
def improve(settings: Floats, slopes: Floats, reluctance: Floats, longest_step: float) -> float:
    """Move toward the least sum of squared misses plus reluctance · setting², and say how far.

    The last row of `slopes` holds the present misses. Those that are NaN do not count.
    """
    count = len(settings)
    system = np.zeros((count, count + 1))
    for row in range(count):
        system[row, row], system[row, count] = reluctance[row], -reluctance[row] * settings[row]
        for miss in range(slopes.shape[1]):
            if not math.isnan(slopes[count, miss]):
                system[row, count] -= slopes[row, miss] * slopes[count, miss]
                for column in range(count):
                    system[row, column] += slopes[row, miss] * slopes[column, miss]
    for pivot in range(count):  # positive definite, so no rows need exchanging
        for row in range(count):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, count + 1):
                    system[row, column] -= factor * system[pivot, column]
    longest = 1e-12
    for row in range(count):
        longest = max(longest, abs(system[row, count] / system[row, row]))
    for row in range(count):
        settings[row] += system[row, count] / system[row, row] * min(longest_step / longest, 1.0)
    return min(longest, longest_step)
