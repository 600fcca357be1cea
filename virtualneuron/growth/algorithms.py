"""The table of algorithms. Each is a package with `Parameters` and a `fit` module."""

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from virtualneuron.errors import choose
from virtualneuron.morphology import Morphology

if TYPE_CHECKING:
    from virtualneuron.growth.model import Parameters

ALGORITHMS = {
    "hybrid": "virtualneuron.growth.hybrid_v1",
    "hillman": "virtualneuron.growth.hillman",
    "tamori": "virtualneuron.growth.tamori",
    "burke": "virtualneuron.growth.burke",
    "arborvitae": "virtualneuron.growth.arborvitae",
    "branching": "virtualneuron.growth.branching",
    "dla": "virtualneuron.growth.dla",
}
DEFAULT_ALGORITHM = "hybrid"


def parameters_of(algorithm: str) -> type["Parameters"]:
    package = importlib.import_module(choose("algorithm", algorithm, ALGORITHMS))
    kind: type[Parameters] = package.Parameters
    return kind


def fit_parameters(
    algorithm: str, cells: Sequence[Morphology], align: bool = True
) -> tuple["Parameters", list[str]]:
    """The parameters, and notes on how they were found. Fitting loads scipy; growing does not."""
    from virtualneuron.growth.fit_input import upright_cells

    module = importlib.import_module(choose("algorithm", algorithm, ALGORITHMS) + ".fit")
    parameters, notes = module.fit(upright_cells(cells, align))
    return parameters, notes
