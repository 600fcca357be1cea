"""A cell's electrical properties as plain data, which every simulator's exporter reads."""

from virtualneuron.biophysics.description import Biophysics, InitialSegment, Spines
from virtualneuron.biophysics.ready import BiophysicsLike, load_biophysics
from virtualneuron.biophysics.values import ByDistance

__all__ = [
    "Biophysics",
    "BiophysicsLike",
    "ByDistance",
    "InitialSegment",
    "Spines",
    "load_biophysics",
]
