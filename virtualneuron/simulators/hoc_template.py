"""A cell as a hoc template that needs nothing but NEURON and its mod files."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from virtualneuron.biophysics import Biophysics, ByDistance
from virtualneuron.biophysics.kinetics import CHANNELS
from virtualneuron.biophysics.values import Local
from virtualneuron.io import losses, metadata
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.export import about_shared_starts
from virtualneuron.simulators.layout import SectionPlan, layout, loose_joint, require_soma
from virtualneuron.simulators.mod_files import needed_files

_LISTS = {"soma": "somatic", "dend": "basal", "apic": "apical", "axon": "axonal"}
_LINES_A_PROCEDURE = 100  # hoc limits a procedure's size


def template(
    morphology: Morphology, biophysics: Biophysics, name: str, about: Mapping[str, Any]
) -> str:
    """`name` must be an identifier."""
    require_soma(morphology, name)
    plans = layout(morphology, biophysics, "NEURON")
    losses.cut_tips(morphology, "hoc")
    losses.soma_shape(morphology.soma, "hoc")
    losses.stems_without_cable(morphology, "hoc")
    losses.types_outside(
        morphology, [NeuriteType.AXON, NeuriteType.BASAL, NeuriteType.APICAL], "hoc"
    )
    counts = Counter(plan.group for plan in plans[1:])
    sections = ", ".join(["soma", *(f"{group}[{count}]" for group, count in counts.items())])
    lists = ", ".join(["all", *_LISTS.values()])
    statements = [f"{own} = new SectionList()" for own in ("all", *_LISTS.values())]
    for plan in plans:
        statements += _shape(plan, plans)
    statements += _membranes(plans, biophysics)
    starts = range(0, len(statements), _LINES_A_PROCEDURE)

    lines = [
        f"// load_file this, then: objref cell   cell = new {name}()",
        f"// Simulate with celsius = {biophysics.temperature:g} "
        f"and v_init = {biophysics.resting_voltage:g}.",
    ]
    if files := needed_files(biophysics):
        lines.append(f"// First run nrnivmodl where these are: {' '.join(files)}")
    lines += [
        metadata.to_comment("//", {**about, **about_shared_starts(morphology)}),
        f"begintemplate {name}",
        f"public {', '.join(['soma', *counts])}, {lists}",
        f"objref {lists}",
        f"create {sections}",
    ]
    for part, start in enumerate(starts):
        body = statements[start : start + _LINES_A_PROCEDURE]
        lines += ["", f"proc build_{part}() {{", *(f"    {line}" for line in body), "}"]
    lines += ["", "proc init() {", *(f"    build_{part}()" for part in range(len(starts))), "}"]
    return "\n".join([*lines, "", f"endtemplate {name}", ""])


def _shape(plan: SectionPlan, plans: list[SectionPlan]) -> Iterator[str]:
    if plan.parent >= 0:
        yield f"connect {plan.name}(0), {plans[plan.parent].name}({1 if plan.parent else 0.5})"
    for (x, y, z), diameter in zip(plan.points.tolist(), plan.diameters.tolist(), strict=True):
        yield f"{plan.name} pt3dadd({x:.9g}, {y:.9g}, {z:.9g}, {diameter:.9g})"
    if (joint := loose_joint(plan, plans)) is not None:
        yield f"{plan.name} pt3dstyle(1, {', '.join(f'{x:.9g}' for x in joint)})"
    yield f"{plan.name} {{ nseg = {plan.nseg}  all.append()  {_LISTS[plan.group]}.append() }}"


def _membranes(plans: list[SectionPlan], biophysics: Biophysics) -> Iterator[str]:
    yield "forsec all insert pas"
    for group, listed in _LISTS.items():
        if not (own := [plan for plan in plans if plan.group == group]):
            continue
        for name in own[0].channels:
            yield f"forsec {listed} insert {name}"
        for variable, *values in zip(_variables(own[0]), *map(_values, own), strict=True):
            yield from _assignments(variable, values, own, listed)
        for name in own[0].channels:
            if name in CHANNELS and name != "hh":
                yield f"forsec {listed} temperature_{name} = {biophysics.temperature!r}"
    for ion, reversal in biophysics.reversals.items():
        yield f'forsec all if (ismembrane("{ion}_ion")) e{ion} = {reversal!r}'


def _variables(plan: SectionPlan) -> list[str]:
    own = (f"{key}_{name}" for name, settings in plan.channels.items() for key in settings)
    return ["Ra", "cm", "g_pas", "e_pas", *own]


def _values(plan: SectionPlan) -> list[Local]:
    return [*plan.passive, *itertools.chain(*(own.values() for own in plan.channels.values()))]


def _assignments(
    variable: str, values: list[Any], plans: list[SectionPlan], listed: str
) -> Iterator[str]:
    if len(set(values)) == 1 and not isinstance(values[0], ByDistance):
        yield f"forsec {listed} {variable} = {values[0]!r}"
        return
    for plan, value in zip(plans, values, strict=True):
        each = value(plan.segment_paths()).tolist() if isinstance(value, ByDistance) else [value]
        if len(set(each)) == 1:
            yield f"{plan.name} {variable} = {each[0]!r}"
        else:
            for segment, own in enumerate(each):
                yield f"{plan.name} {variable}({(segment + 0.5) / plan.nseg:.6g}) = {own!r}"
