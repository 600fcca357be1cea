"""Regrowing what a slice cut off."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from virtualneuron.api.cell import Cell
from virtualneuron.api.growing import ModelLike, hybrid_parameters, load_model, settled_seed
from virtualneuron.api.loading import PathLike, load_cell
from virtualneuron.arrays import Floats, Ints
from virtualneuron.errors import VirtualNeuronError, choose, positive_number, three_numbers, warn
from virtualneuron.growth.cut_ends import regrown
from virtualneuron.morphology import Mark, Morphology

Plane = tuple[str, float | str] | tuple[Sequence[float], Sequence[float]]
_AXES = dict(zip("xyz", np.eye(3), strict=True))
_EXACTLY, _NEARLY, _STEPS_SHORT = 0.01, 2.0, 1.5


def repair(
    cell: Cell | PathLike,
    model: ModelLike,
    *,
    plane: Plane | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
) -> Cell:
    """The cell with its cut ends grown on by a hybrid `model`. No traced point changes.

    Cut ends are the tips that a file marks as incomplete, and those within `tolerance` µm of
    `plane`: ("z", 40), ("z", "max"), ("z", "min"), or a point and a normal, in the cell's own
    coordinates. New points are true in `morphology.regrown`.
    """
    cell = cell if isinstance(cell, Cell) else load_cell(cell)
    parameters = hybrid_parameters(load_model(model), "repair")
    shape, outward = cell.morphology, None
    cuts = np.flatnonzero((shape.marks & Mark.CUT != 0) & (shape.n_children == 0))
    if plane is not None:
        point, outward = _point_and_normal(plane, shape)
        cuts = np.union1d(cuts, _at_plane(shape, point, outward, tolerance))
    elif tolerance is not None:
        raise VirtualNeuronError("A tolerance goes with a plane.")
    if not len(cuts):
        reason = (
            "no tip lies at the plane"
            if plane
            else "none is marked as incomplete, and no plane was given"
        )
        warn("not-repaired", f"{cell.name} has no cut ends to regrow: {reason}.")
        return cell
    rng = np.random.default_rng(settled_seed(seed))
    whole = regrown(shape, cuts, outward, parameters.regrowers(), parameters.min_diameter, rng)
    return replace(cell, morphology=whole)


def _point_and_normal(plane: Any, shape: Morphology) -> tuple[Floats, Floats]:
    """The normal points away from the soma."""
    if isinstance(plane, str) or not isinstance(plane, Sequence) or len(plane) != 2:
        raise VirtualNeuronError(
            f'A plane is ("z", 40), ("z", "max") or (point, normal), not {plane!r}.'
        )
    if isinstance(plane[0], str):
        normal, level = choose("axis", plane[0], _AXES), plane[1]
        if isinstance(level, str):
            levels = np.append(shape.points @ normal, shape.center @ normal)
            sign = choose("side", level, {"min": -1, "max": 1})
            return normal * sign * (sign * levels).max(), sign * normal
        if not isinstance(level, Real) or not math.isfinite(level):
            raise VirtualNeuronError(f"The plane's level must be a number, not {level!r}.")
        point = normal * float(level)
    else:
        point = np.array(three_numbers("The plane's point", plane[0]))
        normal = np.array(three_numbers("The plane's normal", plane[1]))
        if not normal.any():
            raise VirtualNeuronError("The plane's normal must not be zero.")
        normal /= np.linalg.norm(normal)
    return point, normal * np.copysign(1, (point - shape.center) @ normal)


def _at_plane(shape: Morphology, point: Floats, outward: Floats, tolerance: float | None) -> Ints:
    tips = np.flatnonzero((shape.n_children == 0) & (shape.parents >= 0))
    short = (point - shape.points[tips]) @ outward
    if tolerance is not None:
        return tips[np.abs(short) <= positive_number("tolerance", tolerance)]
    if np.count_nonzero(np.abs(short) <= _EXACTLY) > 1 and not (short < -_EXACTLY).any():
        # Cut by a program, unless the tracing is in optical planes, and then these are the last.
        return tips[np.abs(short) <= _EXACTLY]
    advance = (shape.points[tips] - shape.points[shape.parents[tips]]) @ outward
    return tips[np.abs(short) <= np.maximum(_NEARLY, _STEPS_SHORT * advance)]
