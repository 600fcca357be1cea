"""Fit on half of a class and judge on the other: python benchmarks/validate.py CLASSES [NAME ...]

Prints the tables of docs/validation.md. NeuroTS takes part if NEUROTS_PYTHON is set.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import neurots_peer
import pandas as pd
from judging import ALL, CORE, halves, judge, measured, nearest_distance

from virtualneuron import VirtualNeuronError, fit, grow_cells, load_cells
from virtualneuron.growth.algorithms import ALGORITHMS

# Stubs of axon are left out.
LARGE_CLASSES = {
    "granule_claiborne": ["basal"],
    "pyramidal_l4_mouse": ["basal", "apical"],
    "pyramidal_l23_rat": ["basal", "apical", "axon"],
}
SMALL_CLASSES = {
    "granule_duke": ["basal"],
    "granule_newborn_control": ["basal"],
    "pyramidal_l23_mouse": ["basal", "apical"],
    "pyramidal_l5_mouse": ["basal", "apical"],
    "basket": ["basal", "axon"],
    "martinotti": ["basal", "axon"],
}
HALVINGS, HALVINGS_OF_OTHERS, GROWN = 30, 3, 100


def halving(folder: Path, seed: int) -> list[dict]:
    warnings.simplefilter("ignore")
    cells, types = load_cells(folder), (LARGE_CLASSES | SMALL_CLASSES)[folder.name]
    real, (first, second) = measured(cells, types), halves(len(cells), seed)
    training = [cells[index] for index in first]
    tables = {"real": real.iloc[first]}
    with_others = seed < HALVINGS_OF_OTHERS and folder.name in LARGE_CLASSES
    for algorithm in ALGORITHMS if with_others else ["hybrid"]:
        try:
            tables[algorithm] = measured(
                grow_cells(fit(training, algorithm), GROWN, seed=seed, jobs=1), types
            )
        except VirtualNeuronError as error:
            print(f"{folder.name}, {algorithm}: {error}", file=sys.stderr)
    if with_others and neurots_peer.PYTHON:
        tables["NeuroTS"] = measured(
            neurots_peer.grow_with_neurots(training, types, len(second), seed)[0], types
        )

    rows = []
    for label, names in (("core", CORE), ("all", ALL)):
        columns = [(kind, name) for kind in types for name in names]
        sds, held_out = real[columns].std(), real.iloc[second][columns]
        for method, table in tables.items():
            new = held_out if method == "real" else table[columns]
            row = {"measures": label, "class": folder.name, "cells": method}
            row |= judge(held_out, table[columns], sds, seed)
            rows.append(row | {"nearest": nearest_distance(new, real.iloc[first][columns], sds)})
    return rows


def main(classes: Path, names: list[str]) -> None:
    jobs = [
        (classes / name, seed)
        for name in names or LARGE_CLASSES | SMALL_CLASSES
        for seed in range(HALVINGS)
    ]
    with ProcessPoolExecutor() as pool:
        rows = [row for found in pool.map(halving, *zip(*jobs, strict=True)) for row in found]
    means = pd.DataFrame(rows).groupby(["measures", "class", "cells"], sort=False).mean()
    for label, table in means.groupby("measures", sort=False):
        print(f"\n{label} measures\n\n| class | cells | {' | '.join(table.columns)} |")
        print("|---" * (len(table.columns) + 2) + "|")
        for (_, name, method), row in table.iterrows():
            print(f"| {name} | {method} | {' | '.join(f'{value:.2f}' for value in row)} |")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
