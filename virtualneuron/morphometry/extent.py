"""The span that holds the middle 95% of a tree along one axis."""

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.kernels import kernel
from virtualneuron.morphometry.arbor import Arbor

_TAIL = 0.025
_HALVINGS = 45


def extent(arbor: Arbor, axis: int) -> float:
    starts, ends = arbor.starts[:, axis], arbor.ends[:, axis]
    if not arbor.lengths.any():
        return 0.0
    if arbor.lmeasure:
        low, high = np.quantile(ends, [_TAIL, 1 - _TAIL])
        return float(high - low)
    lows, highs = np.minimum(starts, ends), np.maximum(starts, ends)
    top = -_cable_quantile(-highs, -lows, arbor.lengths, _TAIL)
    return max(0.0, top - _cable_quantile(lows, highs, arbor.lengths, _TAIL))


@kernel
def _cable_quantile(lows: Floats, highs: Floats, lengths: Floats, share: float) -> float:
    """The level below which `share` of the cable lies, each segment spread evenly over its span."""
    wanted = share * lengths.sum()
    floor, ceiling = lows.min(), highs.max()
    # Segments that lie wholly outside the bracket are settled, and leave the search.
    unsettled = np.arange(len(lengths))
    count, settled_below = len(lengths), 0.0
    for _ in range(_HALVINGS):
        level = (floor + ceiling) / 2
        kept, below = 0, 0.0
        for slot in range(count):
            segment = unsettled[slot]
            low, high, length = lows[segment], highs[segment], lengths[segment]
            if high <= floor:
                settled_below += length
            elif low <= ceiling:
                unsettled[kept] = segment
                kept += 1
                if high <= level:
                    below += length
                elif low < level:
                    below += length * (level - low) / (high - low)
        count = kept
        if settled_below + below < wanted:
            floor = level
        else:
            ceiling = level
    return float(floor + ceiling) / 2
