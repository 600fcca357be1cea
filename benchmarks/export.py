"""From a cell to a simulator: live sections beside Import3d, and NeuroML."""

import tempfile
from pathlib import Path

from timing import best_seconds, machine

from virtualneuron import grow_cell
from virtualneuron.simulators.neuron.session import hoc


def with_import3d(path: Path) -> object:
    reader, cell = h.Import3d_SWC_read(), type("Cell", (), {})()
    reader.input(str(path))
    h.Import3d_GUI(reader, 0).instantiate(cell)
    return cell


h = hoc()
h.load_file("stdlib.hoc")
h.load_file("import3d.hoc")
cell = grow_cell("pyramidal_l5", seed=0)
cell = cell.resampled(cell.morphology.lengths.sum() / 5000)
print(f"{machine()}. {len(cell.morphology):,} points in {len(cell.morphology.sections)} sections")
with tempfile.TemporaryDirectory() as folder:
    cell.save(swc := Path(folder, "cell.swc"))
    theirs = best_seconds(lambda: with_import3d(swc))
    for name in ("passive", "cortical"):
        ours = best_seconds(lambda name=name: cell.to_neuron(name))
        print(
            f"to_neuron, {name}: {1000 * ours:.1f} ms; "
            f"Import3d, shape only: {1000 * theirs:.0f} ms; ratio {theirs / ours:.1f}"
        )
    for name in ("passive", "cortical"):
        seconds = best_seconds(
            lambda name=name: cell.save(Path(folder, "cell.nml"), biophysics=name)
        )
        print(f"NeuroML file, {name}: {seconds:.2f} s")
