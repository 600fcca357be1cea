"""The model file's text: commented TOML with a format version."""

import difflib
import json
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
_MOST_NESTING, _LONG_LIST = 12, 6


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
    """Written by hand, as TOML libraries that keep comments take seconds over a hybrid model."""
    lines = [
        "# A virtualneuron model. The manual's page on its algorithm explains the keys.",
        "# Units are in [brackets].",
        *(f"{key} = {_text(value)}" for key, value in header.items()),
    ]
    _add_fields(lines, "", parameters)
    return "\n".join(lines) + "\n"


def _add_fields(lines: list[str], prefix: str, table: Table) -> None:
    plain = table.model_dump(mode="json", exclude_none=True)
    for name in sorted(plain, key=lambda name: _has_header(getattr(table, name))):
        value, info = getattr(table, name), type(table).model_fields[name]
        unit = "".join(f" [{q.unit}]" for q in info.metadata if isinstance(q, Quantity) and q.unit)
        if info.description:
            lines += [""] * (not lines[-1].startswith("[")) + [f"# {info.description}{unit}"]
        if isinstance(value, Table) and _has_header(value):
            lines.append(f"[{prefix}{name}]")
            _add_fields(lines, f"{prefix}{name}.", value)
        elif isinstance(value, dict):
            for key, rows in plain[name].items():
                lines.append(f"[{prefix}{name}.{_key(key)}]")
                lines += [f"{_key(row)} = {_text(item)}" for row, item in rows.items()]
            lines += [f"[{prefix}{name}]"] * (not value)
        else:
            lines.append(f"{name} = {_text(plain[name])}")


def _has_header(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, Table) and not value.on_one_line)


def _key(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else _text(key)


def _text(value: Any, one_line: bool = False) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_text(item, True)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        if one_line or not any(isinstance(item, dict | list) for item in value):
            items = [_text(item, True).removesuffix(".0") for item in value]
            return "[" + (", " if len(value) < _LONG_LIST else ",").join(items) + "]"
        return "[\n" + "".join(f"    {_text(item, True)},\n" for item in value) + "]"
    if not isinstance(value, str):
        return str(value).lower()
    quoted = [
        json.dumps(line, ensure_ascii=False)[1:-1].replace("\x7f", "\\u007f")
        for line in value.split("\n")
    ]
    return f'"{quoted[0]}"' if len(quoted) == 1 else '"""\n' + "\n".join(quoted) + '"""'
