"""A cell's electrical properties as plain data, which every simulator's exporter reads."""

from virtualneuron.biophysics.description import Biophysics, as_biophysics

__all__ = ["Biophysics", "as_biophysics"]
