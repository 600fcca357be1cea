"""Ready models, one file per cell type and algorithm: `<cell type>.<algorithm>.toml`."""

import functools
from pathlib import Path

from virtualneuron.errors import VirtualNeuronError, choose
from virtualneuron.growth.algorithms import ALGORITHMS
from virtualneuron.growth.model import Model


@functools.cache
def preset_files() -> dict[str, dict[str, Path]]:
    """Per cell type, its files by algorithm. The first is the type's default."""
    found: dict[str, dict[str, Path]] = {}
    for algorithm in ALGORITHMS:
        for path in Path(__file__).parent.glob(f"*.{algorithm}.toml"):
            found.setdefault(path.name.partition(".")[0], {})[algorithm] = path
    return dict(sorted(found.items()))


def load_preset(name: str, algorithm: str | None = None) -> Model:
    files = choose("preset", name, preset_files())
    if algorithm is None:
        return _load(next(iter(files.values())))
    choose("algorithm", algorithm, ALGORITHMS)
    if algorithm.lower() not in files:
        raise VirtualNeuronError(
            f"The preset {name!r} has no {algorithm} model. Choose from: {', '.join(files)}."
        )
    return _load(files[algorithm.lower()])


_load = functools.cache(Model.from_file)
