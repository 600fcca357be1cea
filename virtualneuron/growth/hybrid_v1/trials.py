"""What a fit learns by growing trial cells and measuring them as it did the real ones."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from virtualneuron.growth.hybrid_v1.crowding import crowding_in_plane
from virtualneuron.growth.hybrid_v1.grower import HybridGrower
from virtualneuron.growth.hybrid_v1.parameters import Neurite, Parameters
from virtualneuron.growth.hybrid_v1.rule_fitting import listed
from virtualneuron.growth.hybrid_v1.sheets.outline import Outline
from virtualneuron.growth.hybrid_v1.tracings import Tracing, tracing_of
from virtualneuron.growth.hybrid_v1.traits import TRAITS
from virtualneuron.morphology import type_name
from virtualneuron.morphometry.extent import extent

_ROUNDS, _MOST_CELLS, _FEWEST_CELLS, _BRANCHES_A_ROUND = 3, 100, 10, 30_000
# Traits that a later stage of growth disturbs, so that aiming at the real value would miss it.
_AXES = ("width", "height", "depth")
_CORRECTED = (
    *_AXES,
    *("straightness", "asymmetry", "detour", "jitter", "bow", "depth_meander"),
    *(
        f"{reach}_{angle}"
        for reach in ("remote", "local")
        for angle in ("amplitude", "tilt", "torque")
    ),
    *("diameter", "stem_diameter", "tip_diameter", "daughter_ratio", "parent_ratio", "end_ratio"),
)
# A sheet is thinner than this share of its width and height, and has enough tips to fill it.
_SHEET_DEPTH, _SHEET_TIPS = 0.15, 20
_TOO_CROWDED = 1.15


def with_sheets(parameters: Parameters, real: dict[int, list[Tracing]]) -> Parameters:
    """With an outline for each flat type whose freely grown trees lie on each other too much."""
    for code, tracings in real.items():
        depth, width, height, tips = (
            np.array([tracing.traits[name] for tracing in tracings])
            for name in ("depth", "width", "height", "tips")
        )
        if (
            np.median(depth / np.minimum(width, height)) > _SHEET_DEPTH
            or np.median(tips) < _SHEET_TIPS
        ):
            continue
        trials = [tracing for own, _, tracing in _trials(parameters, parameters) if own == code]
        grown, traced = (
            np.mean([crowding_in_plane(tracing.skeleton) for tracing in group])
            for group in (trials or tracings, tracings)
        )
        if grown > _TOO_CROWDED * traced:
            outline = Outline.of([(tracing.skeleton, tracing.traits) for tracing in tracings])
            neurite = parameters.neurites()[code].replace(outline=outline)
            parameters = parameters.replace(**{type_name(code): neurite})
    return parameters


def corrected(real: Parameters, tracings: dict[int, list[Tracing]]) -> Parameters:
    """With traits moved by as much as trial cells miss them, on average."""
    aims, spans = real, {code: _spans_per_sd(own) for code, own in tracings.items()}
    for _ in range(_ROUNDS):
        trials = list(_trials(aims, real))
        aims = aims.replace(
            **{
                type_name(code): _moved(
                    neurite, [trial[1:] for trial in trials if trial[0] == code], spans[code]
                )
                for code, neurite in aims.neurites().items()
            }
        )
    return aims


def _trials(aims: Parameters, real: Parameters) -> Iterator[tuple[int, Any, Tracing]]:
    """Type codes, the real traits that one draw gives, and what grows from the same draw."""
    aiming, wanting, branches = HybridGrower(aims), HybridGrower(real), 0
    for seed in range(_MOST_CELLS):
        wanted = wanting.draw_traits(np.random.default_rng(seed))
        cell = aiming(np.random.default_rng(seed))[0].morphology
        for code, traits in wanted.items():
            if tracing := tracing_of(cell, code):
                branches += len(tracing.skeleton)
                yield code, traits, tracing
        if branches > _BRANCHES_A_ROUND and seed >= _FEWEST_CELLS:
            return


def _spans_per_sd(tracings: list[Tracing]) -> dict[str, float]:
    """The mean log ratio of the extents that people measure to the traits, which are SDs."""
    return {
        name: sum(
            math.log(max(extent(own.arbor, axis) / max(own.traits[name], TRAITS[name].low), 1))
            for own in tracings
        )
        / max(len(tracings), 1)
        for axis, name in enumerate(_AXES)
    }


def _moved(neurite: Neurite, trials: list[tuple[Any, Tracing]], spans: dict[str, float]) -> Neurite:
    traits, grown_spans = {}, _spans_per_sd([tracing for _, tracing in trials])
    for name in _CORRECTED:
        kind, trait = TRAITS[name], getattr(neurite.traits, name)
        pairs = np.reshape([(wanted[name], got.traits[name]) for wanted, got in trials], (-1, 2))
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        if len(pairs) >= _FEWEST_CELLS:
            wanted, got = (np.log(pairs.clip(kind.low)) if kind.is_ratio else pairs).mean(axis=0)
            if name in _AXES:
                got += grown_spans[name] - spans[name]
            quantiles = np.array(trait.quantiles)
            moved = quantiles * np.exp(wanted - got) if kind.is_ratio else quantiles + wanted - got
            traits[name] = trait.replace(quantiles=listed(moved.clip(kind.low, kind.high)))
    return neurite.replace(traits=neurite.traits.replace(**traits))
