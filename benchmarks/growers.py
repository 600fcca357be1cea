"""Ways of growing cells from real ones, for the judges to try."""

import importlib
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import neurots_peer
from real_classes import judged_types

from virtualneuron import Cell, VirtualNeuronError, fit, grow_cells, load_cells
from virtualneuron.errors import choose
from virtualneuron.growth.algorithms import ALGORITHMS

# From a class's name, the cells to fit, a number of cells and a seed, to that many new cells.
# A VirtualNeuronError marks the class as refused.
Grower = Callable[[str, list[Cell], int, int], list[Cell]]


def by_algorithm(algorithm: str) -> Grower:
    def grow(name: str, cells: list[Cell], n: int, seed: int) -> list[Cell]:
        return grow_cells(fit(cells, algorithm, name=name), n, seed=seed, jobs=1)

    return grow


def by_neurots(name: str, cells: list[Cell], n: int, seed: int) -> list[Cell]:
    try:
        return neurots_peer.grow_with_neurots(cells, list(judged_types(cells)), n, seed)[0]
    except RuntimeError as error:
        raise VirtualNeuronError(str(error)) from None


def by_other_python(python: Path, algorithm: str) -> Grower:
    """With the virtualneuron of another environment, such as an earlier release."""

    def grow(name: str, cells: list[Cell], n: int, seed: int) -> list[Cell]:
        with tempfile.TemporaryDirectory() as folder:
            for index, cell in enumerate(cells):
                cell.save(Path(folder, "real", f"{index}.swc"))
            for arguments in (
                f"fit real --algorithm {algorithm} -o model.toml",
                f"grow model.toml -n {n} --seed {seed} --jobs 1 -o grown",
            ):
                # Not resolved, as an environment's Python is a link that leads out of it.
                command = [python.absolute(), "-I", "-m", "virtualneuron", *arguments.split()]
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
                if done.returncode:
                    raise VirtualNeuronError(done.stderr.strip().rpartition("\n")[2])
            return load_cells(Path(folder, "grown"))

    return grow


def named_grower(name: str, python: Path | None = None) -> Grower:
    """An algorithm, "neurots", or any grower as MODULE:FUNCTION."""
    if python:
        if not python.is_file():
            raise VirtualNeuronError(f"There is no Python at {python}.")
        return by_other_python(python, name)
    if ":" in name:
        module, _, function = name.partition(":")
        return getattr(importlib.import_module(module), function)
    if name == "neurots" and not neurots_peer.PYTHON:
        raise VirtualNeuronError("Name the Python that has NeuroTS in NEUROTS_PYTHON.")
    growers = {algorithm: by_algorithm(algorithm) for algorithm in ALGORITHMS}
    return choose("grower", name, growers | {"neurots": by_neurots})
