"""Finds that cells are whole numbers, many at a time, so that no string need be kept for each."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.numerals import Numerals

_MOST_DIGITS: Final = 19
_DIGITS: Final = b"0123456789"


def number_columns(data: bytes, delimiter: bytes, height: int) -> list[Numerals] | None:
    """For a block of lines. None unless all have as many cells, each a plain number."""
    skeleton = data.translate(None, _DIGITS) + b"\n"
    width = len(skeleton) // height
    if width < 2 or skeleton != (delimiter * (width - 1) + b"\n") * height:
        return None
    numbers = _plain_numbers(data)
    return None if numbers is None else [*map(Numerals, numbers.reshape(height, width).T.copy())]


def as_numerals(cells: Sequence[str]) -> Numerals | None:
    """None unless each is a plain number."""
    if not cells[0].isdigit():
        return None
    data = " ".join(cells).encode(errors="replace")
    numbers = (
        _plain_numbers(data) if data.translate(None, _DIGITS) == b" " * (len(cells) - 1) else None
    )
    return None if numbers is None else Numerals(numbers)


def _plain_numbers(data: bytes) -> Array | None:
    """The runs of digits, if each is the one spelling of a number that fits in 64 bits."""
    text = np.frombuffer(data + b"\n", np.uint8)
    ends = np.flatnonzero(text - ord("0") > 9)
    lengths = np.diff(ends, prepend=-1) - 1
    if lengths.min() == 0 or lengths.max() > _MOST_DIGITS:
        return None
    if np.any((text[ends - lengths] == ord("0")) & (lengths > 1)):  # 007 is not 7.
        return None
    numbers = np.zeros(len(ends), np.uint64)
    for place in range(lengths.max(), 0, -1):
        digits = text.take(ends - place, mode="clip") - ord("0")
        numbers = numbers * 10 + digits * (lengths >= place)
    return None if numbers.max() >> 63 else numbers.view(np.int64)
