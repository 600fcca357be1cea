"""Paths as users give them."""

import os
from pathlib import Path

from virtualneuron.errors import VirtualNeuronError


def users_path(given: str | os.PathLike[str]) -> Path:
    """With a leading ~ for the home folder, as in a shell."""
    if not isinstance(given, str | os.PathLike):
        raise VirtualNeuronError(f"A path is needed, not {type(given).__name__}.")
    return Path(os.path.expanduser(given))  # noqa: PTH111 (Path's raises on a name such as ~a.swc)
