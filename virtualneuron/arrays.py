"""Names for the array types that the package passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = np.void  # one row of `Records`
Singles: TypeAlias = NDArray[np.float32]
_CACHE_LINE = 64  # bytes


def copied(records: Records) -> Records:
    """A copy that starts on a cache line. numpy's own goes field by field, which is slow."""
    memory = np.empty(records.nbytes + _CACHE_LINE, np.uint8)
    copy = memory[-memory.ctypes.data % _CACHE_LINE :][: records.nbytes]
    copy[:] = records.view(np.uint8)
    return copy.view(records.dtype)
