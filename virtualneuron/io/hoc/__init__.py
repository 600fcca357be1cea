"""Geometry in hoc files. It is parsed; NEURON is not started, and nothing in the file is run."""

from virtualneuron.io.hoc.statements import read

__all__ = ["read"]
