"""NeuroTS as a peer. Give it an environment of its own, and name its Python in NEUROTS_PYTHON:

uv venv /tmp/neurots && uv pip install --python /tmp/neurots neurots "numpy<2"
"""

import json
import os
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

from virtualneuron import Cell, load_cells

PYTHON = os.environ.get("NEUROTS_PYTHON")


def grow_with_neurots(
    real: list[Cell], types: list[str], n: int, seed: int
) -> tuple[list[Cell], float]:
    """Its cells, and the seconds that it took to grow each."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        given, grown = Path(folder, "real"), Path(folder, "grown")
        grown.mkdir()
        for index, cell in enumerate(real):
            # Its reader refuses a change of type within a branch, so such a piece becomes a stem.
            shape = cell.select(loose=False).aligned().morphology
            parents = np.where(shape.types[shape.starts] == shape.types, shape.parents, -1)
            Cell(shape.replace(parents=parents)).save(given / f"{index}.swc")
        driver = Path(__file__).with_name("neurots_driver.py")
        command = [PYTHON, driver, given, grown, str(n), str(seed), *types]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"NeuroTS failed: {done.stderr[-2000:]}")
        report = json.loads(done.stdout.splitlines()[-1])
        # A few of its cells have points that are NaN.
        return load_cells(grown, skip_bad=True), report["seconds"] / n
