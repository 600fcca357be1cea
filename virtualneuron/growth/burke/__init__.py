"""The algorithm of Burke, Marks & Ulfhake 1992, as in L-Neuron (Ascoli et al. 2001)."""

from virtualneuron.growth.burke.parameters import BurkeParameters as Parameters

__all__ = ["Parameters"]
