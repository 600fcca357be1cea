"""The table of formats that can be read, and reading a file by it."""

import importlib
from pathlib import Path
from typing import NamedTuple

from virtualneuron.io.source import Source
from virtualneuron.io.text import read_bytes
from virtualneuron.morphology import Morphology


class Format(NamedTuple):
    module: str  # has `read(source)`; loaded on first use
    suffixes: tuple[str, ...]


FORMATS = {
    "swc": Format("virtualneuron.io.swc", (".swc", ".eswc")),
}


def suffix_of(path: Path) -> str:
    """In lower case, and looking past .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_cell_file(path: Path) -> bool:
    return any(suffix_of(path) in known.suffixes for known in FORMATS.values())


def cell_name(path: Path) -> str:
    """The file's name without its format's suffixes."""
    name = path.name
    for suffix in (".gz", suffix_of(path), ".cell"):
        if suffix and name.lower().endswith(suffix):
            name = name[: -len(suffix)]
    return name or path.name


def read_file(path: Path) -> tuple[Morphology, Source]:
    source = Source(path, read_bytes(path))
    morphology: Morphology = importlib.import_module(FORMATS["swc"].module).read(source)
    return morphology, source
