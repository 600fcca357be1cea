"""Comparing two groups of cells."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from virtualneuron.api.cell import Cell
from virtualneuron.api.loading import Cells, load_cells
from virtualneuron.api.measuring import measure
from virtualneuron.errors import FileError, VirtualNeuronError, positive_number
from virtualneuron.io.output import csv_text, write_whole
from virtualneuron.morphology import type_mask, type_name
from virtualneuron.morphometry.catalogue import OF_THE_SHAPE
from virtualneuron.morphometry.comparison.findings import Findings, find


class Comparison:
    """Get one from `compare`. Print it for the verdict."""

    def __init__(
        self,
        findings: Findings,
        cells: tuple[list[Cell], list[Cell]],
        neurites: str,
        convention: str,
        remarks: list[str],
    ) -> None:
        self._findings, self._cells, self._remarks = findings, cells, remarks
        self._neurites, self._convention = neurites, convention

    @property
    def table(self) -> pd.DataFrame:
        """One row per measure: means, SDs, the gap in real SDs with its interval, and the tests."""
        return self._findings.table

    @property
    def groups(self) -> pd.DataFrame:
        """Mean, min and max of the real cells, beside those of virtual groups of the same size."""
        return self._findings.groups

    @property
    def cells(self) -> pd.DataFrame:
        """One row per cell: how typical it is of the real cells, and which measures make it odd."""
        return self._findings.cells

    @property
    def p_value(self) -> float:
        """Of the multivariate test, corrected as those in the table are."""
        return self._findings.p_value

    @property
    def differ(self) -> bool | None:
        """Whether any corrected test reaches alpha. None if the cells are too few for that."""
        return self._findings.differ

    @property
    def verdict(self) -> str:
        return "\n".join([self._findings.headline, *self._findings.details, *self._remarks])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report (.html) or the table (.csv), replacing any file at `path`."""
        if is_report(target := Path(path)):
            from virtualneuron.view.report import report

            real, virtual = ([cell.morphology for cell in group] for group in self._cells)
            content = report(
                self._findings, (real, virtual), self._neurites, self._convention, self._remarks
            )
        else:
            content = csv_text(self.table)
        write_whole(target, content)

    def __repr__(self) -> str:
        return self.verdict


def is_report(path: Path) -> bool:
    if path.suffix.lower() not in (".html", ".htm", ".csv"):
        raise FileError("a comparison is saved as .html, the report, or as .csv, the table.", path)
    return path.suffix.lower() != ".csv"


def compare(
    real: Cells,
    virtual: Cells,
    *,
    neurites: str = "all",
    convention: str = "neuron",
    measures: Sequence[str] | None = None,
    align: bool = True,
    alpha: float = 0.05,
    names: tuple[str, str] = ("real", "virtual"),
) -> Comparison:
    """How `virtual` differs from `real`, the reference. Both may be real: give them `names`.

    `align` turns every cell upright first, so that height, width and depth can be compared.
    `alpha` is the chance of any false alarm, over all measures and tests together.
    """
    if not 0.001 <= positive_number("alpha", alpha) <= 0.5:
        raise VirtualNeuronError(f"alpha must be from 0.001 to 0.5, not {alpha!r}.")
    if isinstance(names, str) or len(names) != 2 or names[0] == names[1]:
        raise VirtualNeuronError(f"names must be two different words, not {names!r}.")
    chosen = OF_THE_SHAPE if measures is None else measures
    remarks, groups, tables = [], [], []
    for name, given in zip(names, (real, virtual), strict=True):
        loaded = load_cells(given)
        cells = [cell for cell in loaded if _types_with_cable(cell, neurites)]
        if not cells:
            raise VirtualNeuronError(
                f"None of the {name} cells has cable for neurites={neurites!r}."
            )
        if len(cells) < len(loaded):
            remarks.append(
                f"Left out for lack of such cable: {len(loaded) - len(cells)} of the {name} cells."
            )
        groups.append([cell.aligned() for cell in cells] if align else cells)
        tables.append(
            measure(groups[-1], neurites=neurites, convention=convention, measures=chosen)
        )
    findings = find(tables[0], tables[1], (str(names[0]), str(names[1])), alpha)
    if findings.left_out:
        remarks.append(f"Left out as undefined in too many cells: {', '.join(findings.left_out)}.")
    remarks += _unshared_types(groups, names, neurites)
    return Comparison(findings, (groups[0], groups[1]), neurites, convention, remarks)


def _types_with_cable(cell: Cell, neurites: str) -> set[int]:
    shape = cell.morphology
    return set(shape.types[type_mask(shape.types, neurites) & (shape.lengths > 0)].tolist())


def _unshared_types(groups: list[list[Cell]], names: tuple[str, str], neurites: str) -> list[str]:
    first, second = (
        {code for cell in cells for code in _types_with_cable(cell, neurites)} for cells in groups
    )
    return [
        f"Only the {name} cells have cable of type {', '.join(map(type_name, sorted(only)))}. "
        "To compare like with like, choose `neurites`."
        for name, only in zip(names, (first - second, second - first), strict=True)
        if only
    ]
