"""Diffusion-limited aggregation with pruning (Luczak 2006)."""

from virtualneuron.growth.dla.parameters import DlaParameters as Parameters

__all__ = ["Parameters"]
