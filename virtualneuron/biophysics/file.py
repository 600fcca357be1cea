"""The biophysics file: commented TOML with a format version."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from virtualneuron.biophysics.description import Biophysics, built
from virtualneuron.biophysics.values import ByDistance
from virtualneuron.errors import FileError, VirtualNeuronError
from virtualneuron.io import toml_file
from virtualneuron.io.output import relative_path, require_suffix, write_whole

# Version 2 adds a ByDistance's origin. A file without one is written as 1, for older releases.
FORMAT_VERSION = 2
_COMMENTS = {
    "axial_resistivity": "ohm cm",
    "capacitance": "uF/cm2",
    "leak_conductance": "S/cm2",
    "leak_reversal": "mV",
    "reversals": "mV",
    "temperature": "degrees C",
    "initial_voltage": "mV",
    "spike_threshold": "mV, at the soma",
    "spines": "um2 per um, from a path distance in um",
    "initial_segment": "um",
    "d_lambda": "the longest segment, in length constants at 100 Hz",
    "max_segment_length": "um",
    "mod_files": "from this file's folder",
}


def load(path: Path) -> Biophysics:
    _, content = toml_file.read(path, lower_keys=False)
    try:
        if "algorithm" in content:
            raise VirtualNeuronError("this is a model of shape, not a biophysics file.")
        is_first = str(content.get("format_version")) == "1"
        toml_file.require_version(content, 1 if is_first else FORMAT_VERSION)
        del content["format_version"]
        if isinstance(files := content.get("mod_files"), list):
            content["mod_files"] = [path.parent / f if isinstance(f, str) else f for f in files]
        biophysics: Biophysics = built(Biophysics, content, "")
    except VirtualNeuronError as error:
        raise FileError(str(error), path) from None
    return biophysics


def save(biophysics: Biophysics, path: Path) -> None:
    require_suffix(path, "biophysics", ".toml")
    content = _plain(biophysics)
    content["mod_files"] = [
        relative_path(Path(own), path.absolute().parent) for own in biophysics.mod_files
    ]
    lines = [
        "# virtualneuron biophysics. A value is a number, {distances = [...], values = [...]}",
        "# along the path from the soma in um, or a table of those by region.",
        '# With origin = "initial_segment", distances count from the end of that instead.',
        f"format_version = {FORMAT_VERSION if _has_origin(content) else 1}",
    ]
    for name, comment in _COMMENTS.items():
        if content.get(name) not in (None, [], {}):
            lines.append(f"{name} = {toml_file.text(content[name], one_line=True)}  # {comment}")
    for name, settings in content["channels"].items():
        lines += ["", f"[channels.{name}]"]
        lines += [
            f"{key} = {toml_file.text(value, one_line=True)}" for key, value in settings.items()
        ]
    write_whole(path, "\n".join(lines) + "\n")


def _has_origin(content: object) -> bool:
    return isinstance(content, dict) and (
        content.get("origin") == "initial_segment" or any(map(_has_origin, content.values()))
    )


def _plain(value: Any) -> Any:
    if isinstance(value, ByDistance) and value.origin == "soma":
        value = {"distances": value.distances, "values": value.values}
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    return list(map(_plain, value)) if isinstance(value, tuple | list) else value
