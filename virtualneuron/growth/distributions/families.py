"""The families of distribution, as plain data. Field names are the model file's keys."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeAlias


@dataclass(frozen=True)
class Constant:
    family: ClassVar[str] = "constant"
    value: float

    @property
    def min(self) -> float:
        return self.value

    @property
    def max(self) -> float:
        return self.value

    def scaled(self, factor: float) -> Self:
        return replace(self, value=self.value * factor)


@dataclass(frozen=True)
class Uniform:
    family: ClassVar[str] = "uniform"
    min: float
    max: float

    def scaled(self, factor: float) -> Self:
        return replace(self, min=self.min * factor, max=self.max * factor)


@dataclass(frozen=True)
class Gaussian:
    """`mean` and `sd` are those before the cut to [min, max]."""

    family: ClassVar[str] = "gaussian"
    mean: float
    sd: float
    min: float = -math.inf
    max: float = math.inf

    def scaled(self, factor: float) -> Self:
        return type(self)(*(factor * value for value in (self.mean, self.sd, self.min, self.max)))


@dataclass(frozen=True)
class Gamma:
    family: ClassVar[str] = "gamma"
    shape: float
    scale: float
    min: float = 0.0
    max: float = math.inf

    def scaled(self, factor: float) -> Self:
        return replace(
            self, scale=self.scale * factor, min=self.min * factor, max=self.max * factor
        )


@dataclass(frozen=True)
class LogNormal:
    """`sigma` is the SD of the natural logarithm."""

    family: ClassVar[str] = "lognormal"
    median: float
    sigma: float
    min: float = 0.0
    max: float = math.inf

    def scaled(self, factor: float) -> Self:
        return replace(
            self, median=self.median * factor, min=self.min * factor, max=self.max * factor
        )


Component: TypeAlias = Constant | Uniform | Gaussian | Gamma | LogNormal
FAMILIES: dict[str, type[Component]] = {
    kind.family: kind for kind in (Constant, Uniform, Gaussian, Gamma, LogNormal)
}


@dataclass(frozen=True)
class Distribution:
    """A weighted mixture, most often of one component. Weights are relative.

    With `higher_orders`, this mixture holds for one branch order, and that for the orders after.
    """

    components: tuple[Component, ...]
    weights: tuple[float, ...] = (1.0,)
    higher_orders: "Distribution | None" = None

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls((Constant(float(value)),))

    def by_order(self) -> list["Distribution"]:
        """The plain mixtures for orders 1, 2 and so on. The last holds from there on."""
        rest = self.higher_orders.by_order() if self.higher_orders else []
        return [replace(self, higher_orders=None), *rest]

    @property
    def min(self) -> float:
        return min(part.min for each in self.by_order() for part in each.components)

    @property
    def max(self) -> float:
        return max(part.max for each in self.by_order() for part in each.components)

    def scaled(self, factor: float) -> Self:
        """The distribution of `factor` times a draw from this one; `factor` must be positive."""
        parts = tuple(part.scaled(factor) for part in self.components)
        return replace(
            self,
            components=parts,
            higher_orders=self.higher_orders and self.higher_orders.scaled(factor),
        )
