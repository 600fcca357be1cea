"""Redraw the pictures of grown cells in images/."""

from pathlib import Path

import matplotlib.pyplot as plt

from virtualneuron import grow_cell, sdi
from virtualneuron.growth.algorithms import ALGORITHMS
from virtualneuron.presets import preset_files

for algorithm in ALGORITHMS.keys() - {"hybrid"}:  # which make_galleries.py shows
    names = [name for name, files in preset_files().items() if algorithm in files]
    shown = [(name, index) for name in names for index in range(max(4 // len(names), 1))]
    figure, axes = plt.subplots(1, len(shown), figsize=(11, 3.2), layout="constrained")
    for ax, (name, index) in zip(axes, shown, strict=True):
        cell = grow_cell(name, algorithm=algorithm, seed=1, index=index)
        cell.plot(ax, color="phase" if algorithm == "arborvitae" else "type")
        ax.set_title(name, size=10)
    figure.savefig(Path(__file__).parent / "images" / f"{algorithm}.png", dpi=90)

index_of_one = sdi(grow_cell("granule", algorithm="dla", seed=1), scales=[2, 4, 8, 16], seed=0)
index_of_one.plot().savefig(Path(__file__).parent / "images" / "hit_maps.png", dpi=90)
