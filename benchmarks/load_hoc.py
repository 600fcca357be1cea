"""Loading a hoc template and making a cell of it, by the number of points."""

import tempfile
import time
from pathlib import Path

from timing import machine

from virtualneuron import grow_cell
from virtualneuron.simulators.neuron.session import hoc

h, cell = hoc(), grow_cell("pyramidal_l5", seed=0)
print(machine())
with tempfile.TemporaryDirectory() as folder:
    for count in (5000, 25_000, 100_000, 400_000):
        name = f"Timed{count}"
        fine = cell.resampled(cell.morphology.lengths.sum() / count)
        fine.save(path := Path(folder, f"{name}.hoc"), template=name)
        start = time.process_time()  # once only, since hoc cannot define a template again
        h.load_file(str(path))
        getattr(h, name)()
        seconds, points = time.process_time() - start, len(fine.morphology)
        print(f"{points:,} points: {seconds:.2f} s, {1e6 * seconds / points:.1f} µs a point")
