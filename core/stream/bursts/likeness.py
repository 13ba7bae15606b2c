"""Finds how much a surge resembles each known burst, from the words that they share.

Each word has a linked list of its *postings*: the profiles that hold it, with its weight in each.
"""

from math import hypot
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, record
from nucleid.core.base.jit import inline, kernel
from nucleid.core.graph.table import discard, lookup, new_table, reserved_table, store
from nucleid.core.stream.bursts.surge import LONGEST_PROFILE, Profile

_POSTING: Final = record(weight=np.float64, word=np.int32, next=np.int32, previous=np.int32)


class _Postings(NamedTuple):
    rows: Array
    """The nth of a profile is in the row `n * len(sizes) + place`, so late rows are seldom used."""
    firsts: Array
    """A word with 0 gives the first row of its list."""
    sizes: Array


class Profiles:
    def __init__(self, most: int) -> None:
        rows, sizes = np.zeros(most * LONGEST_PROFILE, _POSTING), np.zeros(most, np.int64)
        self._postings = _Postings(rows, new_table(0), sizes)

    def put(self, place: int, profile: Profile) -> None:
        """In place of the one that was there."""
        postings = self._postings
        most_words = int(postings.sizes.sum()) + len(profile)
        self._postings = postings._replace(firsts=reserved_table(postings.firsts, most_words))
        _replace(self._postings, place, *_scaled(profile))

    def nearest(self, profile: Profile, among: Array, count: int) -> list[tuple[float, int]]:
        """The cosines and places of up to so many that share a word with it, the nearest first.

        `among` says which places count. Of equals, the higher place is the nearer.
        """
        cosines, found = np.zeros(len(self._postings.sizes)), []
        _add_cosines(self._postings, *_scaled(profile), among, cosines)
        for _ in range(count):
            if cosines[place := len(cosines) - 1 - int(cosines[::-1].argmax())]:
                found.append((float(cosines[place]), place))
                cosines[place] = 0
        return found


def _scaled(profile: Profile) -> tuple[Array, Array]:
    """Its words, and their weights at the length 1."""
    weights = np.fromiter(profile.values(), np.float64, len(profile))
    return np.fromiter(profile, np.int64, len(profile)), weights / hypot(*profile.values())


@kernel
def _add_cosines(
    postings: _Postings, words: Array, weights: Array, among: Array, cosines: Array
) -> None:
    for own in range(len(words)):
        row = lookup(postings.firsts, words[own], 0)
        while row != NONE:
            place = row % len(cosines)
            cosines[place] += among[place] * weights[own] * postings.rows[row].weight
            row = postings.rows[row].next


@kernel
def _replace(postings: _Postings, place: int, words: Array, weights: Array) -> None:
    rows, stride = postings.rows, len(postings.sizes)
    for own in range(postings.sizes[place]):
        _unlink(postings, own * stride + place)
    postings.sizes[place] = len(words)
    for own in range(len(words)):
        row, first = own * stride + place, lookup(postings.firsts, words[own], 0)
        rows[row].word, rows[row].weight = words[own], weights[own]
        rows[row].next, rows[row].previous = first, NONE
        if first != NONE:
            rows[first].previous = row
        store(postings.firsts, words[own], 0, row)


@inline
def _unlink(postings: _Postings, row: int) -> None:
    posting = postings.rows[row]
    if posting.next != NONE:
        postings.rows[posting.next].previous = posting.previous
    if posting.previous != NONE:
        postings.rows[posting.previous].next = posting.next
    elif posting.next != NONE:
        store(postings.firsts, posting.word, 0, posting.next)
    else:
        discard(postings.firsts, posting.word, 0)
