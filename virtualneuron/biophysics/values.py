"""A property over a cell: a number, a function of path distance, or one of those per region."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.errors import VirtualNeuronError, positive_number, suggestion

# Per kind of section, the regions that it is in. The narrowest one that has a value gives it.
REGIONS_OF = {
    "soma": ("soma", "all"),
    "dend": ("basal", "dendrite", "all"),
    "apic": ("apical", "dendrite", "all"),
    "axon": ("axon", "all"),
}
REGIONS = ("all", "soma", "dendrite", "basal", "apical", "axon")
_MOST_POINTS = 100
_ORIGINS = ("soma", "initial_segment")


@dataclass(frozen=True)
class ByDistance:
    """A value that is linear between points along the path from the soma, and level beyond them.

    Parameters
    ----------
    distances : sequence of float
        Rising path distances from `origin`, in µm. Negative ones lie on its side toward the soma.
    values : sequence of float
        The value at each distance, in the unit of the property that it is given to.
    origin : {"soma", "initial_segment"}
        With "initial_segment", distances count from the far end of the description's initial
        segment, and so follow its length. In a description without one, that end is at 30 µm.

    Examples
    --------
    A density in S/cm² that falls tenfold over the last 5 µm of the initial segment:

    >>> sodium = ByDistance([-5, 0], [1.0, 0.1], origin="initial_segment")
    """

    distances: Sequence[float]
    values: Sequence[float]
    origin: str = "soma"

    def __post_init__(self) -> None:
        for name in ("distances", "values"):
            given = getattr(self, name)
            listed = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
            object.__setattr__(self, name, tuple(number(name, item) for item in listed))
        if not 2 <= len(self.distances) == len(self.values) <= _MOST_POINTS:
            raise VirtualNeuronError(
                f"distances and values must be equally long: 2 to {_MOST_POINTS} numbers."
            )
        if any(near >= far for near, far in itertools.pairwise(self.distances)):
            raise VirtualNeuronError(f"distances must rise, and {list(self.distances)} do not.")
        if self.origin not in _ORIGINS:
            raise VirtualNeuronError(
                f"there is no origin {self.origin!r}. {suggestion(self.origin, _ORIGINS)}"
            )

    @classmethod
    def of(cls, function: Callable[[float], float], up_to: float) -> Self:
        """`function` at 41 even distances, so that it can be saved and exported."""
        distances = np.linspace(0, positive_number("up_to", up_to), 41).tolist()
        return cls(distances, [function(distance) for distance in distances])

    def __call__(self, distances: Floats | float) -> Floats:
        return np.asarray(np.interp(distances, self.distances, self.values))

    def times(self, factor: float) -> Self:
        return type(self)(self.distances, [value * factor for value in self.values], self.origin)

    def from_soma(self, initial_segment_length: float) -> Self:
        """The same profile, with its distances counted from the soma."""
        if self.origin == "soma":
            return self
        return type(self)([own + initial_segment_length for own in self.distances], self.values)


Local: TypeAlias = float | ByDistance
Value: TypeAlias = Local | Mapping[str, Local]


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise VirtualNeuronError(f"{name} must be a number, not {value!r}.")
    return float(value)


def checked_value(name: str, given: Any, low: float = -math.inf, high: float = math.inf) -> Value:
    """From objects or a file's tables. Values must lie from `low` to `high`."""
    if not isinstance(given, Mapping) or _is_by_distance(given):
        return _checked_local(name, given, low, high)
    if not given:
        raise VirtualNeuronError(f"{name} names no region.")
    return {
        checked_region(name, region): _checked_local(f"{name}.{region}", local, low, high)
        for region, local in given.items()
    }


def checked_region(name: str, region: Any) -> str:
    if region not in REGIONS:
        meant = {"dend": "dendrite", "apic": "apical"}.get(str(region), region)
        raise VirtualNeuronError(
            f"{name}: there is no region {region!r}. {suggestion(meant, REGIONS)}"
        )
    return str(region)


def _is_by_distance(given: Mapping[str, Any]) -> bool:
    return set(given) - {"origin"} == {"distances", "values"}


def _checked_local(name: str, given: Any, low: float, high: float) -> Local:
    if isinstance(given, Mapping) and _is_by_distance(given):
        try:
            given = ByDistance(**given)
        except VirtualNeuronError as error:
            raise VirtualNeuronError(f"{name}: {error}") from None
    if callable(given) and not isinstance(given, ByDistance):
        raise VirtualNeuronError(f"{name}: give a function as ByDistance.of(function, up_to).")
    local = given if isinstance(given, ByDistance) else number(name, given)
    for value in local.values if isinstance(local, ByDistance) else [local]:
        if not low <= value <= high:
            limits = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
            raise VirtualNeuronError(f"{name} must be {limits}, not {value:g}.")
    return local


def in_group(value: Value, group: str) -> Local | None:
    if not isinstance(value, Mapping):
        return value
    return next((value[region] for region in REGIONS_OF[group] if region in value), None)


def checked_times(duration: float, dt: float) -> tuple[float, float]:
    if positive_number("dt", dt) > min(positive_number("duration", duration), 1):
        raise VirtualNeuronError(
            f"dt is in ms, and must be at most 1 and the duration, not {dt!r}."
        )
    return float(duration), float(dt)
