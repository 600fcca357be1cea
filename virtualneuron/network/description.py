"""What a user says about a network, in Python or in its file."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from virtualneuron.biophysics.description import built
from virtualneuron.biophysics.kinetics import SYNAPSES
from virtualneuron.biophysics.values import REGIONS
from virtualneuron.errors import VirtualNeuronError, suggestion
from virtualneuron.growth.schema import Table
from virtualneuron.growth.tissue.regions import Box, Cylinder, Slab, Tissue

SHAPES: dict[str, Any] = {"box": Box, "cylinder": Cylinder, "slab": Slab}
# Per rule, the keys that it needs and those that it may have.
RULES = {
    "apposition": ((), ("distance", "probability")),
    "probability": (("probability",), ()),
    "in_degree": (("in_degree",), ()),
    "distance": (("probability", "length_constant"), ()),
}


def _one_of(choices: Any) -> AfterValidator:
    def check(given: str) -> str:
        if given not in choices:
            raise ValueError(f"there is no {given!r}. {suggestion(given, choices)}")
        return given

    return AfterValidator(check)


def _as_tissue(given: Any) -> Any:
    if given is None or isinstance(given, Tissue):
        return given
    if not isinstance(given, Mapping) or given.get("shape") not in tuple(SHAPES):
        raise ValueError(
            "must be a Box, Cylinder or Slab; in a file, a table whose shape is one of: "
            f"{', '.join(SHAPES)}."
        )
    try:
        return built(SHAPES[given["shape"]], {k: v for k, v in given.items() if k != "shape"}, "")
    except VirtualNeuronError as error:
        raise ValueError(str(error)) from None
    except TypeError:
        keys = ", ".join(SHAPES[given["shape"]].__dataclass_fields__)
        raise ValueError(f"a {given['shape']} has the keys {keys}.") from None


Volume = Annotated[Any, BeforeValidator(_as_tissue)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=10**12)]
RegionName = Annotated[str, _one_of(REGIONS)]
SynapseName = Annotated[str, _one_of(SYNAPSES)]


class Population(Table):
    model: Any = None
    cells: Any = None
    algorithm: str | None = None
    count: Count | None = None
    density: Positive | None = None  # per mm³
    volume: Volume = None
    orientation: Annotated[str, _one_of(("aligned", "spun", "parallel"))] = "spun"
    biophysics: Any = "hh"

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.model is None) == (self.cells is None):
            raise ValueError("give either a model or cells.")
        if self.count and self.density:
            raise ValueError("give either a count or a density, not both.")
        if self.model is not None and not (self.count or self.density):
            raise ValueError("give a count, or a density per mm³.")
        return self


class OnCells(Table):
    """Synapses of one kind on one region of a population."""

    target: str
    region: RegionName = "dendrite"
    path: tuple[NotNegative, Positive] | None = None
    synapse: SynapseName = "ampa"
    weight: NotNegative = 0.001

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.path and (self.region == "soma" or self.path[0] >= self.path[1]):
            raise ValueError(
                "path is a nearer and a farther distance, on a region other than the soma."
            )
        return self


class Connection(OnCells):
    source: str
    rule: Annotated[str, _one_of(RULES)]
    distance: Annotated[float, Field(gt=0, le=100)] | None = None
    probability: Annotated[float, Field(ge=0, le=1)] | None = None
    in_degree: Annotated[int, Field(ge=0)] | None = None
    length_constant: Positive | None = None
    synapses: Count | None = None
    weight_cv: NotNegative = 0
    nmda_ratio: NotNegative = 0
    delay: Positive = 1.0
    velocity: Positive = 300.0

    @model_validator(mode="after")
    def _suits_its_rule(self) -> Self:
        needed, optional = RULES[self.rule]
        for key in ("distance", "probability", "in_degree", "length_constant"):
            if getattr(self, key) is None and key in needed:
                raise ValueError(f"the rule {self.rule!r} needs {key}.")
            if getattr(self, key) is not None and key not in needed + optional:
                raise ValueError(f"the rule {self.rule!r} takes no {key}.")
        return self


class Poisson(OnCells):
    rate: NotNegative  # Hz at each synapse
    synapses: Count = 1


class Current(Table):
    target: str
    amplitude: float
    start: NotNegative = 0
    duration: Positive = 1e9
    cells: tuple[Annotated[int, Field(ge=0)], ...] | None = None


class Recording(Table):
    target: str
    cells: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    region: RegionName = "soma"
    path: NotNegative | None = None

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if (self.region == "soma") != (self.path is None):
            raise ValueError(
                "a region other than the soma needs a path distance, and the soma takes none."
            )
        return self


class Description(Table):
    format_version: Literal[1] = 1
    seed: Annotated[int, Field(ge=0)] = 0
    tissue: Volume = None
    min_distance: NotNegative = 15
    populations: dict[str, Population] = Field(default_factory=dict)
    connections: tuple[Connection, ...] = ()
    poisson: tuple[Poisson, ...] = ()
    currents: tuple[Current, ...] = ()
    recordings: tuple[Recording, ...] = ()

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        for name in self.populations:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
                raise ValueError(
                    f"populations: {name!r} must be letters, digits and underscores, a letter "
                    "first."
                )
        if len({name.lower() for name in self.populations}) < len(self.populations):
            raise ValueError("populations: two names differ only in letter case.")
        for kind in ("connections", "poisson", "currents", "recordings"):
            for index, entry in enumerate(getattr(self, kind)):
                for key in ("source", "target"):
                    if (name := getattr(entry, key, entry.target)) not in self.populations:
                        advice = (
                            suggestion(name, self.populations)
                            if self.populations
                            else "Add it first."
                        )
                        raise ValueError(
                            f"{kind}[{index}].{key}: there is no population {name!r}. {advice}"
                        )
        return self
