"""Hashes of terms and of accounts, which are the same in every process."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import kernel

Word = int
"""The hash of a term's stem, from 2³⁰ up. An account's is below that, and 2 at least."""

STEM: Final = 6
"""So many letters tie "evacuated" to "evacuation". Numbers and capitalised entities stay whole."""

_RANGE: Final = 1 << 30
_FNV_PRIME: Final = np.uint64(0x100000001B3)
_MIXER: Final = np.uint64(0x9E3779B97F4A7C15)
_FIRST_LETTER: Final = ord("a")


def words_of(terms: Sequence[str]) -> Array:
    return _hashed(terms, STEM) + _RANGE


def accounts_of(names: Sequence[str]) -> Array:
    return _hashed(names, _RANGE).clip(2)


def _hashed(texts: Sequence[str], stem: int) -> Array:
    letters = np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), np.uint32)
    hashes = np.fromiter(map(len, texts), np.int32, len(texts))
    _hash(letters, hashes, stem)
    return hashes


@kernel
def _hash(letters: Array, lengths: Array, stem: int) -> None:
    """Replace each length by the hash of that many letters."""
    start = 0
    for place in range(len(lengths)):
        state, of_stem, is_plain = _MIXER, _MIXER, True
        for count in range(lengths[place]):
            letter = letters[start + count]
            state = (state ^ np.uint64(letter)) * _FNV_PRIME
            of_stem = state if count < stem else of_stem
            is_plain &= letter >= _FIRST_LETTER
        start += lengths[place]
        state = of_stem if is_plain else state
        lengths[place] = (state ^ state >> np.uint64(32)) * _MIXER >> np.uint64(34)
