"""Local rules under global budgets, with self-avoidance: the hybrid that Ascoli 2001 asks for."""

from virtualneuron.growth.hybrid_v1.parameters import Parameters

__all__ = ["Parameters"]
