"""The hybrid: traits, then tips, then wiring and curves by fitted choices, then diameters."""

from virtualneuron.growth.hybrid.parameters import Parameters

__all__ = ["Parameters"]
