"""The hybrid beside NeuroTS, on one core: python benchmarks/hybrid.py CLASSES"""

import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import neurots_peer
from real_classes import load_class
from timing import best_seconds

from virtualneuron import Model, fit, grow_cell, grow_cells, load_cells

CLASSES = ("granule_claiborne", "pyramidal_l4_mouse", "pyramidal_l23_rat")


def seconds_a_cell(model: Model | str, count: int) -> float:
    return best_seconds(lambda: grow_cells(model, count, seed=0, jobs=1), repeats=2) / count


def beside_neurots(classes: Path) -> None:
    print("| class | fit, s | ms a cell | NeuroTS's | ratio |\n|---|---|---|---|---|")
    for name in CLASSES:
        real, start = load_class(classes / name), time.perf_counter()
        model = fit(real.cells)
        fitting, ours, theirs = (
            time.perf_counter() - start,
            seconds_a_cell(model, 100),
            float("nan"),
        )
        if neurots_peer.PYTHON:
            theirs = neurots_peer.grow_with_neurots(real.cells, list(real.types), 30, 0)[1]
        speeds = f"{1000 * ours:.1f} | {1000 * theirs:.0f} | {theirs / ours:.0f}"
        print(f"| {name} ({len(real.cells)}) | {fitting:.1f} | {speeds} |")


def with_more_tips(classes: Path) -> None:
    """The arbor keeps its size, and its length grows as that of a tree that fills a volume."""
    model = fit(load_cells(classes / "motoneuron"))
    print("\n| tips | ms a cell | peak memory, MB |\n|---|---|---|")
    for tips in (100, 1000, 10_000):
        length = 100_000 * (tips / 170) ** (2 / 3)
        larger = model.replace({"basal.traits.tips": tips, "basal.traits.length": length})
        seconds = seconds_a_cell(larger, 20_000 // tips)
        tracemalloc.start()
        grow_cell(larger, seed=0)
        print(
            f"| {tips:,} | {1000 * seconds:.1f} | {tracemalloc.get_traced_memory()[1] / 1e6:.1f} |"
        )
        tracemalloc.stop()


def main(classes: Path) -> None:
    warnings.simplefilter("ignore")
    fit(grow_cells("pyramidal_l23", 3, seed=0))  # compiles
    beside_neurots(classes)
    with_more_tips(classes)
    folders = (classes / name for name in ("pyramidal_l4_mouse", "pyramidal_l5_mouse"))
    files, start = [path for folder in folders for path in folder.iterdir()], time.perf_counter()
    fit(files[:100])
    print(f"\nReading and fitting 100 cells: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
