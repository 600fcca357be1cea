"""The model file's text: commented TOML with a format version."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from virtualneuron.errors import ModelError
from virtualneuron.growth.quantities import Quantity
from virtualneuron.growth.schema import Table
from virtualneuron.io.text import decode, read_bytes

FORMAT_VERSION = 1
_MAX_BYTES = 2**24
_MOST_NESTING = 12


def read_text(path: Path) -> str:
    return decode(read_bytes(path, _MAX_BYTES))


def read(path: Path) -> tuple[str, dict[str, Any]]:
    """The file's text, and its tables with the keys in lower case."""
    text = read_text(path)
    try:
        return text, _lower_keys(tomllib.loads(text), path)
    except RecursionError:
        raise ModelError(f"{path}: not a model file: it is nested too deeply.") from None
    except ValueError as error:
        raise ModelError(f"{path}: not valid TOML: {error}.{_quoted_line(text, error)}") from None


def _quoted_line(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    hint = " Decimals take a point, not a comma." if re.search(r"\d,\d", line) else ""
    return f" The line is {line[:200]!r}.{hint}"


def _lower_keys(value: Any, path: Path, depth: int = 0) -> Any:
    if depth > _MOST_NESTING:
        raise RecursionError
    if isinstance(value, list):
        return [_lower_keys(item, path, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise ModelError(f"{path}: {key.lower()}: given twice, in different letter case.")
        lowered[key.lower()] = _lower_keys(item, path, depth + 1)
    return lowered


def required(content: Mapping[str, Any], key: str) -> Any:
    if key in content:
        return content[key]
    if near := difflib.get_close_matches(key, list(content), n=1, cutoff=0.7):
        raise ModelError(f"{near[0]}: no such key. Did you mean {key!r}?")
    raise ModelError(f"{key}: this key is missing. It belongs at the top, before any [table].")


def current_version(content: Mapping[str, Any]) -> Mapping[str, Any]:
    """The content in today's format. Migrations from older versions belong here."""
    version = required(content, "format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ModelError(
            f"format_version: {version} is newer than this release reads ({FORMAT_VERSION}). "
            "Upgrade virtualneuron."
        )
    if str(version) != str(FORMAT_VERSION):
        raise ModelError(f"format_version: must be {FORMAT_VERSION}, not {version!r}.")
    return content


def render(header: Mapping[str, Any], parameters: Table) -> str:
    import tomlkit

    document = tomlkit.document()
    document.add(tomlkit.comment("A virtualneuron model. A parameter is a number, a distribution,"))
    document.add(tomlkit.comment("or a list of weighted distributions. Units are in [brackets]."))
    for key, value in header.items():
        prose = isinstance(value, str) and "\n" in value and value.replace("\n", "").isprintable()
        document.add(key, tomlkit.string(value, multiline=True) if prose else value)
    _add_fields(document, parameters)
    return tomlkit.dumps(document)


def _add_fields(target: Any, table: Table) -> None:
    import tomlkit

    plain = table.model_dump(mode="json", exclude_none=True)
    for name in sorted(plain, key=lambda name: isinstance(getattr(table, name), Table)):
        value, info = getattr(table, name), type(table).model_fields[name]
        if isinstance(value, Table):
            _add_fields(nested := tomlkit.table(), value)
            target.add(name, nested)
            continue
        unit = "".join(f" [{q.unit}]" for q in info.metadata if isinstance(q, Quantity) and q.unit)
        if not isinstance(target, tomlkit.items.Table) or len(target):
            target.add(tomlkit.nl())
        target.add(tomlkit.comment(f"{info.description}{unit}"))
        target.add(name, _inline(plain[name]))


def _inline(value: Any) -> Any:
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(item, dict | list) for item in value))
    return value
