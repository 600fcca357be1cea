"""Reading reconstructions."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from virtualneuron.api.cell import Cell
from virtualneuron.api.origin import Origin
from virtualneuron.errors import FileError, VirtualNeuronError, counted, warn
from virtualneuron.io.formats import cell_name, is_cell_file, read_file

PathLike: TypeAlias = str | os.PathLike[str]
Cells: TypeAlias = Cell | PathLike | Iterable[Cell | PathLike]


def load_cell(path: PathLike) -> Cell:
    """Read one file. Each repair is warned of, and kept in `cell.warnings`."""
    if not isinstance(path, str | os.PathLike):
        raise VirtualNeuronError(f"load_cell takes one file's path, not {type(path).__name__}.")
    morphology, source = read_file(Path(path))
    for warning in source.warnings:
        warn(warning.kind, warning.cause, warning.path, warning.line)
    origin = Origin.from_metadata(source.metadata)
    return Cell(morphology, cell_name(source.path), origin, tuple(source.warnings))


def load_cells(paths_or_folder: Cells, *, skip_bad: bool = False) -> list[Cell]:
    """Read files, and the cell files in folders, in natural order.

    One error names every file that cannot be read. With `skip_bad` they are warnings instead.
    """
    return list(each_cell(paths_or_folder, skip_bad=skip_bad))


def each_cell(cells: Cells, *, skip_bad: bool = False) -> Iterator[Cell]:
    """As `load_cells`, holding one cell at a time. The error comes after the last."""
    items, failures = expanded(cells), []
    for item in items:
        try:
            yield item if isinstance(item, Cell) else load_cell(item)
        except FileError as error:
            failures.append(error)
    if failures and len(items) == 1:
        raise failures[0]
    if failures and (not skip_bad or len(failures) == len(items)):
        lines = [f"{len(failures):,} of {counted(len(items), 'file')} cannot be read:"]
        lines += [f"  {failure}" for failure in failures]
        if len(failures) < len(items):
            lines.append("To go on without them, use load_cells(..., skip_bad=True) or --skip-bad.")
        raise VirtualNeuronError("\n".join(lines))
    for failure in failures:
        warn("skipped", f"skipped: {failure.cause}", failure.path, failure.line)


def expanded(cells: Cells) -> list[Cell | Path]:
    """Cells and files, with each folder replaced by the cell files in it."""
    single = isinstance(cells, Cell | str | os.PathLike) or not isinstance(cells, Iterable)
    items: list[Cell | Path] = []
    for item in [cells] if single else cells:  # type: ignore[union-attr]
        if isinstance(item, Cell):
            items.append(item)
        elif isinstance(item, str | os.PathLike):
            items += _cell_files(Path(item)) if os.path.isdir(item) else [Path(item)]  # noqa: PTH112
        else:
            raise VirtualNeuronError(
                f"Expected a Cell, a file, a folder or a list of them, not {type(item).__name__}."
            )
    if not items:
        raise VirtualNeuronError("No cells were given.")
    return items


def _cell_files(folder: Path) -> list[Path]:
    try:
        entries = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise FileError(f"cannot be read: {error.strerror}.", folder) from None
    files = [path for path in entries if is_cell_file(path) and not path.is_dir()]
    if not files:
        hint = " Its subfolders are not searched." if any(map(Path.is_dir, entries)) else ""
        raise FileError(f"this folder holds no cell files.{hint}", folder)
    return sorted(files, key=_natural_order)


def _natural_order(path: Path) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.lower()), path.name
