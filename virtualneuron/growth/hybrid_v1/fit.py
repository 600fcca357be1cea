"""Fitting the hybrid: traits per cell, rules per branch, then a correction by trial growth."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from virtualneuron.arrays import Floats
from virtualneuron.errors import ModelError
from virtualneuron.growth.fit_input import least_diameter, soma_diameters
from virtualneuron.growth.hybrid_v1 import cut_ends, diameters, directions, meander, topology_data
from virtualneuron.growth.hybrid_v1.parameters import RULES, Parameters
from virtualneuron.growth.hybrid_v1.rule_fitting import fit_aim, fit_choice, fit_rule, listed
from virtualneuron.growth.hybrid_v1.rules import Choice
from virtualneuron.growth.hybrid_v1.tracings import Tracing, tracing_of
from virtualneuron.growth.hybrid_v1.trait_fitting import fit_traits
from virtualneuron.growth.hybrid_v1.traits import SCORES, TRAITS, Trait
from virtualneuron.growth.hybrid_v1.trials import corrected, with_sheets
from virtualneuron.growth.stems import NEURITE_TYPES
from virtualneuron.morphology import Morphology

_SLICES, _FEWEST_TREES = 400, 3
_WITH_TREND = ("side", "stem_widths", "widths")


def fit(cells: Sequence[Morphology]) -> tuple[Parameters, list[str]]:
    tracings = {name: [tracing_of(c, code) for c in cells] for name, code in NEURITE_TYPES.items()}
    tracings = {name: own for name, own in tracings.items() if any(own)}
    if not tracings:
        raise ModelError("Cannot fit these cells: they have no cable.")
    values = np.column_stack([soma_diameters(cells), *map(_trait_table, tracings.values())])
    fitted = iter(fit_traits(values, len(tracings)))
    content: dict[str, Any] = {"soma_diameter": next(fitted), "min_diameter": least_diameter(cells)}
    notes, real = [], {}
    for name, own in tracings.items():
        real[int(NEURITE_TYPES[name])] = present = [tracing for tracing in own if tracing]
        presence = _presence(next(fitted), len(present) / len(own))
        traits = {trait: next(fitted) for trait in TRAITS}
        content[name] = {"presence": presence, "traits": traits, "rules": _rules(present, traits)}
        if len(present) < len(own):
            notes.append(
                f"{name}: in {len(present)} of the {len(own)} cells, and in as many grown ones."
            )
    return corrected(with_sheets(Parameters.checked(content), real), real), notes


def _trait_table(tracings: list[Tracing | None]) -> Floats:
    absent = [0, *[np.nan] * len(TRAITS)]
    table = np.array([[1, *tracing.traits.tolist()] if tracing else absent for tracing in tracings])
    columns = {name: table[:, 1 + place] for place, name in enumerate(TRAITS)}
    # Stems that start far from the soma are a fault of a tracing, unless most cells have them.
    columns["root"][:] = np.nanmedian(columns["root"])
    # In a lone branch these are just its path, and would mislead about trees that fork.
    if (columns["tips"] > 1).sum() >= _FEWEST_TREES:
        for name in ("length", "reach", "shortest"):
            columns[name][columns["tips"] == 1] = np.nan
    return table


def _presence(fitted: Trait, share: float) -> Trait:
    if share == 1:
        return fitted
    threshold = np.clip(ndtri(share), -2.4, 2.4)
    return fitted.replace(quantiles=listed(SCORES + threshold))


def _rules(tracings: list[Tracing], fitted: dict[str, Trait]) -> dict[str, Any]:
    cells = [(tracing.skeleton, _completed(tracing.traits, fitted)) for tracing in tracings]
    aim = fit_aim(*_joined(directions.aim_rows(*cell) for cell in cells))
    rules: dict[str, Any] = {"aim": aim}
    rng = np.random.default_rng(0)
    rows = [
        topology_data.stem_rows(*cell, rng)
        | topology_data.fork_rows(*cell)
        | meander.detour_rows(*cell)
        | directions.direction_rows(*cell, aim.packed())
        | diameters.diameter_rows(*cell)
        | cut_ends.cut_rows(tracing.arbor, 1 + _SLICES // len(cells), rng)
        for cell, tracing in zip(cells, tracings, strict=True)
    ]
    for name in rows[0]:
        data = _joined(own[name] for own in rows)
        is_choice = RULES[name][0] is Choice
        rules[name] = (
            fit_choice(*data)
            if is_choice
            else fit_rule(data[0], data[1], with_trend=name in _WITH_TREND)
        )
    return rules


def _completed(measured: Any, fitted: dict[str, Trait]) -> Any:
    """With the class's medians for the traits that these trees are too simple to have."""
    traits = measured.copy()
    for name, kind in TRAITS.items():
        known = fitted[name].median if np.isnan(traits[name]) else traits[name]
        traits[name] = min(max(known, kind.low), kind.high)
    return traits


def _joined(parts: Iterable[tuple[Floats, ...]]) -> list[Any]:
    return list(map(np.concatenate, zip(*parts, strict=True)))
