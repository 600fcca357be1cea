"""How long Arbor takes to load our NeuroML, beside our SWC of the same cell."""

import tempfile
import time
from pathlib import Path

import arbor
from timing import machine

from virtualneuron import grow_cell

CELLS = {
    "Purkinje cell": grow_cell("purkinje", seed=1),
    "motoneuron, resampled to 1 µm": grow_cell("motoneuron", seed=1).resampled(1),
    "ArborVitae Purkinje cell": grow_cell("purkinje", algorithm="arborvitae", seed=0),
}
print(f"{machine()}, Arbor {arbor.__version__}")
with tempfile.TemporaryDirectory() as folder:
    for name, cell in CELLS.items():
        cell.save(nml := Path(folder, "cell.nml"))
        cell.save(swc := Path(folder, "cell.swc"))
        start = time.process_time()
        arbor.load_swc_neuron(swc)
        middle = time.process_time()
        document = arbor.neuroml(nml)
        loaded = document.cell_morphology(document.cell_ids()[0])
        print(
            f"{name}: {len(cell.morphology):,} points, {loaded.segment_tree.size:,} segments; "
            f"NeuroML {time.process_time() - middle:.2f} s, SWC {middle - start:.2f} s",
            flush=True,
        )
