"""The examples that the rules learn from, gathered by replaying a class's cells."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from virtualneuron.arrays import Ints, Record, Records, Singles, copied
from virtualneuron.growth.hybrid import curve_inputs, curves, diameters, settling, wiring
from virtualneuron.growth.hybrid.fitting import replay
from virtualneuron.growth.hybrid.fitting.clouds import Clouds, clouds_of, paired_targets
from virtualneuron.growth.hybrid.fitting.tracings import Tracing, tracing_of
from virtualneuron.growth.hybrid.rules import LAYOUTS, Weights, packed
from virtualneuron.growth.hybrid.skeleton import NODE
from virtualneuron.growth.hybrid.traits import TRAITS
from virtualneuron.growth.hybrid.wiring_inputs import WiringHabits, wiring_habits
from virtualneuron.morphology import Morphology

DRAWS_AND_SITE = ("site", "fork", "tip", "place", "root", "segments", "bend", "width")
# These choose among draws of the others, and so are fitted after them.
AMONG_DRAWS = ("junction", "course")
_HABITS = {
    WiringHabits._fields: wiring_habits,
    curve_inputs.CurveHabits._fields: curve_inputs.curve_habits,
    diameters.WidthHabits._fields: diameters.width_habits,
}
_BUDGET_NOISE = 0.025
_MOST_REPLAYS, _MOST_LEVELS, _KNOTS_A_BRANCH = 12, 16, 8


class Teacher(NamedTuple):
    """A real cell, ready to be replayed."""

    tracing: Tracing
    clouds: dict[int, Clouds]  # by kind


class Examples(NamedTuple):
    """For one rule. A draw has one row for each example, and a choice one for each option."""

    inputs: Singles
    habits: Singles
    outcomes: Singles
    options: Ints  # per example
    distinct: float  # how many examples are not replays of others


def in_fixed_order(cells: Iterable[Morphology]) -> list[Morphology]:
    """An order that does not depend on the files' names, with like cells together."""

    def place(cell: Morphology) -> tuple[list[int], float, bytes]:
        digest = hashlib.sha256(cell.points.tobytes() + cell.diameters.tobytes()).digest()
        return np.unique(cell.types[cell.lengths > 0]).tolist(), cell.lengths.sum(), digest

    return sorted(cells, key=place)


def teacher_of(cell: Morphology) -> Teacher:
    tracing = tracing_of(cell)
    kinds = np.flatnonzero(tracing.traits["tips"]).tolist()
    return Teacher(tracing, {kind: clouds_of(tracing.places(tracing.tips(kind))) for kind in kinds})


def examples_of(
    teachers: Sequence[Teacher],
    turns: int,
    weights: dict[str, Weights] | None,
    rng: np.random.Generator,
) -> dict[str, Examples]:
    """From about so many `turns` of wiring. With `weights`, for the rules of `AMONG_DRAWS`."""
    rules, each = packed(weights or {}, {})[0], turns / len(teachers)
    parts: dict[str, list[Examples]] = {
        name: [] for name in (AMONG_DRAWS if weights else DRAWS_AND_SITE)
    }
    for teacher in teachers:
        traits, tips = _completed(teacher.tracing.traits), teacher.tracing.traits["tips"].sum()
        replays = min(math.ceil(2 * each / tips), _MOST_REPLAYS)
        batches = [
            notes
            for _ in range(replays)
            for notes in _wiring_notes(teacher, traits, rules, each / replays, bool(weights), rng)
        ]
        batches += _cable_notes(teacher.tracing, traits, rules, each, bool(weights), rng)
        notes = np.concatenate([own.view(np.uint8) for own in batches]).view(replay.NOTE)
        for name, own in parts.items():
            chosen = notes["rule"] == list(LAYOUTS).index(name)
            if name == "width":
                chosen &= np.isfinite(teacher.tracing.traits["diameter"])[notes["kind"]]
            # Replays of one tree add little to the first.
            most = tips if LAYOUTS[name].habits == WiringHabits._fields else math.inf
            own.append(_examples(name, notes.compress(chosen), traits, most))
    return {name: joined(own) for name, own in parts.items()}


def joined(parts: Sequence[Examples]) -> Examples:
    *arrays, distinct = zip(*parts, strict=True)
    inputs, habits, outcomes, options = map(np.concatenate, arrays)
    return Examples(inputs, habits, outcomes, options, sum(distinct))


def _completed(measured: Records) -> Records:
    traits = measured.copy()
    for name, kind in TRAITS.items():
        traits[name] = np.nan_to_num(traits[name], nan=kind.otherwise)
    return traits


def _wiring_notes(
    teacher: Teacher,
    traits: Records,
    rules: Record,
    turns: float,
    with_rivals: bool,
    rng: np.random.Generator,
) -> Iterator[Records]:
    tracing, lists = teacher.tracing, wiring.new_surroundings()
    nodes, first = np.zeros(1 + 2 * int(traits["tips"].sum()), NODE), 1
    # A type with few tips gets more than its share, or a large axon would decide for all.
    portions = np.sqrt(traits["tips"]) / np.sqrt(traits["tips"]).sum()
    # Drawn traits never fit the targets exactly, so the rules must not count on that.
    traits = copied(traits)
    for name in ("length", "reach", "farthest"):
        traits[name] *= np.exp(_BUDGET_NOISE * rng.standard_normal(len(traits)))
    for kind, clouds in teacher.clouds.items():
        tips = tracing.tips(kind)
        targets, pairs = paired_targets(tracing.places(tips), clouds, kind, rng)
        share = turns * portions[kind] / len(tips) / 2
        notes = np.empty(
            min(len(tips), math.ceil(4 * turns) + 10) * (wiring.MOST_SITES + 2), replay.NOTE
        )
        arbor = traits[kind], targets, tracing.nodes, tips[pairs]
        count = replay.replay_wiring(
            rules, *arbor, nodes, first, lists, share, with_rivals, notes, rng
        )
        yield notes[:count]
        first += 2 * len(tips)


def _cable_notes(
    tracing: Tracing,
    traits: Records,
    rules: Record,
    turns: float,
    with_rivals: bool,
    rng: np.random.Generator,
) -> Iterator[Records]:
    vertices, per_level = copied(tracing.vertices), math.ceil(turns / 2)
    cell = rules, traits, tracing.nodes, tracing.order, vertices
    notes = np.empty(2 * _MOST_LEVELS * per_level + curves.COURSES, replay.NOTE)
    lists = wiring.new_surroundings()
    yield notes[: replay.replay_curves(*cell, lists, per_level, with_rivals, notes, rng)]
    if not with_rivals:
        odds = 1 / np.sqrt(traits["tips"][tracing.nodes["kind"][tracing.order]])
        chosen = rng.choice(tracing.order, math.ceil(turns), p=odds / odds.sum())
        notes = np.empty(len(chosen) * settling.PLACES, replay.NOTE)
        replay.replay_places(rules, traits, tracing.nodes, tracing.order, chosen, lists, notes, rng)
        yield notes
        kinds = np.repeat(tracing.nodes["kind"][1:], tracing.nodes["segments"][1:] + 1)
        least = (traits["diameter"] * traits["thinnest"])[kinds]
        vertices["diameter"] = np.maximum(vertices["diameter"], least)
        notes = np.empty(_KNOTS_A_BRANCH * len(tracing.nodes), replay.NOTE)
        yield notes[: replay.replay_branches(*cell, turns / 2 / len(tracing.order), notes, rng)]


def _examples(name: str, notes: Records, traits: Records, most_distinct: float) -> Examples:
    layout = LAYOUTS[name]
    habits = np.zeros((len(traits), len(layout.habits)), np.float32)
    for kind in np.flatnonzero(traits["tips"]).tolist():
        habits[kind] = _HABITS[layout.habits](traits[kind], kind)
    firsts = np.flatnonzero(notes["is_rival"] == 0)
    return Examples(
        np.nan_to_num(notes["inputs"][:, : len(layout.inputs)], posinf=0, neginf=0),
        habits[notes["kind"]],
        np.nan_to_num(notes["outcome"][:, : layout.dimensions]),
        np.diff(firsts, append=len(notes)),
        min(len(firsts), most_distinct),
    )
