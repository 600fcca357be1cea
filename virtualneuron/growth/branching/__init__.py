"""The model of "A model for generating synthetic dendrites of cortical neurons" (2010)."""

from virtualneuron.growth.branching.parameters import BranchingParameters as Parameters

__all__ = ["Parameters"]
