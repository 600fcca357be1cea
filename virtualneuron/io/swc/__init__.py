"""SWC: one row per point, with id, type, x, y, z, radius and parent."""

from virtualneuron.io.swc.reader import read
from virtualneuron.io.swc.writer import write

__all__ = ["read", "write"]
