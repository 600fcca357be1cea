"""Live NEURON sections, and what can be attached to them."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from virtualneuron.biophysics import Biophysics, ByDistance
from virtualneuron.biophysics.kinetics import CHANNELS, SYNAPSES
from virtualneuron.biophysics.values import Local, number
from virtualneuron.errors import VirtualNeuronError, choose, positive_number, suggestion
from virtualneuron.io.output import identifier
from virtualneuron.morphology import Morphology
from virtualneuron.simulators.layout import SectionPlan, layout, loose_joint, require_soma
from virtualneuron.simulators.neuron import mechanisms, temperature
from virtualneuron.simulators.neuron.nmodl import loaded_names
from virtualneuron.simulators.neuron.session import hoc
from virtualneuron.simulators.neuron.settings import fixed_step

_serial_numbers = itertools.count()
_NO_CHANNELS = {"morphology", "capacitance", "pas", "fastpas", "extracellular"}
_ADDRESS = re.compile(r"(dend|apic|axon)\[(\d+)]")


class NeuronCell:
    """Owns its sections, synapses and clamps: they exist for as long as this object does."""

    def __init__(self, morphology: Morphology, biophysics: Biophysics, name: str) -> None:
        require_soma(morphology, name)
        h = hoc()
        mechanisms.load_for(biophysics)
        _check_channels(h, biophysics)
        # The number keeps section names apart when one cell is built twice.
        self.name = f"{identifier(name)}[{next(_serial_numbers)}]"
        self.biophysics = biophysics
        self.dend: list[Any] = []
        self.apic: list[Any] = []
        self.axon: list[Any] = []
        self._attached: list[Any] = []
        self.plans = layout(morphology, biophysics, "NEURON")
        self.soma = self._section(h, self.plans[0])
        self.all: list[Any] = [self.soma]
        for plan in self.plans[1:]:
            section = self._section(h, plan)
            section.connect(self.all[plan.parent](1 if plan.parent else 0.5))
            if (joint := loose_joint(plan, self.plans)) is not None:
                h.pt3dstyle(1, *joint, sec=section)
            getattr(self, plan.group).append(section)
            self.all.append(section)
        if self.axon and self.plans[1].group == "axon" and self.plans[1].number:
            self.axon.append(self.axon.pop(0))  # the initial segment
        temperature.watch_cell(self, biophysics)

    def segments(self, sites: Any) -> list[Any]:
        """At `sites`: a table from `Cell.sites`, one of its rows, or NEURON's own segments."""
        if hasattr(sites, "sec"):
            return [sites]
        if not isinstance(sites, list | tuple):
            try:
                names, positions = np.atleast_1d(sites["section"]), np.atleast_1d(sites["position"])
            except (KeyError, TypeError, IndexError):
                raise VirtualNeuronError(
                    f"sites must come from Cell.sites, or be segments such as soma(0.5), "
                    f"not {sites!r}."
                ) from None
            return [self.segment(str(n), float(x)) for n, x in zip(names, positions, strict=True)]
        return [segment for site in sites for segment in self.segments(site)]

    def segment(self, section: str, position: float = 0.5) -> Any:
        """By a section's name, such as "apic[3]". An end counts as its nearest segment."""
        found = _ADDRESS.fullmatch(section)
        own = (
            getattr(self, found[1])[int(found[2]) :][:1]
            if found
            else [self.soma] * (section == "soma")
        )
        if not own or not 0 <= position <= 1:
            raise VirtualNeuronError(f"{self.name} has no {section}({position:g}).")
        return own[0](min(max(position, 1e-9), 1 - 1e-9))

    def add_synapses(
        self,
        sites: Any,
        synapse: str = "ampa",
        *,
        weight: float = 0.001,
        times: Sequence[float] = (),
    ) -> list[Any]:
        """An "ampa", "nmda" or "gabaa" synapse at each site, active at `times` in ms.

        `weight` is the peak conductance in µS. Gives the point processes, for your own NetCons.
        """
        h, mechanism = hoc(), choose("synapse", synapse, SYNAPSES).mechanism
        times = [
            number("times", time) for time in (times if isinstance(times, Iterable) else [times])
        ]
        if number("weight", weight) < 0 or min(times, default=0) < 0:
            raise VirtualNeuronError("A synapse's weight and times must not be negative.")
        mechanisms.load([mechanism], self.biophysics.mod_files)
        synapses = [getattr(h, mechanism)(segment) for segment in self.segments(sites)]
        self._attached += synapses
        for time in times:
            source = h.NetStim()
            source.start, source.number = time, 1
            self._attached += [source, *(h.NetCon(source, own, 0, 0, weight) for own in synapses)]
        return synapses

    def add_current(
        self, amplitude: float, *, start: float = 0, duration: float = 1e9, sites: Any = None
    ) -> list[Any]:
        """A step of `amplitude` nA, at the soma or at each site. Gives the IClamps."""
        clamps = [
            hoc().IClamp(s) for s in self.segments(self.soma(0.5) if sites is None else sites)
        ]
        for clamp in clamps:
            clamp.amp, clamp.delay = number("amplitude", amplitude), number("start", start)
            clamp.dur = positive_number("duration", duration)
        self._attached += clamps
        return clamps

    def run(self, duration: float, *, sites: Any = None, dt: float = 0.025) -> Any:
        """Simulate from rest, and give a table of mV by ms: the soma, and a column for each site.

        This runs all that NEURON holds, at the fixed step `dt` and at this cell's temperature.
        NEURON's own dt, celsius and CVode are put back afterwards.
        """
        import pandas as pd

        h, segments = hoc(), [self.soma(0.5), *([] if sites is None else self.segments(sites))]
        dt = positive_number("dt", dt)
        steps = round(positive_number("duration", duration) / dt)
        recordings = [h.Vector().record(own._ref_v, sec=own.sec) for own in segments]
        times = h.Vector().record(h._ref_t, sec=self.soma)
        with fixed_step(dt, self.biophysics.temperature):
            h.finitialize(self.biophysics.resting_voltage)
            while h.t < (steps - 0.5) * dt:
                h.fadvance()
            table = np.transpose(recordings), pd.Index(np.array(times), name="time")
        names = ["soma", *(f"{s.sec.name().rpartition('.')[2]}({s.x:.3g})" for s in segments[1:])]
        return pd.DataFrame(*table, names)

    def _section(self, h: Any, plan: SectionPlan) -> Any:
        section = h.Section(name=plan.name, cell=self)
        add_point = section.pt3dadd
        for (x, y, z), diameter in zip(plan.points.tolist(), plan.diameters.tolist(), strict=True):
            add_point(x, y, z, diameter)
        section.nseg = plan.nseg
        section.Ra, section.cm, leak, reversal = plan.passive
        section.insert("pas")
        section.e_pas = reversal
        _set(section, plan, "g_pas", leak)
        for name, settings in plan.channels.items():
            section.insert(name)
            if name in CHANNELS and name != "hh":
                _set(section, plan, f"temperature_{name}", self.biophysics.temperature)
            for key, value in settings.items():
                _set(section, plan, f"{key}_{name}", value)
        for ion, value in self.biophysics.reversals.items() if plan.channels else ():
            if section.has_membrane(f"{ion}_ion"):
                _set(section, plan, f"e{ion}", value)
        return section

    def __repr__(self) -> str:
        return self.name


def _set(section: Any, plan: SectionPlan, name: str, value: Local) -> None:
    if isinstance(value, ByDistance):
        for segment, own in zip(section, value(plan.segment_paths()).tolist(), strict=True):
            setattr(segment, name, own)
    else:
        setattr(section, name, value)


def _check_channels(h: Any, biophysics: Biophysics) -> None:
    if all(name in CHANNELS for name in biophysics.channels) and set(biophysics.reversals) <= {
        "na",
        "k",
    }:
        return
    text, known = h.ref(""), list(loaded_names())
    ions = {name for name in known if name.endswith("_ion")}
    for ion in biophysics.reversals:
        if f"{ion}_ion" not in known:
            advice = suggestion(ion, [own.removesuffix("_ion") for own in ions])
            raise VirtualNeuronError(f"reversals: no mechanism uses an ion {ion!r}. {advice}")
    for name, settings in biophysics.channels.items():
        if name not in known:
            advice = suggestion(name, sorted({*known, *CHANNELS} - ions - _NO_CHANNELS))
            raise VirtualNeuronError(
                f"NEURON has no mechanism {name!r}. {advice} Your own go in mod_files."
            )
        standard, parameters = h.MechanismStandard(name, 0), ["regions"]
        for index in range(int(standard.count())):
            standard.name(text, index)
            parameters.append(text[0].removesuffix(f"_{name}"))
        for key in settings:
            if key not in parameters:
                raise VirtualNeuronError(
                    f"channels.{name}: it has no RANGE parameter {key!r}. "
                    f"{suggestion(key, parameters)}"
                )
