"""Converts between Arrow columns and the flat integer arrays that a snapshot's indexes search."""

from bisect import bisect_left
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]

NULL = -1


def integers(column: pa.Array | pa.ChunkedArray) -> Integers:
    """A column of numbers that are never negative, with NULL for null."""
    return np.asarray(column.fill_null(NULL))


def nullable(values: Integers) -> pa.Array:
    return pa.array(values, mask=values == NULL)


def optional(values: Integers, position: int) -> int | None:
    value = values.item(position)
    return None if value == NULL else value


def position_of(key: int, sorted_keys: Integers) -> int | None:
    # Not `searchsorted`: it lets go of the GIL, which is slow to win back from a busy thread.
    position = bisect_left(sorted_keys.data, key)
    return position if position < len(sorted_keys) and sorted_keys[position] == key else None


def sorting_order(keys: Integers) -> Integers | slice:
    """An index that sorts `keys`, and that copies nothing if they are sorted already."""
    return slice(None) if np.all(keys[:-1] <= keys[1:]) else np.argsort(keys, kind="stable")


def distinct(values: Integers) -> Integers:
    """Sorted and without repeats; several times quicker than `np.unique`, which hashes."""
    values = np.sort(values)
    return np.concatenate((values[:1], values[1:][values[1:] != values[:-1]]))


def ranges(starts: Integers, ends: Integers) -> Integers:
    """The concatenation of range(start, end) for each pair."""
    lengths = ends - starts
    return np.asarray(np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum()))
