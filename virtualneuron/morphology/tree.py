"""The immutable tree that every other part of the package works on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from virtualneuron.arrays import Bools, Floats, Ints
from virtualneuron.errors import VirtualNeuronError, counted
from virtualneuron.morphology.labels import PHASE_UNIT, Mark, NeuriteType
from virtualneuron.morphology.soma import Soma, frustum_area
from virtualneuron.morphology.traversal import child_counts, depth_first_order, renumbered_parents

Array = TypeVar("Array", bound=NDArray[Any])

LARGEST_COORDINATE = 1e15  # keeps squares and sums finite
_ARRAYS = ("points", "diameters", "types", "parents", "marks")


class Section(NamedTuple):
    """An unbranched run of points of one type. The arrays are views into the morphology."""

    indices: range
    points: Floats
    diameters: Floats
    type: int
    parent: int  # a section's number, or -1; the cable starts at that section's last point


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Morphology:
    """Neurite points in depth-first order, and a soma. Lengths are in µm.

    A point whose parent is -1 starts a stem. Every other point ends a frustum that starts at its
    parent's position and diameter. Points may be given in any order; they are sorted.
    """

    points: Floats
    diameters: Floats
    types: Ints
    parents: Ints
    marks: Ints
    soma: Soma | None

    def __init__(
        self,
        points: ArrayLike,
        diameters: ArrayLike,
        types: ArrayLike,
        parents: ArrayLike,
        marks: ArrayLike = 0,
        soma: Soma | None = None,
    ) -> None:
        arrays = _checked(points, diameters, types, parents, marks)
        order = depth_first_order(arrays["parents"])
        if len(order) < len(arrays["parents"]):
            raise VirtualNeuronError("A morphology's parents must not form a cycle.")
        if (order[1:] > order[:-1]).all():
            self._take({name: array.copy() for name, array in arrays.items()}, soma)
        else:
            parents = renumbered_parents(arrays.pop("parents"), order)
            self._take(
                {name: own[order] for name, own in arrays.items()} | {"parents": parents}, soma
            )

    @classmethod
    def of_own_arrays(
        cls, points: Floats, diameters: Floats, types: Ints, parents: Ints, marks: Ints, soma: Soma
    ) -> Self:
        """For arrays that are valid, in order and no one else's: they are not checked or copied."""
        morphology = cls.__new__(cls)
        arrays = dict(zip(_ARRAYS, (points, diameters, types, parents, marks), strict=True))
        morphology._take(arrays, soma)
        return morphology

    def _take(self, arrays: dict[str, Any], soma: Soma | None) -> None:
        for name, array in arrays.items():
            object.__setattr__(self, name, _frozen(array))
        object.__setattr__(self, "soma", soma)

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**{name: getattr(self, name) for name in (*_ARRAYS, "soma")} | changes)

    @property
    def center(self) -> Floats:
        """Where distances are measured from: the soma's centre, or else the first root."""
        if self.soma is not None:
            return self.soma.center
        joined = self.points[self.marks & Mark.LOOSE == 0]
        return np.array(joined[0]) if len(joined) else np.zeros(3)

    @property
    def phases(self) -> Ints:
        """Per point, ArborVitae's phase of growth, or 0. Files and equality ignore it."""
        return self.marks // PHASE_UNIT

    @property
    def regrown(self) -> Bools:
        """Per point, whether `repair` added it."""
        return np.asarray(self.marks & Mark.REGROWN != 0)

    @cached_property
    def n_children(self) -> Ints:
        return _frozen(child_counts(self.parents))

    @cached_property
    def starts(self) -> Ints:
        """Per point, the point at which its frustum starts: its parent, or itself for a root."""
        return _frozen(np.where(self.parents < 0, np.arange(len(self)), self.parents))

    @cached_property
    def lengths(self) -> Floats:
        """Per point, the length of the frustum that ends there."""
        steps = self.points - self.points[self.starts]
        squares: Floats = np.einsum("ij,ij->i", steps, steps)
        return _frozen(np.sqrt(squares))

    @cached_property
    def areas(self) -> Floats:
        """Per point, the membrane area of the frustum that ends there."""
        return _frozen(frustum_area(self.lengths, self.diameters[self.starts], self.diameters))

    @cached_property
    def sections(self) -> tuple[Section, ...]:
        """The tree, cut at every fork and change of type."""
        begins = (self.parents < 0) | (self.n_children[self.starts] > 1)
        begins |= self.types != self.types[self.starts]
        firsts = np.flatnonzero(begins)
        stops = np.append(firsts[1:], len(self))[: len(firsts)]
        parents = np.append(np.cumsum(begins) - 1, -1)[self.parents[firsts]]
        return tuple(
            Section(range(a, b), self.points[a:b], self.diameters[a:b], int(self.types[a]), parent)
            for a, b, parent in zip(firsts.tolist(), stops.tolist(), parents.tolist(), strict=True)
        )

    def __len__(self) -> int:
        return len(self.parents)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Morphology):
            return NotImplemented
        geometry = (
            np.array_equal(getattr(self, name), getattr(other, name)) for name in _ARRAYS[:-1]
        )
        return (
            self.soma == other.soma
            and all(geometry)
            and not ((self.marks - other.marks) % PHASE_UNIT).any()
        )

    def __hash__(self) -> int:
        return hash(self.parents.tobytes())

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (*(getattr(self, name) for name in _ARRAYS), self.soma)

    def __repr__(self) -> str:
        stems = counted(int((self.parents < 0).sum()), "stem")
        return f"<Morphology: {stems}, {counted(len(self), 'point')}, {self.lengths.sum():,.0f} µm>"


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _checked(
    points: ArrayLike, diameters: ArrayLike, types: ArrayLike, parents: ArrayLike, marks: ArrayLike
) -> dict[str, NDArray[Any]]:
    try:
        links = np.array(parents, dtype=np.int64)
        (count,) = links.shape
        positions = np.asarray(points, dtype=np.float64)
        if count and positions.shape != (count, 3):
            raise ValueError(f"points has shape {positions.shape}")
        arrays: dict[str, NDArray[Any]] = {
            "points": positions.reshape(count, 3),
            "diameters": np.broadcast_to(np.asarray(diameters, dtype=np.float64), count),
            "types": np.broadcast_to(np.asarray(types, dtype=np.int64), count),
            "parents": links,
            "marks": np.broadcast_to(np.asarray(marks, dtype=np.int64), count),
        }
    except (TypeError, ValueError) as error:
        raise VirtualNeuronError(
            f"A morphology needs x, y, z, a diameter, a type and a parent for each point: {error}."
        ) from None
    if count == 0:
        return arrays
    if not np.abs(positions).max() <= LARGEST_COORDINATE:
        raise VirtualNeuronError("A morphology's points must be finite, and of a cell's size.")
    if not 0 <= arrays["diameters"].min() <= arrays["diameters"].max() <= LARGEST_COORDINATE:
        raise VirtualNeuronError("A morphology's diameters must be finite and not negative.")
    if links.min() < -1 or links.max() >= count:
        raise VirtualNeuronError("A morphology's parents must be -1 or the index of a point.")
    if (arrays["types"] == NeuriteType.SOMA).any():
        raise VirtualNeuronError("Type 1 is the soma: pass it as `soma`, not among the points.")
    return arrays
