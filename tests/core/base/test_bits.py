import numba
import numpy as np
import pytest

from nucleid.core.base.bits import bits_in, bytes_reaching, lowest_bit


@numba.njit
def counted(word):
    return bits_in(word), lowest_bit(word)


@numba.njit
def reaching(values, start, least):
    return bytes_reaching(values, start, least)


@pytest.mark.parametrize("word", [1, 0b101000, 2**32, 2**63, 2**64 - 1])
def test_bits_are_counted_over_the_whole_word(word):
    assert counted(np.uint64(word)) == (word.bit_count(), f"{word:b}"[::-1].index("1"))


@pytest.mark.parametrize("least", [0, 1, 127, 128, 255])
def test_bytes_are_compared_without_a_sign_from_any_start(least):
    values = np.random.default_rng(1).permutation(256).astype(np.uint8)
    for start in range(len(values) - 63):
        bits = [value >= least for value in values[start : start + 64].tolist()]
        assert reaching(values, start, least) == sum(bit << at for at, bit in enumerate(bits))
