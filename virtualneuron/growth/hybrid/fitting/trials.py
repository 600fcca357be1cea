"""Correcting the traits that trial cells miss on average."""

from collections.abc import Callable

import numpy as np

from virtualneuron.arrays import Floats, Records
from virtualneuron.growth.hybrid.fitting.tracings import tracing_of
from virtualneuron.growth.hybrid.grower import HybridGrower
from virtualneuron.growth.hybrid.parameters import Parameters
from virtualneuron.growth.hybrid.traits import KINDS, TRAITS
from virtualneuron.morphology import type_name

# The traits to correct, each with the most that it may be moved by.
_LIMITS = {
    **dict.fromkeys(("length", "straightness", "step"), 0.2),
    **dict.fromkeys(("detour", "slack", "tremor", "depth_meander"), 0.7),
    **dict.fromkeys(("local_amplitude", "local_tilt"), 25.0),
    **dict.fromkeys(
        ("tip_diameter", "daughter_ratio", "parent_ratio", "end_ratio", "steadiness"), 0.3
    ),
}
_RATES = (1.0, 0.8, 0.5)
STEPS_TO_CORRECT = len(_RATES)
_MOST_CELLS, _FEWEST_CELLS, _POINTS_A_ROUND = 30, 10, 80_000


def corrected(parameters: Parameters, step: Callable[[], None]) -> Parameters:
    for number, rate in enumerate(_RATES):
        wanted, grown = _trial(HybridGrower(parameters), number)
        changes = {}
        for code, neurite in parameters.neurites().items():
            kind, corrections = KINDS.index(code), {}
            present = grown["tips"][:, kind] > 0
            for name, limit in _LIMITS.items():
                misses = _scaled(wanted[present, kind], name) - _scaled(grown[present, kind], name)
                misses = misses[np.isfinite(misses)].clip(-limit, limit)
                change = neurite.corrections.get(name, 0) + rate * misses.sum() / (len(misses) + 1)
                corrections[name] = round(float(np.clip(change, -limit, limit)), 3)
            changes[type_name(code)] = neurite.replace(corrections=corrections)
        parameters = parameters.replace(**changes)
        step()
    return parameters


def _trial(grower: HybridGrower, number: int) -> tuple[Records, Records]:
    """The traits that were drawn for some cells, and those that the cells have."""
    wanted, grown, points = [], [], 0
    while len(grown) < _MOST_CELLS and (points < _POINTS_A_ROUND or len(grown) < _FEWEST_CELLS):
        seed = [number, len(grown)]
        wanted.append(grower.draw_traits(np.random.default_rng(seed))[2])
        cell = grower(np.random.default_rng(seed))[0].morphology
        grown.append(tracing_of(cell).traits)
        points += len(cell)
    return np.array(wanted), np.array(grown)


def _scaled(traits: Records, name: str) -> Floats:
    # The targets are placed by straightness times reach, so that is what it must correct.
    values = traits[name] * traits["reach"] if name == "straightness" else traits[name]
    return np.log(values) if TRAITS[name].is_ratio else values
