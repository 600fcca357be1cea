"""One description of a cell's membrane, from which every simulator's version is made."""

import dataclasses
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from virtualneuron.biophysics.kinetics import PARAMETERS
from virtualneuron.biophysics.values import (
    REGIONS_OF,
    ByDistance,
    Local,
    Value,
    checked_region,
    checked_value,
    in_group,
    number,
)
from virtualneuron.errors import VirtualNeuronError, positive_number, suggestion
from virtualneuron.paths import users_path

REGIONS_KEY = "regions"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_PASSIVE_RANGES = {
    "axial_resistivity": (1e-3, math.inf),
    "capacitance": (1e-6, math.inf),
    "leak_conductance": (0, math.inf),
    "leak_reversal": (-1000, 1000),
}


@dataclass(frozen=True)
class Spines:
    """Membrane that the tracing lacks: `area` µm² for each µm of dendrite past `start` µm.

    It raises each section's capacitance and leak in proportion, and leaves its channels.
    """

    area: float = 0.83
    start: float = 0.0

    def __post_init__(self) -> None:
        positive_number("spines.area", self.area)
        number("spines.start", self.start)


@dataclass(frozen=True)
class InitialSegment:
    """An axon for a cell that has none. Lengths are in µm.

    Its first `hillock` µm narrow from four times `diameter`, which by default is the square root
    of the soma's and dendrites' area over 20,000 µm². If the cell has an axon, `traced_axon` says
    what to do: "keep" it and add nothing, "join" it to the end of this section, or "replace" it.
    """

    length: float = 30.0
    diameter: float | None = None
    hillock: float = 10.0
    traced_axon: str = "keep"

    def __post_init__(self) -> None:
        if self.diameter is not None:
            positive_number("initial_segment.diameter", self.diameter)
        length = positive_number("initial_segment.length", self.length)
        if not 0 <= number("initial_segment.hillock", self.hillock) < length:
            raise VirtualNeuronError("initial_segment.hillock must be from 0 to below its length.")
        if self.traced_axon not in (ways := ("keep", "join", "replace")):
            raise VirtualNeuronError(
                f"initial_segment.traced_axon: {suggestion(self.traced_axon, ways)}"
            )


@dataclass(frozen=True, kw_only=True)
class Biophysics:
    """The first four, and a channel's parameters, are each a number, a `ByDistance`, or a dict of
    those by region: all, soma, dendrite, basal, apical or axon.

    axial_resistivity: Ω·cm, NEURON's Ra
    capacitance: µF/cm², NEURON's cm
    leak_conductance: S/cm², NEURON's g_pas
    leak_reversal: mV, NEURON's e_pas
    channels: per NEURON mechanism, its parameters. It is put wherever one of them has a value,
        or in the list that the key "regions" gives.
    reversals: mV, per ion
    temperature: °C
    initial_voltage: mV; by default the soma's leak reversal
    spike_threshold: mV; a rise past it at the soma is a spike
    d_lambda: the longest segment, in length constants at 100 Hz
    max_segment_length: µm
    mod_files: your own mechanisms
    """

    axial_resistivity: Value = 100.0
    capacitance: Value = 1.0
    leak_conductance: Value = 5e-5
    leak_reversal: Value = -65.0
    channels: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    reversals: Mapping[str, float] = field(default_factory=dict)
    temperature: float = 6.3
    initial_voltage: float | None = None
    spike_threshold: float = -10.0
    spines: Spines | None = None
    initial_segment: InitialSegment | None = None
    d_lambda: float = 0.1
    max_segment_length: float | None = None
    mod_files: Sequence[str | os.PathLike[str]] = ()

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        for name, limits in _PASSIVE_RANGES.items():
            checked[name] = checked_value(name, getattr(self, name), *limits)
            for group, regions in REGIONS_OF.items():
                if in_group(checked[name], group) is None:
                    raise VirtualNeuronError(
                        f"{name} has no value for {regions[0]}. Add one for 'all'."
                    )
        files = (
            [self.mod_files] if isinstance(self.mod_files, str | os.PathLike) else self.mod_files
        )
        if not isinstance(files, Sequence) or not all(
            isinstance(f, str | os.PathLike) for f in files
        ):
            raise VirtualNeuronError(f"mod_files must be a list of paths, not {files!r}.")
        checked["mod_files"] = tuple(str(users_path(path).absolute()) for path in files)
        checked["channels"] = {
            name: _checked_channel(name, settings)
            for name, settings in _named("channels", self.channels).items()
        }
        checked["reversals"] = {
            ion: number(f"reversals.{ion}", value)
            for ion, value in _named("reversals", self.reversals).items()
        }
        for name, kind in (("spines", Spines), ("initial_segment", InitialSegment)):
            given = getattr(self, name)
            checked[name] = given if isinstance(given, kind | None) else built(kind, given, name)
        checked["temperature"] = number("temperature", self.temperature)
        checked["spike_threshold"] = number("spike_threshold", self.spike_threshold)
        checked["d_lambda"] = positive_number("d_lambda", self.d_lambda)
        for name, check in (("initial_voltage", number), ("max_segment_length", positive_number)):
            checked[name] = (
                None if getattr(self, name) is None else check(name, getattr(self, name))
            )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def resting_voltage(self) -> float:
        """What a simulation starts from, in mV."""
        if self.initial_voltage is not None:
            return self.initial_voltage
        reversal = self.value_in(self.leak_reversal, "soma")
        return float(reversal(0) if callable(reversal) else reversal or 0)

    def value_in(self, value: Value, group: str) -> Local | None:
        """What `value` is in a soma, dend, apic or axon section, by distance from the soma."""
        local = in_group(value, group)
        if isinstance(local, ByDistance):
            return local.from_soma((self.initial_segment or InitialSegment()).length)
        return local

    def channels_in(self, group: str) -> dict[str, dict[str, Local]]:
        """The mechanisms of a soma, dend, apic or axon section, with the parameters set there."""
        found = {}
        for name, settings in self.channels.items():
            values = {
                key: self.value_in(value, group)
                for key, value in settings.items()
                if key != REGIONS_KEY
            }
            own = {key: value for key, value in values.items() if value is not None}
            listed = settings.get(REGIONS_KEY, None if values else ["all"])
            if own if listed is None else set(listed) & set(REGIONS_OF[group]):
                found[name] = own
        return found

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. `channels` are merged, and None removes one."""
        if isinstance(given := changes.get("channels"), Mapping):
            merged = dict(self.channels)
            for name, settings in given.items():
                merged[name] = (
                    {**merged.get(name, {}), **settings}
                    if isinstance(settings, Mapping)
                    else settings
                )
            changes["channels"] = {name: own for name, own in merged.items() if own is not None}
        changed: Self = built(type(self), vars(self) | changes, "")
        return changed

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write commented TOML, replacing any file at `path`."""
        from virtualneuron.biophysics.file import save

        save(self, users_path(path))


def built(kind: Any, given: Any, name: str) -> Any:
    """One of these classes from a table, with a wrong key named."""
    if not isinstance(given, Mapping):
        raise VirtualNeuronError(f"{name} must be a {kind.__name__} or a table, not {given!r}.")
    valid = [own.name for own in dataclasses.fields(kind)]
    for key in given:
        if key not in valid:
            raise VirtualNeuronError(
                f"{name}{'.' * bool(name)}{key}: no such key. {suggestion(key, valid)}"
            )
    return kind(**given)


def _named(what: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise VirtualNeuronError(f"{what} must be a table or dict, not {given!r}.")
    for name in given:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise VirtualNeuronError(f"{what}: {name!r} is not a name that NEURON can have.")
    return given


def _checked_channel(name: str, settings: Any) -> dict[str, Any]:
    if name == "pas":
        raise VirtualNeuronError("channels.pas: set leak_conductance and leak_reversal instead.")
    checked: dict[str, Any] = {}
    for key, value in _named(f"channels.{name}", settings).items():
        place = f"channels.{name}.{key}"
        if key == REGIONS_KEY:
            listed = value if isinstance(value, list | tuple) else [value]
            checked[key] = tuple(checked_region(place, region) for region in listed)
        elif name in PARAMETERS and key not in PARAMETERS[name]:
            raise VirtualNeuronError(
                f"{place}: no such parameter. {suggestion(key, PARAMETERS[name])}"
            )
        else:
            is_amount = name in PARAMETERS and not key.startswith("e")
            least = 0 if key.startswith("g") else 1e-9
            checked[key] = checked_value(place, value, least if is_amount else -math.inf)
    return checked
