"""The folder in which compiled code is kept."""

import os
import tempfile
from pathlib import Path

import platformdirs


def cache_folder(*names: str) -> Path | None:
    """None if it cannot be written."""
    base = os.environ.get("VIRTUALNEURON_CACHE") or platformdirs.user_cache_dir("virtualneuron")
    folder = Path(base, *names)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
