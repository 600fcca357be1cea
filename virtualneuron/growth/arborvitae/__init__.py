"""ArborVitae (Senft 1997), as Ascoli et al. 2001 describe it and its published cells show it."""

from virtualneuron.growth.arborvitae.parameters import ArborVitaeParameters as Parameters

__all__ = ["Parameters"]
