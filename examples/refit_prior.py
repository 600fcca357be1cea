"""Refit the hybrid's prior from a folder that has one folder of cells for each class."""

import argparse
import warnings
from pathlib import Path

from virtualneuron import VirtualNeuronWarning, load_cells
from virtualneuron.growth.hybrid.fitting import prior
from virtualneuron.io.formats import is_cell_file

# The classes whose files are not in µm.
MICRONS_PER_UNIT = {"projection_neuron_fly": 0.001, "rgc_bda": (0.4, 0.4, 0.5)}


def class_folders(root: Path) -> list[Path]:
    folders = (path for path in sorted(root.iterdir()) if path.is_dir())
    return [path for path in folders if any(map(is_cell_file, path.iterdir()))]


def prior_text(folders: list[Path]) -> str:
    with warnings.catch_warnings(action="ignore", category=VirtualNeuronWarning):
        classes = {
            folder.name: [
                cell.morphology
                for cell in load_cells(folder, scale=MICRONS_PER_UNIT.get(folder.name, 1))
            ]
            for folder in folders
        }
        return prior.prior_file(classes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", type=Path)
    parser.add_argument("--output", type=Path, default=prior.FILE)
    given = parser.parse_args()
    given.output.write_text(prior_text(class_folders(given.classes)), encoding="utf-8")
