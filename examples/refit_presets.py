"""Refit the hybrid presets from a folder that has one folder for each class."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from virtualneuron import Cell, VirtualNeuronWarning, fit, load_cells, presets
from virtualneuron.morphology.transforms import transformed

ALLEN = "Allen Cell Types Database (Gouwens et al. 2019)"
MARKRAM = "Markram lab, by the cells' names"
AXON, BASAL, APICAL = 2, 3, 4
# Published for these cells (Ascoli et al. 2001), whose files lack a soma.
PURKINJE_SOMA, PURKINJE_SOMA_SD = 24.9, 1.39


def length(cell: Cell, code: int) -> float:
    return float(cell.morphology.lengths[cell.morphology.types == code].sum())


def unchanged(cells: list[Cell]) -> list[Cell]:
    return cells


def dendrites_only(cells: list[Cell]) -> list[Cell]:
    return [cell.select("dendrite") for cell in cells]


def complete_pyramids(cells: list[Cell]) -> list[Cell]:
    return [c for c in cells if length(c, BASAL) and length(c, APICAL) and length(c, AXON) > 1000]


def interneurons(cells: list[Cell]) -> list[Cell]:
    widths = np.array([cell.measure(neurites="axon")["mean_diameter"] for cell in cells])
    plausible = [
        cell for cell, width in zip(cells, widths, strict=True) if width < 5 * np.median(widths)
    ]
    shapes = [cell.morphology for cell in plausible]
    return [
        replace(
            cell,
            morphology=shape.replace(types=np.where(shape.types == APICAL, BASAL, shape.types)),
        )
        for cell, shape in zip(plausible, shapes, strict=True)
    ]


def martinotti_cells(cells: list[Cell]) -> list[Cell]:
    """Their axons rise, so one that lies mostly far below its soma was traced upside down."""

    def pia_up(cell: Cell) -> Cell:
        axon = cell.centered().select("axon").morphology
        if np.average(axon.points[:, 1], weights=axon.lengths) > -200:
            return cell
        return replace(
            cell, morphology=transformed(cell.morphology, np.diag([-1, -1, 1]), np.zeros(3))
        )

    return list(map(pia_up, interneurons(cells)))


def with_purkinje_somata(cells: list[Cell]) -> list[Cell]:
    scores = np.linspace(-1, 1, len(cells))
    return [
        c.with_soma(PURKINJE_SOMA + PURKINJE_SOMA_SD * z)
        for c, z in zip(cells, scores, strict=True)
    ]


def with_somata_as_wide_as_stems(cells: list[Cell]) -> list[Cell]:
    return [
        cell.with_soma(max(cell.morphology.soma.diameter, cell.morphology.diameters[0]))
        for cell in cells
    ]


class Source(NamedTuple):
    folder: str
    summary: str
    prepare: Callable[[list[Cell]], list[Cell]] = unchanged
    remark: str = ""
    align: bool = True


INTERNEURON = (
    "Dendrites labelled apical count as basal. An axon over five times as thick as the median "
    "is taken for a fault, and its cell left out. "
    "The files' own orientation is kept: +y is toward the pia."
)
SOURCES = {
    "purkinje": Source(
        "purkinje",
        "Guinea pig Purkinje cell. Rapp, Segev & Yarom 1994.",
        with_purkinje_somata,
        "The soma's size is that of Ascoli et al. 2001, as the files have none.",
    ),
    "motoneuron": Source(
        "motoneuron", "Cat alpha motoneuron. Cullheim, Fleshman, Glenn & Burke 1987."
    ),
    "granule": Source(
        "granule_claiborne",
        "Rat dentate granule cell. Rihn & Claiborne 1990, via Beining et al. 2017.",
        with_somata_as_wide_as_stems,
        "The files trace the soma as the start of the stem; none is taken to be thinner than that.",
    ),
    "ca1_pyramidal": Source("ca1_amaral", "Rat CA1 pyramidal cell. Ishizuka, Cowan & Amaral 1995."),
    "ca3_pyramidal": Source(
        "ca3_duke",
        "Rat CA3 pyramidal cell. Turner lab, Duke-Southampton archive (Cannon et al. 1998).",
        dendrites_only,
        "Dendrites only, as few of the cells have any axon.",
    ),
    "pyramidal_l23": Source(
        "pyramidal_l23_rat",
        "Rat layer 2/3 pyramidal cell, with axon. "
        "Mostly the Markram and Svoboda labs, by the cells' names.",
        complete_pyramids,
        "Only cells with basal and apical dendrites and over 1 mm of axon.",
    ),
    "pyramidal_l4": Source(
        "pyramidal_l4_mouse",
        f"Mouse layer 4 pyramidal cell. {ALLEN}.",
        remark="The axon is a stub.",
    ),
    "pyramidal_l5": Source(
        "pyramidal_l5_mouse",
        f"Mouse layer 5 pyramidal cell. {ALLEN}.",
        remark="The axon is a stub.",
    ),
    "basket": Source(
        "basket",
        f"Rat cortical basket cell, with axon. {MARKRAM}.",
        interneurons,
        INTERNEURON,
        align=False,
    ),
    "martinotti": Source(
        "martinotti",
        f"Rat cortical Martinotti cell, with axon. {MARKRAM}.",
        martinotti_cells,
        INTERNEURON,
        align=False,
    ),
}


def real_cells(classes: Path, preset: str) -> list[Cell]:
    source = SOURCES[preset]
    with warnings.catch_warnings(action="ignore", category=VirtualNeuronWarning):
        return source.prepare(
            [cell.select(loose=False) for cell in load_cells(classes / source.folder)]
        )


def main(classes: Path, names: list[str], output: Path) -> None:
    for name in names or SOURCES:
        source, cells = SOURCES[name], real_cells(classes, name)
        model = fit(cells, name=name, align=source.align)
        lines = [
            source.summary,
            model.description,
            source.remark,
            "Cells: " + " ".join(c.name for c in cells),
        ]
        path = output / f"{name}.hybrid.toml"
        model.replace({"description": "\n".join(filter(None, lines))}).save(path)
        print(f"{name}: {len(cells)} cells, {path.stat().st_size / 1000:.0f} KB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", type=Path)
    parser.add_argument("names", nargs="*", help="presets; by default all")
    parser.add_argument("--output", type=Path, default=Path(presets.__file__).parent)
    main(**vars(parser.parse_args()))
