"""Exact draws in compiled code, at a bounded cost however far into a tail the limits lie.

Redrawing a Gaussian until it is in range can take for ever. But the Gaussian's density is
log-concave, and so are the gamma's and the log-normal's in log x. Such a density lies under a
flat top with exponential tails, fitted around its peak within the limits, and about half or more
of the draws from that envelope are accepted.
"""

import math
from collections.abc import Iterable

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.distributions.families import (
    Component,
    Constant,
    Distribution,
    Gamma,
    Gaussian,
    LogNormal,
    Uniform,
)
from virtualneuron.kernels import kernel

_UNIFORM, _GAUSSIAN, _LOGNORMAL, _GAMMA = range(4)

# At an offset t from `peak`, the log density is slope·t − curvature·bend(t). An offset counts in
# units of `spread`: added to the peak for a Gaussian, and to its logarithm for the other two.
_ROW = np.dtype(
    [("family", np.int64), ("rows_to_next_order", np.int64)]
    + [(name, np.float64) for name in ("cumulative_weight", "min", "max")]
    + [(name, np.float64) for name in ("peak", "spread", "slope", "curvature")]
    + [(name, np.float64) for name in ("left", "right", "left_tail", "right_tail")]
)


def sampling_table(distributions: Iterable[Distribution]) -> tuple[Records, list[int]]:
    """One row per component, and the row at which each distribution starts."""
    rows: list[tuple[Component, float, int]] = []
    starts = []
    for distribution in distributions:
        starts.append(len(rows))
        *lower, last = distribution.by_order()
        for mixture in (*lower, last):
            cumulative, onward = (
                np.cumsum(mixture.weights),
                len(mixture.weights) * (mixture is not last),
            )
            rows += [
                (part, share, onward)
                for part, share in zip(mixture.components, cumulative / cumulative[-1], strict=True)
            ]
    table = np.zeros(len(rows), _ROW)
    for row, (component, share, onward) in zip(table, rows, strict=True):
        row["cumulative_weight"], row["rows_to_next_order"] = share, onward
        _fill(row, component)
    return table, starts


def sample(distribution: Distribution, count: int, rng: np.random.Generator) -> Floats:
    table, _ = sampling_table([distribution])
    return _draw_many(table, count, rng)


def _fill(row: np.void, part: Component) -> None:
    row["min"], row["max"] = part.min, part.max
    if isinstance(part, Constant | Uniform) or part.min == part.max:
        row["family"] = _UNIFORM
        return
    match part:
        case Gaussian(mean, sd):
            peak = min(max(mean, part.min), part.max)
            shape = _GAUSSIAN, sd, (mean - peak) / sd, 1.0
        case LogNormal(median, sigma):
            peak = min(max(median, part.min), part.max)
            shape = _LOGNORMAL, sigma, math.log(median / peak) / sigma, 1.0
        case Gamma(k, scale):
            peak = min(max(k * scale, part.min), part.max)
            shape = _GAMMA, 1.0, k - peak / scale, peak / scale
    row["peak"] = peak
    row["family"], row["spread"], row["slope"], row["curvature"] = shape
    for side, limit, sign in (("left", part.min, -1), ("right", part.max, 1)):
        if isinstance(part, Gaussian):
            room = abs(limit - peak) / part.sd
        else:
            room = abs(math.log(limit / peak)) / shape[1] if limit > 0 else math.inf
        row[side], row[f"{side}_tail"] = _envelope_side(row, sign, room)


def _envelope_side(row: np.void, sign: int, room: float) -> tuple[float, float]:
    """The flat part's width, out to where the density falls by e, and the mass of the tail."""
    shape = int(row["family"]), float(row["slope"]), float(row["curvature"])
    if room < math.inf and _log_density(*shape, sign * room) >= -1:
        return room, 0.0
    near, far = -200.0, 200.0  # powers of two
    while far - near > 0.01:
        middle = (near + far) / 2
        near, far = (middle, far) if _log_density(*shape, sign * 2**middle) > -1 else (near, middle)
    return 2**far, 2**far / math.e


@kernel
def _log_density(family: int, slope: float, curvature: float, offset: float) -> float:
    if family == _GAMMA:
        # The series avoids a difference of nearly equal numbers.
        small = abs(offset) < 1e-6
        bend = offset * offset / 2 if small else math.expm1(min(offset, 700.0)) - offset
    else:
        bend = offset * offset / 2
    return slope * offset - curvature * bend


@kernel
def draw(table: Records, start: int, order: int, rng: np.random.Generator) -> float:
    """One value from the distribution whose rows begin at `start`, for a branch of `order`."""
    while order > 1 and table[start]["rows_to_next_order"]:
        start, order = start + table[start]["rows_to_next_order"], order - 1
    if table[start]["cumulative_weight"] < 1:
        choice = rng.random()
        while table[start]["cumulative_weight"] <= choice:
            start += 1
    row = table[start]
    low, high = float(row["min"]), float(row["max"])
    if row["family"] == _UNIFORM:
        return low if low == high else low + (high - low) * rng.random()

    left, right = row["left"], row["right"]
    while True:
        place = rng.random() * (left + right + row["left_tail"] + row["right_tail"])
        offset, log_envelope = place - left, 0.0
        if place > left + right:
            log_envelope = -1 - rng.standard_exponential()
            in_left_tail = place < left + right + row["left_tail"]
            offset = log_envelope * (left if in_left_tail else -right)
        log_density = _log_density(row["family"], row["slope"], row["curvature"], offset)
        if rng.standard_exponential() < log_envelope - log_density:
            continue
        step = offset * row["spread"]
        value = row["peak"] + step if row["family"] == _GAUSSIAN else row["peak"] * math.exp(step)
        if log_envelope == 0:  # within the limits but for rounding
            return min(max(float(value), low), high)
        if low <= value <= high:
            return float(value)


@kernel
def _draw_many(table: Records, count: int, rng: np.random.Generator) -> Floats:
    values = np.empty(count)
    for index in range(count):
        values[index] = draw(table, 0, 1, rng)
    return values
