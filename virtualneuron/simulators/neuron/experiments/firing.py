"""Spikes: rheobase, the f-I curve, bursting, and back-propagation."""

import math

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.simulators.neuron.experiments.bench import Bench

_FIRST_GUESS, _MOST_DOUBLINGS, _PRECISION = 8.0, 10, 0.01  # mV over the input resistance
_MULTIPLES = np.array([1.25, 1.5, 2, 2.5, 3])  # of the rheobase
_PATTERN_AT = 1.5
_LOOK_EVERY = 5.0  # ms
_PULSE, _BAP_TIME = 2.0, 12.0  # ms
_BURST_INTERVAL = 25.0  # ms
_COLUMNS = ("rheobase", "rate", "fi_gain", "burst_index", "spike_height", "mean_bap", "tip_bap")


def firing(bench: Bench) -> None:
    row = bench.findings.row
    row |= dict.fromkeys(_COLUMNS, math.nan)
    row["rheobase"] = rheobase = _threshold(bench, bench.duration, bench.duration)
    currents = _MULTIPLES * rheobase if bench.currents is None else np.array(bench.currents)
    if np.isfinite(currents).all():
        rates = [1000 * len(_step(bench, current)[0]) / bench.duration for current in currents]
        bench.findings.fi = {"current": currents, "rate": rates}
        if len(set(currents)) > 1:
            row["fi_gain"] = float(np.polyfit(currents, rates, 1)[0])
    if math.isfinite(rheobase):
        spikes, voltages = _step(bench, _PATTERN_AT * rheobase)
        row |= {
            "rate": 1000 * len(spikes) / bench.duration,
            "burst_index": burst_index(spikes, bench.duration),
        }
        bench.findings.trace = {"time": bench.dt * np.arange(len(voltages)), "voltage": voltages}
        _back_propagation(bench)


def spike_times(voltages: Floats, dt: float, threshold: float) -> Floats:
    rises = np.flatnonzero((voltages[:-1] < threshold) & (voltages[1:] >= threshold))
    times: Floats = rises + (threshold - voltages[rises]) / (voltages[rises + 1] - voltages[rises])
    return times * dt


def burst_index(spikes: Floats, duration: float) -> float:
    """The share of intervals that are short, and under a third of the time per spike."""
    if len(spikes) < 2:
        return 0.0 if len(spikes) else math.nan
    return float(np.mean(np.diff(spikes) < min(_BURST_INTERVAL, duration / len(spikes) / 3)))


def _step(bench: Bench, current: float) -> tuple[Floats, Floats]:
    trace = bench.record(bench.soma)
    bench.settle()
    bench.clamp.amp = current
    bench.advance(bench.duration)
    voltages = np.array(trace)
    return spike_times(voltages, bench.dt, bench.cell.biophysics.spike_threshold), voltages


def _fires(bench: Bench, current: float, pulse: float, watch: float) -> bool:
    """A spike falls again, which a passive cell that is driven past the threshold does not."""
    trace, threshold = bench.record(bench.soma), bench.cell.biophysics.spike_threshold
    bench.settle()
    bench.clamp.amp, bench.clamp.dur = current, pulse
    while bench.h.t < watch - bench.dt / 2:
        bench.advance(min(_LOOK_EVERY, watch - bench.h.t))
        if trace.max() > max(threshold, trace[-1] + _FIRST_GUESS):
            return True
    return False


def _threshold(bench: Bench, pulse: float, watch: float) -> float:
    """The least current that gives a spike; NaN if none does, and 0 if none is needed."""
    if bench.fires_alone:
        return 0.0
    bench.settle()
    impedance = bench.h.Impedance()
    impedance.loc(0.5, sec=bench.cell.soma)
    impedance.compute(100 / pulse)
    low, high = 0.0, _FIRST_GUESS / impedance.input(0.5, sec=bench.cell.soma)
    for _ in range(_MOST_DOUBLINGS):
        if _fires(bench, high, pulse, watch):
            break
        low, high = high, 2 * high
    else:
        return math.nan
    least = _PRECISION**2 * high
    while high - low > max(_PRECISION * high, least):
        middle = (low + high) / 2
        low, high = (low, middle) if _fires(bench, middle, pulse, watch) else (middle, high)
    return float(high)


def _back_propagation(bench: Bench) -> None:
    """The height of one spike in the dendrite, over that in the soma."""
    current = _threshold(bench, _PULSE, _BAP_TIME)
    if not current > 0:
        return
    traces = [bench.record(segment) for segment in [bench.soma, *bench.dendrite]]
    bench.settle()
    bench.clamp.amp, bench.clamp.dur = 1.2 * current, _PULSE
    bench.advance(2 * _BAP_TIME)
    at_soma, *heights = (trace.max() - trace[0] for trace in traces)
    shares = np.array(heights) / at_soma
    bench.keep("bap", shares)
    bench.findings.row["spike_height"] = at_soma
    bench.findings.row["tip_bap"] = (
        float(shares[bench.is_tip].mean()) if bench.is_tip.any() else math.nan
    )
