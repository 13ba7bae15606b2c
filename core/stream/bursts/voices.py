"""The latest posts that count as evidence, and how often each word is usually used.

A copy of a recent post is no voice, and an account counts once for each word. The voices are also
the clock: each takes one *tick*, and a place in a ring. Each use of a word links to the last.

When a voice grows old, its words pass into the usual rates. Those are a count-min sketch of 2 MB: a
word has two cells, which others share, and the lesser is its count.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, record
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.graph.table import discard, lookup, new_table, store

LEADING_TERMS: Final = 24
LONGEST_HISTORY: Final = 50_000
"""Rates drift, so a longer history does not make one surer."""

_LONGEST_MEMORY: Final = 500_000
"""At so many voices every usual count is halved, so old talk fades and cells stay low."""
_CELLS: Final = 1 << 19
_UNSEEN: Final = 0.5
"""The count that a word has before it is first used."""
_SHARE_OF_A_COPY: Final = 0.75
_LATEST: Final = 0
_USERS: Final = 1
_HALF: Final = (1 << 30) - 1

VOICE: Final = record(
    tick=np.int64,
    serial=np.int64,
    time=np.int64,
    wording=np.int64,
    account=np.int32,
    size=np.int32,
    counted=np.int32,
    speaks=np.int32,
    words=np.dtype((np.int32, LEADING_TERMS)),
)
"""`counted` has a bit for each word that its account had not used lately, or none once it has gone.
The first voice of a wording `speaks` for it. Checkpoints store these rows.
"""
_TALLY: Final = record(tick=np.int64, count=np.int64, learnt=np.int64, entries=np.int64)


class Voices(NamedTuple):
    ring: Array
    earlier: Array
    """The use before each. A use is its voice's place times `LEADING_TERMS`, plus its own."""
    uses: Array
    """A word with `_LATEST` gives a use, with `_USERS` a count, and with an account 0."""
    wordings: Array
    """The place of the voice that speaks for each."""
    places: Array
    """That of each serial."""
    usual: Array
    tally: Array


def new_voices(most: int, tick: int, learnt: int, usual: Array) -> Voices:
    """`usual` has the place and the count of each cell in use."""
    tally, cells = np.zeros(1, _TALLY), np.zeros(_CELLS, np.int32)
    tally["tick"], tally["learnt"], cells[usual[:, 0]] = tick, learnt, usual[:, 1]
    earlier = np.zeros(most * LEADING_TERMS, np.int32)
    tables = new_table(0), new_table(most), new_table(most)
    return Voices(np.zeros(most, VOICE), earlier, *tables, cells, tally)


def usual_counts(usual: Array, words: Array) -> Array:
    """From the cells in use."""
    cells = np.zeros(_CELLS, np.int32)
    cells[usual[:, 0]] = usual[:, 1]
    return np.asarray(np.minimum(cells[words % _CELLS], cells[(words >> 11) % _CELLS]))


@inline
def history(voices: Voices) -> int:
    return int(voices.tally[0].learnt + voices.tally[0].count)


@inline
def users(voices: Voices, word: int) -> int:
    return max(lookup(voices.uses, word, _USERS), 0)


@inline
def latest_use(voices: Voices, word: int) -> int:
    return lookup(voices.uses, word, _LATEST)


@helper
def users_before(voices: Voices, word: int, since: int) -> int:
    count, use = users(voices, word), latest_use(voices, word)
    while count and voices.ring[use // LEADING_TERMS].tick >= since:
        count -= voices.ring[use // LEADING_TERMS].counted != 0
        use = voices.earlier[use]
    return count


@inline
def share(voices: Voices, word: int, since: int, count: int) -> float:
    """The share of the voices before that tick that had it, if `count` of those in the ring did."""
    count += min(voices.usual[word % _CELLS], voices.usual[(word >> 11) % _CELLS])
    before = max(history(voices) - (voices.tally[0].tick - since + 1), 1)
    return float(max((count + _UNSEEN) / before, _UNSEEN / LONGEST_HISTORY))


@helper
def is_copy(rows: Array, row: int, ring: Array, place: int) -> bool:
    """Whether one is the other again: cut short, added to, or in another order."""
    one, other, shared = rows[row], ring[place], 0
    if one.wording == other.wording:  # Different posts may start alike, as under a banner.
        for own in range(one.size):
            shared += _has(ring, place, one.words[own])
        return bool(one.wording != 0 and shared > _SHARE_OF_A_COPY * min(one.size, other.size))
    if one.size != other.size:
        return False
    while shared < one.size and _has(ring, place, one.words[shared]):
        shared += 1
    return bool(shared == one.size)


@inline
def _has(ring: Array, place: int, word: int) -> bool:
    voice, is_found = ring[place], False
    for own in range(voice.size):
        is_found |= voice.words[own] == word
    return is_found


@helper
def hear(voices: Voices, posts: Array, row: int) -> bool:
    """Make a voice of that row, unless it brings no evidence."""
    post, tally = posts[row], voices.tally[0]
    _drop_repeats(posts, row)
    speaker = lookup(voices.wordings, _high(post.wording), _low(post.wording))
    if speaker != NONE and is_copy(posts, row, voices.ring, speaker):
        return False
    post.counted, post.speaks = 0, speaker == NONE and post.wording != 0
    for own in range(post.size):
        if lookup(voices.uses, post.words[own], post.account) == NONE:
            post.counted |= 1 << own
    if post.counted:
        tally.tick += 1
        post.tick = tally.tick
        _forget(voices, post.tick % len(voices.ring), False)
        _keep(voices, posts, row)
    return bool(post.counted != 0)


@kernel
def restore(voices: Voices, rows: Array) -> None:
    for row in range(len(rows)):
        _keep(voices, rows, row)


@helper
def forget(voices: Voices, serial: int, is_erased: bool) -> None:
    """What is erased leaves no trace in the usual rates."""
    tally = voices.tally[0]
    place = lookup(voices.places, _high(serial), _low(serial))
    if place != NONE:
        _forget(voices, place, is_erased)
        # Each row of a long table replaces its post, and must not move the clock.
        tally.tick -= is_erased and voices.ring[place].tick == tally.tick


@helper
def renumber(voices: Voices, serial: int, new_serial: int) -> None:
    place = lookup(voices.places, _high(serial), _low(serial))
    if place != NONE:
        _drop(voices.places, _high(serial), _low(serial))
        _put(voices.places, _high(new_serial), _low(new_serial), place)
        voices.ring[place].serial = new_serial


@inline
def _drop_repeats(posts: Array, row: int) -> None:
    post, size = posts[row], 0
    for own in range(post.size):
        is_new = True
        for earlier in range(size):
            is_new &= post.words[earlier] != post.words[own]
        post.words[size] = post.words[own]
        size += is_new
    post.size = size


@helper
def _keep(voices: Voices, rows: Array, row: int) -> None:
    voice, tally = rows[row], voices.tally[0]
    place = voice.tick % len(voices.ring)
    voices.ring[place] = voice
    tally.count += 1
    _put(voices.places, _high(voice.serial), _low(voice.serial), place)
    if voice.speaks:
        _put(voices.wordings, _high(voice.wording), _low(voice.wording), place)
    for own in range(voice.size):
        if voice.counted >> own & 1:
            word, use = voice.words[own], place * LEADING_TERMS + own
            count = users(voices, word)
            voices.earlier[use] = latest_use(voices, word)
            _put(voices.uses, word, _LATEST, use)
            _put(voices.uses, word, _USERS, count + 1)
            _put(voices.uses, word, voice.account, 0)
            tally.entries += 1 if count else 3


@helper
def _forget(voices: Voices, place: int, is_erased: bool) -> None:
    voice, tally = voices.ring[place], voices.tally[0]
    if not voice.counted:
        return
    _drop(voices.places, _high(voice.serial), _low(voice.serial))
    if voice.speaks:
        _drop(voices.wordings, _high(voice.wording), _low(voice.wording))
    for own in range(voice.size):
        if voice.counted >> own & 1:
            word = voice.words[own]
            _unlink(voices, word, voice.account, place * LEADING_TERMS + own)
            voices.usual[word % _CELLS] += not is_erased
            voices.usual[(word >> 11) % _CELLS] += not is_erased
    voice.counted = 0
    tally.count -= 1
    tally.learnt += not is_erased
    if tally.learnt == _LONGEST_MEMORY:
        tally.learnt //= 2
        for cell in range(_CELLS):
            voices.usual[cell] >>= 1


@inline
def _unlink(voices: Voices, word: int, account: int, use: int) -> None:
    """A use in the middle stays linked. Readers pass over it, since its voice has gone."""
    count = users(voices, word) - 1
    _drop(voices.uses, word, account)
    voices.tally[0].entries -= 1 if count else 3
    if not count:
        _drop(voices.uses, word, _USERS)
        _drop(voices.uses, word, _LATEST)
        return
    _put(voices.uses, word, _USERS, count)
    if latest_use(voices, word) == use:
        _put(voices.uses, word, _LATEST, voices.earlier[use])


@inline
def _high(number: int) -> int:
    """With `_low`, a key for a table, whose pairs are unordered."""
    return number >> 30 & _HALF | _HALF + 1


@inline
def _low(number: int) -> int:
    return number & _HALF


@helper
def _put(table: Array, a: int, b: int, value: int) -> None:
    """Called, and not pasted in, as that compiles sooner."""
    store(table, a, b, value)


@helper
def _drop(table: Array, a: int, b: int) -> None:
    discard(table, a, b)
