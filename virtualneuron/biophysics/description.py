"""The passive membrane, and how finely cable is divided."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.errors import VirtualNeuronError, choose, positive_number

_D_LAMBDA_FREQUENCY = 100.0  # Hz
_MOST_SEGMENTS = 32_765  # NEURON's limit for one section


@dataclass(frozen=True, kw_only=True)
class Biophysics:
    """The same over the whole cell.

    axial_resistivity: Ω·cm, NEURON's Ra
    capacitance: µF/cm², NEURON's cm
    leak_conductance: S/cm², NEURON's g_pas
    leak_reversal: mV, NEURON's e_pas
    d_lambda: the longest segment, in length constants at 100 Hz
    """

    axial_resistivity: float = 100.0
    capacitance: float = 1.0
    leak_conductance: float = 5e-5
    leak_reversal: float = -65.0
    d_lambda: float = 0.1

    def __post_init__(self) -> None:
        for name in ("axial_resistivity", "capacitance", "leak_conductance", "d_lambda"):
            positive_number(name, getattr(self, name))
        if not isinstance(self.leak_reversal, numbers.Real) or not abs(self.leak_reversal) < 1000:
            raise VirtualNeuronError(f"leak_reversal must be in mV, not {self.leak_reversal!r}.")

    def ac_lengths(self, lengths: Floats, diameters: Floats) -> Floats:
        """Lengths of cable in units of its length constant at 100 Hz."""
        load = 4 * math.pi * _D_LAMBDA_FREQUENCY * self.axial_resistivity * self.capacitance
        return lengths / (1e5 * np.sqrt(diameters / load))

    def nseg(self, ac_length: float) -> int:
        """Hines and Carnevale's d_lambda rule: odd, so that a section has a node at its middle."""
        return min(int((ac_length / self.d_lambda + 0.9) / 2) * 2 + 1, _MOST_SEGMENTS)


_READY = {"passive": Biophysics()}


def as_biophysics(given: "Biophysics | str") -> Biophysics:
    if not isinstance(given, Biophysics | str):
        raise VirtualNeuronError(
            f"biophysics is a name, or an object such as Biophysics(capacitance=1), not {given!r}."
        )
    return given if isinstance(given, Biophysics) else choose("biophysics", given, _READY)
