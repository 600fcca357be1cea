"""The decorator for compiled loops, with a disk cache that cannot serve stale code.

numba checks only the file that holds a function, so it misses an edit to a callee elsewhere.
Our cache folder is therefore named after the text of every file that holds a kernel. It follows
that a kernel may use constants only from such files.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from virtualneuron.cache import cache_folder
from virtualneuron.version import VERSION

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call. Where no folder is writable, compile anew in each process."""
    folder = _cache_folder()
    if folder is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # numba reads this setting as it decorates; other packages must not see our value.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


@functools.cache
def _cache_folder() -> Path | None:
    digest = hashlib.sha256(f"{VERSION} {numba.__version__}".encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source:
            digest.update(source)
    return cache_folder("kernels", digest.hexdigest()[:16])
