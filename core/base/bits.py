"""The processor's instructions for a set that is held in the bits of a 64-bit word."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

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
def bit_for(place: int) -> Any:
    """The bit that stands for `place` in word `place >> 6` of a longer set."""
    return ONE << np.uint64(place & 63)
