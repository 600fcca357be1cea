"""The one line of JSON in which a file records where its cell came from."""

import json
import re
from collections.abc import Mapping
from typing import Any

_KEY = "virtualneuron"
_COMMENT = re.compile(rf"{_KEY}: (\{{.*\}})")
_RISKY = re.compile(r"[/*<>&'\x7f]")


def to_comment(marker: str, metadata: Mapping[str, Any]) -> str:
    """Plain ASCII in which no name can end a comment, here or in code generated from the file."""
    text = _RISKY.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(metadata))
    return f"{marker} {_KEY}: {text}\n"


def from_comments(text: str) -> dict[str, Any]:
    """Empty if it is absent or mangled: the cell matters more than its label."""
    found = _COMMENT.search(text, 0, 10_000)
    try:
        return dict(json.loads(found[1])) if found else {}
    except (ValueError, RecursionError):
        return {}
