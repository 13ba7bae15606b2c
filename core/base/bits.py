"""The processor's instructions for a set that is held in the bits of a 64-bit word."""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import inline

ONE = np.uint64(1)


def _typed_count(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.uint64(types.uint64), generate


_count = intrinsic(_typed_count)


@inline
def count_bits(word: Any) -> Any:
    """Unsigned, as is `word`."""
    return _count(word)


@inline
def bits_in(word: Any) -> int:
    """`count_bits` as a signed number, for sums with other signed ones."""
    return int(np.int64(count_bits(np.uint64(word))))


@inline
def lowest_bit(word: Any) -> int:
    """The place of the first bit that is set."""
    return bits_in(~word & (word - ONE))


@inline
def find_marked(ids: Array, start: int, end: int, marks: Array, floor: int, found: Array) -> int:
    """Put in `found` the places from `start` to `end` whose ids are marked above `floor`.

    Return how many there are. Marks are read 64 at a time into a word, which leaves no branch to
    mispredict and no store for the next load to wait on.
    """
    count = 0
    for first in range(np.int64(start), np.int64(end), 64):
        word = np.uint64(0)
        for place in range(min(end - first, 64)):
            word |= np.uint64(marks[ids[np.uint64(first + place)]] > floor) << np.uint64(place)
        while word:
            found[np.uint64(count)] = first + lowest_bit(word)
            count, word = count + 1, word & (word - ONE)
    return count


@inline
def bit_for(place: int) -> Any:
    """The bit that stands for `place` in word `place >> 6` of a longer set."""
    return ONE << np.uint64(place & 63)


def _typed_compare(_: Any, values: Any, start: Any, least: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, lanes = ir.IntType(8), ir.VectorType(ir.IntType(8), 64)
        data = context.make_array(values)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), lanes.as_pointer())
        first = ir.Constant(ir.VectorType(ir.IntType(32), 64), None)
        bound = builder.insert_element(lanes(None), builder.trunc(arguments[2], byte), byte(0))
        bounds = builder.shuffle_vector(bound, bound, first)
        reached = builder.icmp_unsigned(">=", builder.load(place, align=1), bounds)
        return builder.bitcast(reached, ir.IntType(64))

    # The order of the bits follows that of the processor's bytes.
    is_right = values.dtype == types.uint8 and values.layout == "C" and sys.byteorder == "little"
    return (types.uint64(values, types.int64, types.int64), generate) if is_right else None


_compare = intrinsic(_typed_compare)


@inline
def bytes_reaching(values: Array, start: int, least: int) -> Any:
    """A bit for each of the 64 bytes from `start` on, set if it is `least` or more.

    `least` must fit in a byte. Not even NUMBA_BOUNDSCHECK checks that all 64 are there.
    """
    return _compare(values, start, least)


@inline
def bits_above(place: int) -> Any:
    """Every bit after `place`, which may lie outside the word."""
    return ~np.uint64(0) << np.uint64(max(place + 1, 0)) if place < 63 else np.uint64(0)
