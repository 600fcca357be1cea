"""Tuning a model until its cells match real ones, or given numbers."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from virtualneuron.api.growing import ModelLike, grow_cells, load_model
from virtualneuron.api.loading import Cells, load_cells
from virtualneuron.api.measuring import measure
from virtualneuron.arrays import Floats
from virtualneuron.errors import ModelError, VirtualNeuronError, warn
from virtualneuron.growth.distributions.fitting import short
from virtualneuron.growth.model import Model
from virtualneuron.growth.search import search

_WORST_MISS = 0.1


def tune(
    model: ModelLike,
    parameters: Mapping[str, tuple[float, float]],
    targets: Mapping[str, float] | Cells,
    *,
    measures: Sequence[str] | None = None,
    n: int = 50,
    seed: int = 0,
    neurites: str = "all",
    convention: str = "neuron",
) -> Model:
    """The model with each key of `parameters` set within its range so as to match `targets`.

    `targets` maps measures to means, or is real cells, whose means in `measures` are used. Each
    trial grows the same `n` cells. Misses count relative to their targets, and large ones warn.
    """
    model = load_model(model)
    if isinstance(targets, Mapping):
        wanted = dict(targets)
    elif measures is None:
        raise VirtualNeuronError("To tune to real cells, name the `measures` to match.")
    else:
        upright = [cell.aligned() for cell in load_cells(targets)]
        means = measure(upright, neurites=neurites, convention=convention, measures=measures).mean()
        wanted = dict(zip(means.index, means, strict=True))
    try:
        goals = np.array(list(wanted.values()), dtype=float)
        bounds = [(float(low), float(high)) for low, high in parameters.values()]
    except (TypeError, ValueError, AttributeError):
        raise VirtualNeuronError(
            "`parameters` maps keys to (low, high), and `targets` maps measures to numbers."
        ) from None
    if (
        not bounds
        or not all(-math.inf < low < high < math.inf for low, high in bounds)
        or not np.isfinite(goals).all()
    ):
        raise VirtualNeuronError(
            "Each parameter needs a range with low < high, and each target a finite value."
        )

    def changed(values: Sequence[float]) -> Model:
        return model.replace(dict(zip(parameters, map(short, values), strict=True)))

    def misses(candidate: Model) -> Floats:
        cells = grow_cells(candidate, n, seed=seed)
        if not isinstance(targets, Mapping):
            cells = [cell.aligned() for cell in cells]
        found = measure(
            cells, neurites=neurites, convention=convention, measures=list(wanted)
        ).mean()
        return np.asarray((found.to_numpy(float) - goals) / np.where(goals == 0, 1, np.abs(goals)))

    def misfit(values: list[float]) -> float:
        candidate = changed(values)
        try:
            return float(np.nan_to_num(np.log1p((misses(candidate) ** 2).sum()), nan=1e3))
        except ModelError:  # these values cannot grow a cell; others may
            return 1e3

    tuned = changed(search(misfit, np.mean(bounds, axis=1).tolist(), bounds))
    off = [
        f"{name} by {miss:+.0%}"
        for name, miss in zip(wanted, misses(tuned), strict=True)
        if not abs(miss) <= _WORST_MISS
    ]
    if off:
        warn(
            "not-reached",
            f"The best values found miss {', '.join(off)}. Widen the ranges, or tune more.",
        )
    note = f"{', '.join(parameters)} tuned to match {', '.join(wanted)}."
    return tuned.replace({"description": f"{model.description}\n{note}".strip()})
