"""Deriving a model that differs from another in one property."""

from typing import Any

import numpy as np

from virtualneuron.api.growing import ModelLike, hybrid_parameters, load_model
from virtualneuron.errors import VirtualNeuronError, positive_number, warn
from virtualneuron.growth.model import Model
from virtualneuron.morphology import type_mask, type_name
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.catalogue import PER_CELL
from virtualneuron.morphometry.geometry import mean

_MEASURES = {
    "tips": "n_tips",
    "length": "total_length",
    "diameter": "mean_diameter",
    "spread": "mean_tip_distance",
    "asymmetry": "asymmetry",
}
_TRIAL_CELLS, _ROUNDS, _LARGEST_FACTOR = 24, 4, 50
_LARGEST_CORRECTION, _WORST_MISS, _WORST_ASYMMETRY_MISS = 1.3, 0.1, 0.05


def vary(
    model: ModelLike,
    *,
    tips: float | None = None,
    length: float | None = None,
    diameter: float | None = None,
    spread: float | None = None,
    asymmetry: float | None = None,
    neurites: str = "dendrite",
) -> Model:
    """A hybrid model with the given properties changed, and the other ones held.

    `tips`, `length`, `diameter` and `spread` (the tips' mean distance from the soma) are factors.
    `asymmetry` is the new mean, from 0 to 1. What geometry does not allow gets a warning.
    """
    model = load_model(model)
    present = hybrid_parameters(model, "vary").neurites()
    given = {"tips": tips, "length": length, "diameter": diameter, "spread": spread}
    changes = {
        name: positive_number(name, value) for name, value in given.items() if value is not None
    }
    for name, factor in changes.items():
        if not 1 / _LARGEST_FACTOR <= factor <= _LARGEST_FACTOR:
            raise VirtualNeuronError(
                f"{name} is a factor from {1 / _LARGEST_FACTOR:g} to {_LARGEST_FACTOR}, not "
                f"{factor:g}."
            )
    if asymmetry is not None:
        if isinstance(asymmetry, bool | str) or not 0 <= asymmetry <= 1:
            raise VirtualNeuronError(f"asymmetry must be from 0 to 1, not {asymmetry!r}.")
        changes["asymmetry"] = float(asymmetry)
    if not changes:
        raise VirtualNeuronError(f"Name what to change: {', '.join(_MEASURES)}.")
    codes = np.array(list(present))
    if not (chosen := codes[type_mask(codes, neurites)].tolist()):
        raise VirtualNeuronError(
            f"The model {model.name!r} has no trees for neurites={neurites!r}."
        )
    for code in chosen:
        model = _varied(model, type_name(code), present[code].knobs.model_dump(), changes)
    said = ", ".join(
        f"{name} {'×' * (name != 'asymmetry')}{value:g}" for name, value in changes.items()
    )
    labels = [model.name, *[neurites] * (neurites != "dendrite")]
    labels += [f"{name}{value:g}" for name, value in changes.items()]
    description = f"{model.description}\nVaried, for {neurites}: {said}.".strip()
    return model.replace({"name": "_".join(labels), "description": description})


def _varied(model: Model, name: str, knobs: dict[str, Any], changes: dict[str, float]) -> Model:
    wanted = _means(model, name)
    for knob, change in changes.items():
        is_factor = knob != "asymmetry"
        wanted[knob] = wanted[knob] * change if is_factor else change
        knobs[knob] = knobs[knob] * change if is_factor else change

    def turned() -> Model:
        return model.replace({f"{name}.knobs": {k: v and round(v, 4) for k, v in knobs.items()}})

    first_spread = knobs["spread"]
    for _ in range(_ROUNDS):
        found = _means(turned(), name)
        # Version 1 meets this knob by itself, and its variants must stay as they were.
        if "asymmetry" in changes and model.parameters.format_version > 1:
            aim = knobs["asymmetry"] + np.nan_to_num(wanted["asymmetry"] - found["asymmetry"])
            knobs["asymmetry"] = float(np.clip(aim, 0, 1))
        spread = knobs["spread"] * wanted["spread"] / found["spread"]
        limits = first_spread / _LARGEST_CORRECTION, first_spread * _LARGEST_CORRECTION
        knobs["spread"] = float(np.clip(spread, *limits))
    found = _means(turned(), name)
    # Length is always met, so it must give way if the spread that was asked for is not.
    if "spread" in changes and "length" not in changes:
        for knob in ("spread", "length"):
            knobs[knob] *= wanted["spread"] / found["spread"]
        found = _means(turned(), name)

    missed = [
        f"{knob} is {found[knob]:.2f}, not {wanted[knob]:.2f}"
        if knob == "asymmetry"
        else f"{knob} is off by {found[knob] / wanted[knob] - 1:+.0%}"
        for knob in _MEASURES
        if abs(found[knob] - wanted[knob])
        > (_WORST_ASYMMETRY_MISS if knob == "asymmetry" else _WORST_MISS * wanted[knob])
    ]
    if missed:
        warn(
            "not-reached", f"The {name} trees cannot have all of this at once: {'; '.join(missed)}."
        )
    return turned()


def _means(model: Model, name: str) -> dict[str, float]:
    """Over the same few seeds each time, so that differences are not chance."""
    arbors = [Arbor.of(model.grow(0, index).morphology, name) for index in range(_TRIAL_CELLS)]
    arbors = [arbor for arbor in arbors if arbor.lengths.any()]
    return {
        knob: mean(np.array([PER_CELL[measure].of(arbor) for arbor in arbors], dtype=float))
        for knob, measure in _MEASURES.items()
    }
