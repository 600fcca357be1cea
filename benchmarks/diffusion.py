"""Diffusive growth and the diffusiveness index. Usage: diffusion.py GRANULE_CELL"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from timing import machine

from virtualneuron import Model, grow_cells, sdi


def box(sides, seed_grid):
    basal = {"box": sides, "seed_grid": seed_grid, "density": 0.5, "pruning_span": 25}
    basal |= {"spacing": 10, "tip_diameter": 1}
    model = Model.from_dict(
        {"format_version": 1, "algorithm": "dla", "soma_diameter": 10, "basal": basal}
    )
    grow_cells(model, seed_grid[0] * seed_grid[1], seed=0, jobs=1)


def index(dimensions, scales=None):
    sdi(sys.argv[1], dimensions=dimensions, scales=scales, neurites="dendrite", repeats=1, seed=0)


def cost(work, *arguments):
    box([8, 8, 8], [1, 1])  # compiles
    index(2, 32)
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


CASES = {
    "60³ box, 9 cells (Luczak 2006: 2906 s)": (box, [60, 60, 60], [3, 3]),
    "240³ box, 500 cells": (box, [240, 240, 240], [25, 20]),
    "2D index, 1 to 32 µm": (index, 2),
    "3D index, 2 to 32 µm": (index, 3),
}

if __name__ == "__main__":
    print(machine())
    for name, case in CASES.items():
        with ProcessPoolExecutor(1) as fresh:  # so that each has its own peak memory
            print("{:40} {:6.2f} s {:5.2f} GB".format(name, *fresh.submit(cost, *case).result()))
