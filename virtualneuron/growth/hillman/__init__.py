"""Hillman's algorithm, as in L-Neuron (Ascoli & Krichmar 2000; Ascoli et al. 2001)."""

from virtualneuron.growth.hillman.parameters import HillmanParameters as Parameters

__all__ = ["Parameters"]
