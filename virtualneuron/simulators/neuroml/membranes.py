"""A cell's biophysical properties in NeuroML, which sets them by groups of sections."""

import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import neuroml

from virtualneuron.biophysics import Biophysics, ByDistance
from virtualneuron.biophysics.kinetics import (
    CALCIUM_POOL,
    CHANNELS,
    DEFAULT_REVERSALS,
    PARAMETERS,
    Channel,
)
from virtualneuron.biophysics.values import Local
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.simulators.layout import SectionPlan
from virtualneuron.simulators.neuroml.mechanisms import (
    add_calcium_pool,
    add_channel,
    decimal,
    quantity,
)

_LEAK = "vn_leak"
MECHANISM_ID = re.compile(r".*_chan\d*")  # of all that a `Library` holds


def section_id(plan: SectionPlan) -> str:
    return "soma" if plan.group == "soma" else f"{plan.group}_{plan.number}"


class Library:
    """The mechanisms in a document. Cells share them, and each variant gets an id of its own."""

    def __init__(self, document: Any) -> None:
        self.document = document
        self._ids: dict[str, dict[Hashable, str]] = defaultdict(dict)

    def channel(self, name: str, channel: Channel, temperature: float) -> str:
        own, is_new = self._id(name, temperature if channel.gates else None)
        if is_new:
            add_channel(self.document, own, channel, temperature)
        return own

    def pool(self, depth: float, decay: float, rest: float) -> str:
        own, is_new = self._id(CALCIUM_POOL, (depth, decay, rest))
        if is_new:
            add_calcium_pool(self.document, own, depth, decay, rest)
        return own

    def _id(self, name: str, variant: Hashable) -> tuple[str, bool]:
        # jNeuroML names its mod files by these ids, which must not clash with the package's.
        known = self._ids[name]
        is_new = variant not in known
        return known.setdefault(
            variant, f"{name.removeprefix('vn_')}_chan{len(known) or ''}"
        ), is_new


class Membranes:
    """Adds the groups that it needs to `groups`."""

    def __init__(
        self, plans: list[SectionPlan], biophysics: Biophysics, library: Library, groups: list[Any]
    ) -> None:
        self._plans, self._biophysics, self._library, self._groups = (
            plans,
            biophysics,
            library,
            groups,
        )
        everything = next(group for group in groups if group.id == "all")
        self._by_sections = {tuple(map(section_id, plans)): everything}
        self._membrane = neuroml.MembraneProperties(
            spike_threshes=[neuroml.SpikeThresh(value=quantity(biophysics.spike_threshold, "mV"))],
            init_memb_potentials=[
                neuroml.InitMembPotential(value=quantity(biophysics.resting_voltage, "mV"))
            ],
        )

    def properties(self) -> Any:
        inside = neuroml.IntracellularProperties()
        for value, group in self._grouped(plan.passive.axial_resistivity for plan in self._plans):
            inside.resistivities.append(
                neuroml.Resistivity(value=quantity(value, "ohm_cm"), segment_groups=group.id)
            )
        for value, group in self._grouped(plan.passive.capacitance for plan in self._plans):
            capacitance = neuroml.SpecificCapacitance(
                value=quantity(value, "uF_per_cm2"), segment_groups=group.id
            )
            self._membrane.specific_capacitances.append(capacitance)
        for (density, reversal), group in self._grouped(plan.passive[2:] for plan in self._plans):
            self._add_density(_LEAK, Channel("non_specific"), density, reversal, group)
        for name in self._biophysics.channels:
            if name not in PARAMETERS:
                raise VirtualNeuronError(
                    f"The mechanism {name!r} has no NeuroML twin. "
                    f"These do: {', '.join(PARAMETERS)}."
                )
            each = (
                tuple(plan.channels[name].items()) if name in plan.channels else None
                for plan in self._plans
            )
            for given, group in self._grouped(each):
                self._add_mechanism(name, PARAMETERS[name] | dict(given), group, inside)
        return neuroml.BiophysicalProperties(
            id="biophysics", membrane_properties=self._membrane, intracellular_properties=inside
        )

    def _add_mechanism(self, name: str, settings: dict[str, Any], group: Any, inside: Any) -> None:
        for key, value in settings.items():
            if isinstance(value, ByDistance) and not key.startswith("g"):
                raise VirtualNeuronError(
                    f"In NeuroML only densities can vary with distance, not {name}.{key}."
                )
        if name == CALCIUM_POOL:
            species = neuroml.Species(
                id="ca",
                ion="ca",
                concentration_model=self._library.pool(**settings),
                initial_concentration=quantity(settings["rest"], "mM"),
                initial_ext_concentration="2 mM",
                segment_groups=group.id,
            )
            inside.species.append(species)
        reversals = DEFAULT_REVERSALS | dict(self._biophysics.reversals)
        reversals |= {"ca": settings.get("e", 0), "non_specific": settings.get("el", 0)}
        for own, channel in CHANNELS.get(name, {}).items():
            if settings[channel.density]:
                self._add_density(
                    own, channel, settings[channel.density], reversals[channel.ion], group
                )

    def _add_density(
        self, name: str, channel: Channel, density: Local, reversal: float, group: Any
    ) -> None:
        own = self._library.channel(name, channel, self._biophysics.temperature)
        common = {
            "id": f"{own}_{group.id}",
            "ion_channel": own,
            "ion": channel.ion,
            "erev": quantity(reversal, "mV"),
        }
        if not isinstance(density, ByDistance):
            uniform = neuroml.ChannelDensity(
                **common, cond_density=quantity(density, "S_per_cm2"), segment_groups=group.id
            )
            self._membrane.channel_densities.append(uniform)
            return
        path = f"path_in_{group.id}"
        group.inhomogeneous_parameters = [
            neuroml.InhomogeneousParameter(id=path, variable="p", metric="Path Length from root")
        ]
        value = neuroml.InhomogeneousValue(
            inhomogeneous_parameters=path, value=self._formula(density)
        )
        varying = neuroml.VariableParameter(
            parameter="condDensity", segment_groups=group.id, inhomogeneous_value=value
        )
        self._membrane.channel_density_non_uniforms.append(
            neuroml.ChannelDensityNonUniform(**common, variable_parameters=[varying])
        )

    def _formula(self, density: ByDistance) -> str:
        """In S/m², of the path from the root, which is an end of the soma and not its centre."""
        first = self._plans[0]
        radius = float(first.diameters[0]) / 2 if first.group == "soma" else 0
        pairs = itertools.pairwise(zip(density.distances, density.values, strict=True))
        slopes = [0, *((b - a) / (far - near) for (near, a), (far, b) in pairs), 0]
        terms = [decimal(1e4 * density.values[0])]
        for distance, (before, after) in zip(
            density.distances, itertools.pairwise(slopes), strict=True
        ):
            past = f"(p - ({decimal(distance + radius)}))"
            # A ramp by way of abs, since NetPyNE does not know LEMS's step function H.
            terms.append(f"({decimal(1e4 * (after - before) / 2)}) * ({past} + abs{past})")
        return " + ".join(terms)

    def _grouped(self, values: Iterable[Any]) -> list[tuple[Any, Any]]:
        """Each value that sections have, with the group of those sections. None means no value."""
        sections = defaultdict(list)
        for plan, value in zip(self._plans, values, strict=True):
            if value is not None:
                sections[value].append(section_id(plan))
        return [(value, self._group_of(tuple(ids))) for value, ids in sections.items()]

    def _group_of(self, ids: tuple[str, ...]) -> Any:
        if ids not in self._by_sections:
            includes = [neuroml.Include(segment_groups=own) for own in ids]
            self._by_sections[ids] = neuroml.SegmentGroup(
                id=f"membrane_{len(self._by_sections)}", includes=includes
            )
            self._groups.append(self._by_sections[ids])
        return self._by_sections[ids]
