"""Growing on from the ends at which a slice cut a cell."""

import math
from typing import Any

import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.errors import counted, warn
from virtualneuron.growth.hybrid_v1 import diameters, meander
from virtualneuron.growth.hybrid_v1.cut_ends import describe_cuts
from virtualneuron.growth.hybrid_v1.directions import grow_directions
from virtualneuron.growth.hybrid_v1.fork_angles import set_end_headings
from virtualneuron.growth.hybrid_v1.parameters import Neurite, Parameters
from virtualneuron.growth.hybrid_v1.rules import draw, new_slate
from virtualneuron.growth.hybrid_v1.skeleton import BRANCH, KNOTS, join, tally
from virtualneuron.growth.hybrid_v1.topology import hand_down
from virtualneuron.growth.hybrid_v1.tracings import tracing_of
from virtualneuron.growth.hybrid_v1.traits import TRAITS, TRAITS_DTYPE
from virtualneuron.growth.nodes import DECIMALS, NODE_FIELDS
from virtualneuron.morphology import Mark, Morphology, NeuriteType, type_name
from virtualneuron.morphology.transforms import own_axes, transformed
from virtualneuron.morphometry.arbor import Arbor

# What a cut leaves as it was, so that the cell's own value serves better than the class's.
_OWN_TRAITS = ("step", "detour", "jitter", "bow", "depth_meander", "wobble", "diameter")
_HEADING_OVER = 10.0  # µm before the cut
_LEAST_STEEPNESS = 0.2
_DRAWS, _TRIES = 40, 6
_LONGEST_LOG, _MOST_TIPS_LOG = math.log(1e6), math.log(1e4)


def regrown(
    cell: Morphology,
    cuts: Ints,
    outward: Floats | None,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Morphology:
    """New cable stays on the `outward` side of its cut, if that is known."""
    rotation, center = own_axes(cell), cell.center
    known = np.isin(cell.types, (NeuriteType.AXON, NeuriteType.APICAL))
    upright = transformed(cell, rotation, -rotation @ center)
    upright = upright.replace(types=np.where(known, cell.types, NeuriteType.BASAL))
    points, widths, types, parents = [cell.points], [cell.diameters], [cell.types], [cell.parents]
    marks = cell.marks.copy()
    for code in np.unique(upright.types[cuts]).tolist():
        own = cuts[upright.types[cuts] == code]
        if code not in parameters.neurites() or not upright.lengths[upright.types == code].any():
            left = f"{counted(len(own), f'cut {type_name(code)} end')} left as traced"
            warn("not-repaired", f"The model has no such trees, or they have no cable: {left}.")
            continue
        beyond = None if outward is None else rotation @ outward
        grown = _grow_on(upright, own, code, beyond, parameters.neurites()[code], rng)
        for cut, nodes in zip(own, grown, strict=True):
            # The first node is the cut end itself.
            before, links = sum(map(len, points)), nodes["parent"][1:]
            places = np.column_stack([nodes[axis][1:] for axis in "xyz"])
            points.append(np.round(places @ rotation + center, DECIMALS))
            widths.append(
                np.round(np.maximum(nodes["diameter"][1:], parameters.min_diameter), DECIMALS)
            )
            types.append(np.full(len(links), cell.types[cut]))
            parents.append(np.where(links == 0, cut, before + links - 1))
        marks[own] &= ~int(Mark.CUT)
    new_marks = np.full(sum(map(len, points)) - len(cell), Mark.REGROWN)
    arrays = (
        np.concatenate(parts) for parts in (points, widths, types, parents, [marks, new_marks])
    )
    return cell.replace(
        **dict(zip(("points", "diameters", "types", "parents", "marks"), arrays, strict=True))
    )


def _grow_on(
    cell: Morphology,
    cuts: Ints,
    code: int,
    outward: Floats | None,
    neurite: Neurite,
    rng: np.random.Generator,
) -> list[Records]:
    arbor, kept, slate = Arbor.of(cell), cell.types == code, new_slate()
    rules, traits = neurite.rules.packed(), _traits(cell, code, neurite)
    whole_tips = arbor.is_tip & kept
    whole_tips[cuts] = False
    grown = []
    budgets = _typical_budgets(describe_cuts(arbor, kept, cuts, whole_tips), rules, slate, rng)
    for cut, budget in zip(cuts, budgets, strict=True):
        branches = _subtree(budget, arbor.paths[cut], rules, traits, slate, rng)
        stem = branches[0]
        stem["start"] = arbor.ends[cut]
        stem["heading"] = heading = _heading_at(arbor, cut, outward)
        meander.draw_detours(branches, rules, traits, slate, rng)
        grow_directions(branches, rules, traits, slate, -1.0, 1, rng)
        if outward is not None:
            _keep_beyond(branches, outward)
        diameters.draw_widths(branches, rules, traits, slate, rng)
        _continue_widths(branches, max(cell.diameters[cut], traits["diameter"] / 10), traits)
        set_end_headings(branches, traits, False, rng)
        stem["first"] = heading
        nodes = np.empty(1 + branches["segments"].sum(), NODE_FIELDS)
        meander.lay_cable(branches, traits, nodes, rng)
        grown.append(nodes)
    return grown


def _typical_budgets(contexts: Floats, rules: Any, slate: Any, rng: np.random.Generator) -> Floats:
    """Of many draws for all the cuts, that whose cable is nearest the mean: the best guess."""
    draws = np.empty((_DRAWS, len(contexts), 4))
    for budgets in draws:
        for budget, context in zip(budgets, contexts, strict=True):
            slate["context"][: len(context)] = context
            draw(rules["beyond"], slate, rng)
            budget[:] = slate["drawn"][:4]
    draws[:, :, :2] = np.exp(np.minimum(draws[:, :, :2], [_LONGEST_LOG, _MOST_TIPS_LOG]))
    totals = draws[:, :, 0].sum(axis=1)
    return np.asarray(draws[np.argmin(np.abs(totals - totals.mean()))])


def _subtree(
    budget: Floats, path: float, rules: Any, traits: Any, slate: Any, rng: np.random.Generator
) -> Records:
    cable, tips = max(budget[0], traits["step"] / 2), max(round(budget[1]), 1)
    tries = [np.zeros(2 * tips - 1, BRANCH) for _ in range(_TRIES if tips > 1 else 1)]
    for branches in tries:
        stem = branches[0]
        stem["parent"], stem["sibling"], stem["tips"], stem["path"] = -1, -1, tips, path
        stem["farthest"] = cable * min(max(budget[2], 1 / tips), 1)
        stem["reach"] = stem["farthest"] * budget[3]
        hand_down(branches, rules, traits, slate, 0.0, rng)
    best = min(tries, key=lambda branches: abs(branches["length"].sum() - cable))
    best["length"] = np.maximum(best["length"] * cable / best["length"].sum(), traits["shortest"])
    tally(best)
    return best


def _traits(cell: Morphology, code: int, neurite: Neurite) -> Any:
    traits = np.array(
        [tuple(getattr(neurite.traits, name).median for name in TRAITS)], TRAITS_DTYPE
    )[0]
    tracing = tracing_of(cell, code)
    for name in _OWN_TRAITS:
        if tracing and np.isfinite(tracing.traits[name]):
            traits[name] = np.clip(tracing.traits[name], TRAITS[name].low, TRAITS[name].high)
    return traits


def _heading_at(arbor: Arbor, cut: int, outward: Floats | None) -> Floats:
    before = cut
    while arbor.parents[before] >= 0 and arbor.paths[cut] - arbor.paths[before] < _HEADING_OVER:
        before = arbor.parents[before]
    ways = (arbor.ends[cut] - arbor.ends[before], arbor.ends[cut], np.array([0, 1.0, 0]))
    heading: Floats = next(way / np.linalg.norm(way) for way in ways if way.any())
    if outward is not None:
        heading = heading + max(_LEAST_STEEPNESS - float(heading @ outward), 0) * outward
    return heading / float(np.linalg.norm(heading))


def _keep_beyond(branches: Records, outward: Floats) -> None:
    """Cable that came back into the slice would have been seen there."""
    level = branches[0]["start"] @ outward
    for index, branch in enumerate(branches):
        join(branches, index, -1.0)
        if (branch["start"] + branch["heading"] * branch["span"]) @ outward < level:
            branch["heading"] -= 2 * (branch["heading"] @ outward) * outward


def _continue_widths(branches: Records, at_cut: float, traits: Any) -> None:
    """From the diameter at the cut, falling to the class's own and never rising above it."""
    widths, start = branches["widths"], math.log(at_cut)
    tip = min(math.log(traits["diameter"] * traits["tip_diameter"]), start)
    last = widths[1, 0] if len(branches) > 1 else tip
    widths[0] = start + (min(last, start) - start) * KNOTS
    np.minimum(widths, start, out=widths)
