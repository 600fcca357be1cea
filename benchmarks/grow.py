"""Points grown per second on one core, through the public interface."""

from functools import partial

from timing import best_seconds, machine

from virtualneuron import grow_cells

# Per second, from Ascoli et al. 2001; those programs do not run on today's machines.
PUBLISHED = "L-Neuron 2,500, ArborVitae 1,500"
PRESETS = {
    "hillman": "motoneuron",
    "tamori": "motoneuron",
    "burke": "motoneuron",
    "arborvitae": "motoneuron",
    "branching": "pyramidal_l23",
}

print(f"{machine()}. Published: {PUBLISHED}")
for algorithm, preset in PRESETS.items():
    grow = partial(grow_cells, preset, 300, algorithm=algorithm, seed=0, jobs=1)
    points = sum(len(cell.morphology) for cell in grow())
    print(f"{algorithm:11} {preset:14} {points / best_seconds(grow) / 1e6:.2f} million")
