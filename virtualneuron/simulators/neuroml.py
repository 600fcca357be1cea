"""A NeuroML 2 document that simulates as the live NEURON cell does."""

import io
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import neuroml
import numpy as np
from neuroml.writers import NeuroMLWriter

from virtualneuron.biophysics import Biophysics
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.io import losses, metadata
from virtualneuron.io.names import type_word
from virtualneuron.io.neuroml_terms import REGION_TERMS, SECTION_TERM
from virtualneuron.io.output import identifier
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.export import about_shared_starts
from virtualneuron.simulators.layout import SectionPlan, layout

_SPIKE_THRESHOLD = "0 mV"
_REGIONS = {
    "soma": "soma_group",
    "dend": "dendrite_group",
    "apic": "dendrite_group",
    "axon": "axon_group",
}


def to_document(
    morphology: Morphology, biophysics: Biophysics, name: str, about: Mapping[str, Any]
) -> Any:
    plans = layout(morphology, biophysics, "NeuroML")
    if not plans:
        raise VirtualNeuronError(f"The cell {name!r} has neither a soma nor cable to export.")
    losses.cut_tips(morphology, "NeuroML")
    losses.soma_shape(morphology.soma, "NeuroML")
    losses.stems_without_cable(morphology, "NeuroML")
    cell_id = identifier(name)
    leak = neuroml.IonChannel(id=f"{cell_id}_leak", type="ionChannelPassive", conductance="10pS")
    cell = neuroml.Cell(
        id=cell_id,
        notes=metadata.to_comment("", {**about, **about_shared_starts(morphology)}).strip(),
        morphology=_morphology(plans, f"{cell_id}_morphology"),
        biophysical_properties=_biophysics(biophysics, leak.id),
    )
    return neuroml.NeuroMLDocument(id=f"{cell_id}_document", ion_channel=[leak], cells=[cell])


def to_text(document: Any) -> str:
    text = io.StringIO()
    NeuroMLWriter.write(document, text, close=False)
    return text.getvalue()


def _morphology(plans: list[SectionPlan], morphology_id: str) -> Any:
    segments: list[Any] = []
    groups: list[Any] = []
    attachments: list[int] = []
    includes: dict[str, list[Any]] = defaultdict(list)
    for plan in plans:
        name = "soma" if plan.group == "soma" else f"{plan.group}_{plan.number}"
        first = len(segments)
        segments += _segments(plan, name, first, _parent(plan, attachments))
        # The soma is two cylinders, and its children start where they meet.
        attachments.append(first if plan.group == "soma" else len(segments) - 1)
        groups.append(
            neuroml.SegmentGroup(
                id=name,
                neuro_lex_id=SECTION_TERM,
                properties=[neuroml.Property(tag="numberInternalDivisions", value=str(plan.nseg))],
                members=[neuroml.Member(segments=i) for i in range(first, len(segments))],
            )
        )
        regions = ["all", _REGIONS[plan.group]]
        if plan.type not in (NeuriteType.SOMA, NeuriteType.AXON):
            regions.append(f"{type_word(plan.type)}_group")
        for region in regions:
            includes[region].append(neuroml.Include(segment_groups=name))
    # Channels reach a region only if it includes whole sections, defined before it.
    groups += [
        neuroml.SegmentGroup(id=region, neuro_lex_id=REGION_TERMS.get(region), includes=sections)
        for region, sections in includes.items()
    ]
    return neuroml.Morphology(id=morphology_id, segments=segments, segment_groups=groups)


def _parent(plan: SectionPlan, attachments: list[int]) -> Any:
    if plan.parent >= 0:
        return neuroml.SegmentParent(segments=attachments[plan.parent])
    # Without a soma, further roots can only hang from the start of the first.
    return neuroml.SegmentParent(segments=0, fraction_along=0) if attachments else None


def _segments(plan: SectionPlan, name: str, first_id: int, parent: Any) -> list[Any]:
    proximal, *distals = (
        neuroml.Point3DWithDiam(x=x, y=y, z=z, diameter=diameter)
        for x, y, z, diameter in np.column_stack([plan.points, plan.diameters]).tolist()
    )
    segments = []
    for index, distal in enumerate(distals):
        segments.append(
            neuroml.Segment(
                id=first_id + index,
                name=f"{name}_seg{index}",
                parent=neuroml.SegmentParent(segments=first_id + index - 1) if index else parent,
                proximal=None if index else proximal,
                distal=distal,
            )
        )
    return segments


def _biophysics(biophysics: Biophysics, leak_id: str) -> Any:
    rest = _quantity(biophysics.leak_reversal, "mV")
    leak = neuroml.ChannelDensity(
        id="leak",
        ion_channel=leak_id,
        ion="non_specific",
        erev=rest,
        cond_density=_quantity(biophysics.leak_conductance, "S_per_cm2"),
    )
    capacitance = neuroml.SpecificCapacitance(value=_quantity(biophysics.capacitance, "uF_per_cm2"))
    resistivity = neuroml.Resistivity(value=_quantity(biophysics.axial_resistivity, "ohm_cm"))
    return neuroml.BiophysicalProperties(
        id="biophysics",
        membrane_properties=neuroml.MembraneProperties(
            channel_densities=[leak],
            spike_threshes=[neuroml.SpikeThresh(value=_SPIKE_THRESHOLD)],
            specific_capacitances=[capacitance],
            init_memb_potentials=[neuroml.InitMembPotential(value=rest)],
        ),
        intracellular_properties=neuroml.IntracellularProperties(resistivities=[resistivity]),
    )


def _quantity(value: float, unit: str) -> str:
    """NeuroML's pattern for a quantity has no place for a "+" in an exponent."""
    return f"{np.format_float_positional(float(value), trim='-')} {unit}"
