"""The mod files that a description needs: the package's own, and the user's."""

import re
from collections.abc import Iterable
from fnmatch import fnmatch
from importlib import resources
from pathlib import Path

from virtualneuron.biophysics import Biophysics
from virtualneuron.errors import FileError
from virtualneuron.io.text import read_bytes

_LARGEST = 2**24
_COMMENTS = re.compile(rb"(?ms)^\s*COMMENT\b.*?^\s*ENDCOMMENT|:[^\n]*|^\s*TITLE[^\n]*")
_MECHANISM = re.compile(rb"\b(?:SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL)\s+(\w+)")
_ION = re.compile(rb"\bUSEION\s+(\w+)")
_INCLUDE = re.compile(rb'\bINCLUDE\s+"([^"/\\]+)"')


def own_files() -> dict[str, bytes]:
    """The channels and synapses. By file name, as are all sets of mod files here."""
    files = sorted(resources.files("virtualneuron.mod").iterdir(), key=lambda file: file.name)
    return {file.name: file.read_bytes() for file in files if fnmatch(file.name, "vn_*.mod")}


def spike_player() -> dict[str, bytes]:
    """Only for BMTK. It is never loaded here, as many users have a VecStim of their own."""
    name = "bmtk_spike_player.mod"
    return {name: resources.files("virtualneuron.mod").joinpath(name).read_bytes()}


def users_files(paths: Iterable[object]) -> dict[str, bytes]:
    """Each path is a mod file or a folder of them. Files that they INCLUDE come too."""
    files: dict[str, bytes] = {}
    for given in (Path(str(path)) for path in paths):
        found = sorted(given.glob("*.mod")) if given.is_dir() else [given]
        if not found or any(path.suffix != ".mod" for path in found):
            raise FileError("mod_files takes .mod files, or folders that hold some.", given)
        for path in found:
            content = read_bytes(path, _LARGEST)
            if files.setdefault(path.name, content) != content:
                raise FileError("another of the mod files has the same name.", path)
            for name in map(bytes.decode, _INCLUDE.findall(_COMMENTS.sub(b"", content))):
                if path.with_name(name).is_file():
                    files[name] = read_bytes(path.with_name(name), _LARGEST)
    return files


def needed_files(biophysics: Biophysics) -> dict[str, bytes]:
    own = {
        name: text for name, text in own_files().items() if Path(name).stem in biophysics.channels
    }
    return own | users_files(biophysics.mod_files)


def mechanism_in(content: bytes) -> str | None:
    found = _MECHANISM.search(_COMMENTS.sub(b"", content))
    return found[1].decode() if found else None


def ions_in(content: bytes) -> list[str]:
    return [ion.decode() for ion in _ION.findall(_COMMENTS.sub(b"", content))]


def network_files(membranes: Iterable[Biophysics]) -> dict[str, bytes]:
    """All of the package's own, for its synapses, and those that any of `membranes` names."""
    return own_files() | users_files(path for own in membranes for path in own.mod_files)
