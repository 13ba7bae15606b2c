"""Reads a block of lines that holds nothing but whole numbers, without a string for each."""

from typing import Final

import numpy as np

from nucleid.core.base.numerals import Numerals

_MOST_DIGITS: Final = 19


def number_columns(data: bytes, delimiter: bytes, height: int) -> list[Numerals] | None:
    """None unless every row has as many cells, and each is the one spelling of its number."""
    skeleton = data.translate(None, b"0123456789") + b"\n"
    width = len(skeleton) // height
    if width < 2 or skeleton != (delimiter * (width - 1) + b"\n") * height:
        return None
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
    if numbers.max() >> 63:
        return None
    return [*map(Numerals, numbers.view(np.int64).reshape(height, width).T.copy())]
