"""A network as SONATA files in the Allen Institute's dialect, with a script for BMTK."""

from virtualneuron.simulators.sonata.export import files

__all__ = ["files"]
