"""A compiled scanner for the usual SWC: a regular table of numbers with blanks between them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from virtualneuron.arrays import Floats, Ints
from virtualneuron.kernels import kernel

Bytes: TypeAlias = NDArray[np.uint8]

_NEWLINE, _BLANK, _HASH, _MINUS, _POINT, _ZERO, _NINE = b"\n #-.09"
# Up to here the digits are an exact float, and one division by a power of ten rounds correctly.
_EXACT_DIGITS = 15
_POWERS_OF_TEN = 10.0 ** np.arange(_EXACT_DIGITS + 1)


@kernel
def row_starts(text: Bytes, most: int) -> tuple[Ints, Ints]:
    """The offset and number of each line that is neither blank nor a comment, up to `most`."""
    offsets, lines = np.empty(most, np.int64), np.empty(most, np.int64)
    count, line, decided = 0, 1, False
    for offset in range(len(text)):
        if text[offset] == _NEWLINE:
            line, decided = line + 1, False
        elif not decided and text[offset] > _BLANK:
            decided = True
            if text[offset] != _HASH and count < most:
                offsets[count], lines[count] = offset, line
                count += 1
    return offsets[:count].copy(), lines[:count].copy()


def scan(text: bytes, offsets: Ints, width: int) -> Floats | None:
    """The rows that start at `offsets`, or None unless each is `width` numbers."""
    table = np.empty((len(offsets), width))
    characters, unusual = np.frombuffer(text, np.uint8), np.empty((0, 3), np.int64)
    n_unusual = _scan(characters, offsets, table, unusual)
    if n_unusual > 0:
        _scan(characters, offsets, table, unusual := np.empty((n_unusual, 3), np.int64))
    if n_unusual < 0:
        return None
    places, starts, stops = unusual.T
    try:
        table.ravel()[places] = [float(text[a:b]) for a, b in zip(starts, stops, strict=True)]
    except ValueError:
        return None
    return table


@kernel
def _scan(text: Bytes, offsets: Ints, table: Floats, unusual: Ints) -> int:
    """Fill in the plain decimals, and list the place, start and stop of every other field.

    Returns how many those are, even if the list is too short for them, or -1 if a row has
    the wrong number of fields.
    """
    n_unusual, end, width = 0, len(text), table.shape[1]
    for row in range(len(offsets)):
        at, column = offsets[row], 0
        while at < end and text[at] != _NEWLINE and text[at] != _HASH:
            if text[at] <= _BLANK:
                at += 1
                continue
            if column == width:
                return -1
            start, negative = at, text[at] == _MINUS
            at += negative
            digits, n_digits, before_point, plain = 0, 0, -1, True
            while at < end and text[at] > _BLANK and text[at] != _HASH:
                if _ZERO <= text[at] <= _NINE:
                    digits, n_digits = 10 * digits + text[at] - _ZERO, n_digits + 1
                elif text[at] == _POINT and before_point < 0:
                    before_point = n_digits
                else:
                    plain = False
                at += 1
            if plain and 0 < n_digits <= _EXACT_DIGITS:
                value = digits / _POWERS_OF_TEN[0 if before_point < 0 else n_digits - before_point]
                table[row, column] = -value if negative else value
            else:
                if n_unusual < len(unusual):
                    unusual[n_unusual] = row * width + column, start, at
                n_unusual += 1
            column += 1
        if column < width:
            return -1
    return n_unusual
