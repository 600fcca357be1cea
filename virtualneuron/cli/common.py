"""Options and output that several commands share."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from virtualneuron.errors import FileError

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

CellPaths = Annotated[list[Path], typer.Argument(help="Cell files, or folders of them.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
Neurites = Annotated[str, typer.Option(help="all, dendrite, basal, apical or axon.")]
Convention = Annotated[str, typer.Option(help="neuron or lmeasure.")]
Measures = Annotated[str | None, typer.Option(help="Names, with commas between. Default: all.")]
Scale = Annotated[float, typer.Option(help="µm per unit of the files: 0.001 for nm.")]
SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Go on without unreadable files.")]


def printable(text: str) -> str:
    """With the control characters of a user's names escaped, so they cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def refuse_to_replace(paths: Iterable[Path | None], force: bool) -> None:
    """Called before the work starts, so that none is wasted."""
    for path in filter(None, paths):
        try:
            is_folder, is_file = path.is_dir(), path.is_file()
        except OSError as error:
            raise FileError(f"cannot be written: {error.strerror}.", path) from None
        if is_folder:
            raise FileError("this is a folder, and a file's name is needed.", path)
        if is_file and not force:
            raise FileError("this file exists. Use --force to replace it.", path)


def with_progress(items: Iterable[T], total: int, description: str) -> Iterator[T]:
    if not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import track

    yield from track(items, description, total, console=Console(stderr=True), transient=True)


def listed(names: str | None) -> list[str] | None:
    return None if names is None else names.replace(",", " ").split()


def put_table(table: "pd.DataFrame", output: Path | None, digits: int = 6) -> None:
    """Aligned on standard output, or as CSV in a file."""
    from virtualneuron.io.output import csv_text, write_whole

    def number(value: float) -> str:
        return f"{value:.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"

    if output is None:
        print(printable(table.reset_index().to_string(index=False, float_format=number)))
    else:
        write_whole(output, csv_text(table))
