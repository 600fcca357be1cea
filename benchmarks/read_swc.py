"""Reading SWC beside MorphIO, and how time and memory grow with the file."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import morphio
import numpy as np
from timing import best_seconds, machine

from virtualneuron import Cell, Morphology, Soma, load_cell


def write_cell(path: Path, count: int) -> None:
    """Branches of 50 points in a binary tree."""
    index = np.arange(count)
    parents = np.where(index % 50, index - 1, (index // 50 - 1) // 2 * 50 + 49)
    points = np.random.default_rng(0).uniform(-500, 500, (count, 3))
    Cell(Morphology(points, 1, 3, np.maximum(parents, -1), soma=Soma.sphere([0, 0, 0], 10))).save(
        path
    )


print(machine())
print("   points  virtualneuron  MorphIO  our peak memory")
with tempfile.TemporaryDirectory() as folder:
    for count, repeats in ((50_000, 15), (500_000, 3), (5_000_000, 1)):
        write_cell(path := Path(folder, "cell.swc"), count)
        ours = best_seconds(partial(load_cell, path), repeats)
        theirs = best_seconds(partial(morphio.Morphology, path), repeats)
        tracemalloc.start()
        load_cell(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{count:9,}  {ours * 1e3:10,.0f} ms  {theirs * 1e3:4,.0f} ms  {peak / 1e6:12,.0f} MB"
        )
