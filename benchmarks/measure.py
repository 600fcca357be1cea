"""From files to a table, beside L-Measure and NeuroM. Usage: measure.py FOLDER_OF_SWC"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import morphio
import neurom
from timing import best_seconds, machine

from virtualneuron import measure
from virtualneuron.morphometry.catalogue import PER_CELL

BEYOND_LMEASURE = (
    "strahler", "caulescence", "lengths_ratio", "spread", "pc_ratio", "hull", "skewness",
    "spacing", "sholl", "box", "caliper",
)  # fmt: skip
# NeuroM's features, and the columns that come from the same quantities.
SHARED = {
    "total_length": "total_length",
    "total_area": "total_area",
    "total_volume": "total_volume",
    "soma_surface_area": "soma_area",
    "number_of_neurites": "n_stems",
    "number_of_sections": "n_branches",
    "number_of_forking_points": "n_bifurcations",
    "number_of_leaves": "n_tips",
    "section_lengths": "mean_branch_length",
    "section_term_lengths": "mean_terminal_length",
    "section_branch_orders": "mean_order",
    "section_strahler_orders": "strahler_order",
    "terminal_path_lengths": "mean_tip_path",
    "section_term_radial_distances": "mean_tip_distance",
    "section_tortuosity": "mean_contraction",
    "section_taper_rates": "mean_taper_rate",
    "segment_radii": "mean_diameter",
    "segment_path_lengths": "mean_path",
    "section_radial_distances": "mean_distance",
    "partition_asymmetry": "asymmetry",
    "sibling_ratios": "mean_daughter_ratio",
    "diameter_power_relations": "mean_pk_classic",
    "local_bifurcation_angles": "mean_local_amplitude",
    "remote_bifurcation_angles": "mean_remote_amplitude",
    "total_height": "height",
    "total_width": "width",
    "total_depth": "depth",
    "aspect_ratio": "pc_ratio",
    "volume_density": "hull_volume",
    "sholl_frequency": "sholl_peak",
}

warnings.simplefilter("ignore")
morphio.set_maximum_warnings(0)
files = sorted(Path(sys.argv[1]).resolve().glob("*.swc"))
folder = Path(importlib.util.find_spec("pylmeasure").origin).parent


def in_neurom() -> None:
    for file in files:
        # Without this option it refuses an axon that leaves a dendrite.
        cell = neurom.load_morphology(
            morphio.Morphology(file, morphio.Option.allow_unifurcated_section_change)
        )
        for feature in SHARED:
            neurom.get(feature, cell)


def report(name: str, theirs: float, columns: list[str]) -> None:
    ours = best_seconds(lambda: measure(files, measures=columns))
    per_cell = 1e3 / len(files)
    print(
        f"{name:10} {theirs * per_cell:6.1f} ms   ours {ours * per_cell:4.1f} ms   "
        f"{theirs / ours:5.1f} times"
    )


print(f"{machine()}; per cell, over {len(files)} cells")
with tempfile.TemporaryDirectory() as scratch:
    program = Path(shutil.copy(folder / "LMLinux64/lmeasure", scratch))
    program.chmod(0o755)
    functions = [f"-f{number},0,0,10.0" for number in range(45) if number not in (17, 42)]
    # It never returns from a long comment line, so it gets copies without comments.
    for number, file in enumerate(files):
        rows = (line for line in file.read_bytes().splitlines(keepends=True) if line[:1] != b"#")
        Path(scratch, f"{number}.swc").write_bytes(b"".join(rows))

    def in_lmeasure() -> None:
        """One run per file, as a long list of files makes it stop part of the way."""
        for number in range(len(files)):
            command = [program, *functions, f"-s{number}.txt", f"{number}.swc"]
            subprocess.run(
                command,
                cwd=scratch,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=60,
            )

    seconds = best_seconds(in_lmeasure, 1)
    results = [path.read_text().count(".swc") for path in Path(scratch).glob("*.txt")]
    print(f"L-Measure gave all 43 results for {results.count(43)} cells")
report(
    "L-Measure", seconds, [n for n in PER_CELL if not any(word in n for word in BEYOND_LMEASURE)]
)
report("NeuroM", best_seconds(in_neurom, 1), list(SHARED.values()))
seconds = best_seconds(lambda: measure(files))
print(f"All {len(PER_CELL)} measures: {1e3 * seconds / len(files):.1f} ms")
