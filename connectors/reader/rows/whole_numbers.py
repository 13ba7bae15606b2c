"""Finds that cells are whole numbers, many at a time, so that no string need be kept for each."""

import re
from collections.abc import Sequence
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.numerals import Numerals

_DIGITS: Final = b"0123456789"
_LEADING_ZERO: Final = re.compile(rb" 0[0-9]")
_GREATEST: Final = 2**63 - 1


def number_columns(data: bytes, delimiter: bytes, height: int) -> list[Numerals] | None:
    """For a block of lines. None unless all have as many cells, each a plain number."""
    skeleton = data.translate(None, _DIGITS) + b"\n"
    width = len(skeleton) // height
    if width < 2 or skeleton != (delimiter * (width - 1) + b"\n") * height:
        return None
    numbers = _plain_numbers(data.replace(delimiter, b" ").replace(b"\n", b" "), height * width)
    return None if numbers is None else [*map(Numerals, numbers.reshape(height, width).T.copy())]


def as_numerals(cells: Sequence[str]) -> Numerals | None:
    """None unless each is a plain number."""
    if not cells[0].isdigit():
        return None
    data = " ".join(cells).encode(errors="replace")
    if data.translate(None, _DIGITS) != b" " * (len(cells) - 1):
        return None
    numbers = _plain_numbers(data, len(cells))
    return None if numbers is None else Numerals(numbers)


def _plain_numbers(data: bytes, count: int) -> Array | None:
    """From digits and spaces. None unless each is the one spelling of a number of 64 bits."""
    if not data[:1].isdigit() or _LEADING_ZERO.search(b" " + data):  # 007 is not 7.
        return None
    numbers = np.fromstring(data, dtype=np.int64, sep=" ")
    if len(numbers) != count:
        return None
    # A number that is too great comes out as the greatest, and so is spelled otherwise.
    is_exact = numbers.max() < _GREATEST or data.split() == [b"%d" % n for n in numbers.tolist()]
    return numbers if is_exact else None
