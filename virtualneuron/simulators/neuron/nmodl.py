"""The NMODL text of a mechanism, in a file or as NEURON holds it, in a form to compare."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from virtualneuron.simulators.neuron.session import hoc

_TOKEN = re.compile(
    r"""
      \bCOMMENT\b.*?\bENDCOMMENT\b | \bTITLE\b[^\n]* | [:?][^\n]*
    | (?P<kept> \bVERBATIM\b.*?\bENDVERBATIM\b | "[^"\n]*" | \w+ | \S )
    """,
    re.DOTALL | re.VERBOSE | re.ASCII,
)
_INCLUDE = re.compile(r'(?m)^\s*INCLUDE\s+"([^"]+)".*')
# How NEURON marks the text that it puts in place of an INCLUDE.
_EXPANDED = re.compile(
    r'(?ms)^:::(\s*INCLUDE\s+"([^"]+)"[^\n]*)\n:::realpath [^\n]*\n(.*?)^:::end INCLUDE \2$'
)


class Source(NamedTuple):
    statements: str
    included: dict[str, str]  # the statements of the files that it includes, by their names
    path: str = ""  # where it was when it was compiled

    @property
    def code(self) -> str:
        return " ".join([self.statements, *self.included.values()])

    def agrees_with(self, other: "Source") -> bool:
        shared = self.included.keys() & other.included.keys()
        return self.statements == other.statements and all(
            self.included[name] == other.included[name] for name in shared
        )


def file_source(name: str, files: Mapping[str, bytes]) -> Source:
    text = files[name].decode("latin-1")
    included = {
        own: _statements(files[own].decode("latin-1"))
        for own in _INCLUDE.findall(text)
        if own in files
    }
    return Source(_statements(text), included)


def loaded_source(mechanism: str) -> Source | None:
    """None if NEURON has no such mechanism."""
    h = hoc()
    for is_point_process in (False, True):
        if mechanism in (names := list(loaded_names(is_point_process))):
            kinds = h.MechanismType(is_point_process)
            kinds.select(names.index(mechanism))
            text = kinds.code()
            included = {own: _statements(_folded(body)) for _, own, body in _EXPANDED.findall(text)}
            return Source(_statements(_folded(text)), included, kinds.file())
    return None


def loaded_names(point_processes: bool = False) -> Iterator[str]:
    h = hoc()
    kinds, name = h.MechanismType(point_processes), h.ref("")
    for index in range(int(kinds.count())):
        kinds.select(index)
        kinds.selected(name)
        yield name[0]


def _folded(text: str) -> str:
    """With its INCLUDE lines back in place of their files."""
    return _EXPANDED.sub(r"\1", text)


@functools.lru_cache(maxsize=256)
def _statements(text: str) -> str:
    """Without comments, and with one space between words."""
    kept = " ".join(token for token in _TOKEN.findall(text) if token)
    return " ".join(kept.encode("ascii", "ignore").decode().split())
