"""The cell body: a sphere of the right area, together with what was traced."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from virtualneuron.arrays import Floats, Ints
from virtualneuron.errors import VirtualNeuronError

CIRCLE_POINTS = 64  # in the outline that stands for a sphere
_SAME = 1e-4


def frustum_area(lengths: Floats, start_diameters: Floats, end_diameters: Floats) -> Floats:
    """Side area of truncated cones. One of no length is a step in diameter and has none."""
    slant = np.hypot(lengths, (start_diameters - end_diameters) / 2)
    return np.where(lengths > 0, np.pi * (start_diameters + end_diameters) / 2 * slant, 0.0)


@dataclass(frozen=True, eq=False)
class Soma:
    """Simulators and measures see the sphere at `center` with `diameter`, in µm.

    `points`, `diameters` and `parents` hold the tracing, unless `shape` is "sphere". Each
    outline starts at a parent of -1.
    """

    center: Floats
    diameter: float
    shape: Literal["sphere", "frusta", "outline"] = "sphere"
    points: Floats = field(default_factory=lambda: np.empty((0, 3)), repr=False)
    diameters: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    parents: Ints = field(default_factory=lambda: np.empty(0, np.int64), repr=False)

    def __post_init__(self) -> None:
        for name in ("center", "points", "diameters", "parents"):
            array = np.array(getattr(self, name), np.int64 if name == "parents" else np.float64)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if self.center.shape != (3,) or not np.isfinite(self.center).all():
            raise VirtualNeuronError("A soma's center must be three finite numbers.")
        if not 0 <= self.diameter < math.inf:
            raise VirtualNeuronError(f"A soma's diameter must be 0 or more, not {self.diameter}.")

    @classmethod
    def sphere(cls, center: ArrayLike, diameter: float) -> Self:
        return cls(np.asarray(center, dtype=np.float64), float(diameter))

    @classmethod
    def from_frusta(cls, points: Floats, diameters: Floats, parents: Ints) -> Self:
        """A chain or tree of frusta, whose area is that of their sides."""
        ends = np.flatnonzero(parents >= 0)
        starts = parents[ends]
        lengths = np.linalg.norm(points[ends] - points[starts], axis=1)
        areas = frustum_area(lengths, diameters[starts], diameters[ends])
        if not areas.any():
            widest = np.argmax(diameters)
            return cls.sphere(points[widest], diameters[widest])
        center = np.average((points[ends] + points[starts]) / 2, axis=0, weights=areas)
        if np.allclose(diameters, lengths.sum(), rtol=_SAME, atol=0):  # how simulators write one
            return cls.sphere(center, diameters[0])
        return cls(center, math.sqrt(areas.sum() / math.pi), "frusta", points, diameters, parents)

    @classmethod
    def from_outlines(cls, outlines: Sequence[Floats]) -> Self:
        """The widest outline sets the sphere: its points' mean, and their mean distance from it."""
        outlines = [
            ring[:-1] if len(ring) > 3 and (ring[0] == ring[-1]).all() else ring
            for ring in outlines
        ]
        distances = [np.linalg.norm(ring - ring.mean(axis=0), axis=1) for ring in outlines]
        radii = [float(each.mean()) for each in distances]
        widest = int(np.argmax(radii))
        center, diameter = outlines[widest].mean(axis=0), 2 * radii[widest]
        if [len(ring) for ring in outlines] == [CIRCLE_POINTS] and np.allclose(
            distances, radii[0], rtol=_SAME
        ):
            return cls.sphere(center, diameter)
        points = np.concatenate(outlines)
        parents = np.arange(len(points)) - 1
        parents[np.cumsum([len(ring) for ring in outlines[:-1]], dtype=np.int64)] = -1
        return cls(center, diameter, "outline", points, np.zeros(len(points)), parents)

    @property
    def area(self) -> float:
        return math.pi * self.diameter**2

    @property
    def outlines(self) -> list[Floats]:
        if self.shape != "outline":
            return []
        return np.split(self.points, np.flatnonzero(self.parents < 0)[1:])

    def circle(self) -> Floats:
        """The sphere's outline, in the xy plane."""
        angles = np.linspace(0, 2 * np.pi, CIRCLE_POINTS, endpoint=False)
        directions: Floats = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        return self.center + self.diameter / 2 * directions

    def transformed(self, matrix: Floats, shift: Floats, widening: float = 1.0) -> "Soma":
        """With each position p moved to `matrix @ p + shift`, and diameters times `widening`."""
        if self.shape == "outline":
            return Soma.from_outlines([ring @ matrix.T + shift for ring in self.outlines])
        if self.shape == "frusta":
            points = self.points @ matrix.T + shift
            return Soma.from_frusta(points, self.diameters * widening, self.parents)
        return Soma.sphere(matrix @ self.center + shift, self.diameter * widening)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Soma):
            return NotImplemented
        return all(np.array_equal(value, vars(other)[name]) for name, value in vars(self).items())

    def __hash__(self) -> int:
        return hash(self.diameter)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), tuple(vars(self).values())
