"""The hybrid beside NeuroTS, on one core: python benchmarks/hybrid.py CLASSES"""

import sys
import time
import warnings
from pathlib import Path

import neurots_peer
from validate import LARGE_CLASSES

from virtualneuron import fit, grow_cell, grow_cells, load_cells


def main(classes: Path) -> None:
    warnings.simplefilter("ignore")
    fit(grow_cells("pyramidal_l23", 3, seed=0))  # compiles
    print(
        "| class | fit, s | ms a cell | points/s | NeuroTS's | ratio |\n|---|---|---|---|---|---|"
    )
    for name, types in LARGE_CLASSES.items():
        real = load_cells(classes / name)
        start = time.perf_counter()
        model = fit(real)
        fitting = time.perf_counter() - start
        grow_cell(model, seed=0)
        start = time.perf_counter()
        points = sum(len(grow_cell(model, seed=0, index=i).morphology) for i in range(1000))
        seconds = time.perf_counter() - start
        theirs = (
            neurots_peer.grow_with_neurots(real, types, 30, 0)[1]
            if neurots_peer.PYTHON
            else float("nan")
        )
        ours = points / seconds
        speeds = f"{ours:,.0f} | {theirs:,.0f} | {ours / theirs:.0f}"
        print(f"| {name} ({len(real)}) | {fitting:.1f} | {seconds:.2f} | {speeds} |")

    files = [
        *(classes / "pyramidal_l4_mouse").iterdir(),
        *(classes / "pyramidal_l5_mouse").iterdir(),
    ][:100]
    start = time.perf_counter()
    fit(files)
    print(f"\nReading and fitting 100 cells: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
