"""Live NEURON sections."""

import itertools
import os
import sys
from typing import Any

from virtualneuron.biophysics import Biophysics
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.io.output import identifier
from virtualneuron.morphology import Morphology
from virtualneuron.simulators.layout import SectionPlan, layout

_serial_numbers = itertools.count()


def hoc() -> Any:
    """NEURON's `h`, loaded on first use."""
    if sys.platform == "linux" and "DISPLAY" not in os.environ:
        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")  # or it complains as it loads
    try:
        from neuron import h
    except ImportError as error:
        raise VirtualNeuronError(
            f"NEURON cannot be imported ({error}). Install it with `pip install neuron`, or on "
            "Windows with the installer from neuronsimulator.org."
        ) from error
    return h


class NeuronCell:
    """Owns its sections: they exist for as long as this object, or a reference to one, does."""

    def __init__(self, morphology: Morphology, biophysics: Biophysics, name: str) -> None:
        if morphology.soma is None:
            raise VirtualNeuronError(
                f"The cell {name!r} has no soma to simulate. Give it one with "
                "cell.with_soma(diameter)."
            )
        h = hoc()
        # The number keeps section names apart when one cell is built twice.
        self.name = f"{identifier(name)}[{next(_serial_numbers)}]"
        self.dend: list[Any] = []
        self.apic: list[Any] = []
        self.axon: list[Any] = []
        soma_plan, *plans = layout(morphology, biophysics, "NEURON")
        self.soma = self._section(h, "soma", soma_plan, biophysics)
        self.all: list[Any] = [self.soma]
        for plan in plans:
            section = self._section(h, f"{plan.group}[{plan.number}]", plan, biophysics)
            section.connect(self.all[plan.parent](1 if plan.parent else 0.5))
            if plan.parent == 0:
                # Or define_shape would pull the stem into the soma's centre.
                h.pt3dstyle(1, *morphology.center.tolist(), sec=section)
            getattr(self, plan.group).append(section)
            self.all.append(section)

    def _section(self, h: Any, name: str, plan: SectionPlan, biophysics: Biophysics) -> Any:
        section = h.Section(name=name, cell=self)
        add_point = section.pt3dadd
        for (x, y, z), diameter in zip(plan.points.tolist(), plan.diameters.tolist(), strict=True):
            add_point(x, y, z, diameter)
        section.Ra, section.cm = biophysics.axial_resistivity, biophysics.capacitance
        section.insert("pas")
        section.g_pas, section.e_pas = biophysics.leak_conductance, biophysics.leak_reversal
        section.nseg = plan.nseg
        return section

    def __repr__(self) -> str:
        return self.name
