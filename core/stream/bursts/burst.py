"""Gathers surges into *bursts*, one for each event, and remembers those that have ended.

A burst lasts until a window has passed since one of its words was last far above its old rate. One
that comes back at the same hour of the day, or for the third time, is a habit and no longer news.
"""

from collections.abc import Sequence
from math import inf
from operator import itemgetter
from typing import Final, NamedTuple

import msgspec
import numpy as np

from nucleid.core.base.arrays import NONE, Array, copied, record
from nucleid.core.base.events import SECOND
from nucleid.core.base.jit import helper, kernel
from nucleid.core.graph.table import discard, lookup, new_table, reserved_table, store
from nucleid.core.stream.bursts.likeness import Profiles
from nucleid.core.stream.bursts.sources import Sources
from nucleid.core.stream.bursts.surge import Profile, Surge
from nucleid.core.stream.bursts.thresholds import Thresholds
from nucleid.core.stream.bursts.words import Word

_HOUR: Final = 3600 * SECOND
_DAY: Final = 24 * _HOUR
_SAME_HOUR: Final = 2 * _HOUR
_LONGEST_RISE: Final = 3 * _DAY
"""What has been talked of for so long is usual."""
_REMEMBERED: Final = 8 * _DAY
"""A weekly show is a habit too."""
_QUIET_TICKS: Final = 500_000
"""A burst ends after so many, whatever the clock says. A stream may have no times."""
_MOST_BURSTS: Final = 2000
_MOST_WORDS: Final = 64
_MOST_POSTS: Final = 256
_RESEMBLING: Final = 0.05
_THE_SAME_AGAIN: Final = 0.6
_WEIGHT_OF_A_LATER_SURGE: Final = 0.3
_NEAREST: Final = 4
_BILLION: Final = 10**9

DOUBTED: Final = -2
"""In place of a share, for a word whose surge resembles the burst, and may be another event."""

LIFE: Final = record(
    **dict.fromkeys(("started", "until", "until_tick", "peak", "usual_peak", "returns"), np.int64),
    withheld=np.int64,
)
"""`peak` is the most accounts that a word of the burst has had at once. A habit has that of the
time before as its `usual_peak`, and news has 0. Its alert is `withheld` while one group is behind
it. Checkpoints store these rows.
"""


class Burst(msgspec.Struct, array_like=True, gc=False, frozen=True):
    """Checkpoints store its fields in this order."""

    profile: Profile
    surged: dict[Word, int]
    """Its own words, each with the share of the voices that it had before, in billionths."""
    serials: list[int]
    """The latest posts of its surges."""
    first_serial: int


class Claims(NamedTuple):
    """What the kernels need of the bursts."""

    owners: Array
    """A word with 0 gives the place of its burst, and with 1 its old share."""
    lives: Array
    quiet: int


class Bursts:
    def __init__(self, bursts: Sequence[Burst], lives: Array, width: int, bar: Thresholds) -> None:
        self.all: list[Burst] = []
        self._bar = bar
        self._profiles = Profiles(_MOST_BURSTS)
        self._owners: dict[Word, int] = {}
        self.claims = Claims(new_table(0), np.zeros(_MOST_BURSTS, LIFE), width or _DAY)
        self.claims.lives[: len(lives)] = lives
        for place, burst in enumerate(bursts):
            self._put(place, burst)

    def lives(self) -> Array:
        return copied(self.claims.lives[: len(self.all)])

    def take(self, surge: Surge, now: int, tick: int, sources: Sources) -> bool:
        """Add it to its burst. Return whether that now breaks: it is news, and no group's work."""
        place = self._owners.get(surge.word, NONE)
        is_own = place != NONE and self.all[place].surged[surge.word] != DOUBTED
        if not (is_own and are_alive(self.claims.lives[place], now, tick)):
            place = self._gather(surge, now, tick, sources)
        life = self.claims.lives[place]
        if place == NONE or not life["withheld"] or sources.are_one_group(surge, life["peak"]):
            return False
        life["withheld"] = False
        return True

    def _gather(self, surge: Surge, now: int, tick: int, sources: Sources) -> int:
        """The place of the burst that it starts, or NONE."""
        lives, bar = self.claims.lives[: len(self.all)], self._bar
        is_living = are_alive(lives, now, tick)
        nearest = self._profiles.nearest(surge.profile, is_living, _NEAREST)
        for cosine, place in nearest:
            if cosine >= bar.alike or _has_most(self.all[place], surge):
                self._put(place, _widened(self.all[place], surge))
                return NONE
        for cosine, place in nearest[:1]:
            if cosine >= _RESEMBLING and surge.strength < bar.caution * bar.evidence:
                doubted = self.all[place].surged | {surge.word: DOUBTED}  # More posts will tell.
                self._put(place, msgspec.structs.replace(self.all[place], surged=doubted))
                return NONE
        if not sources.has_company(surge):
            return NONE
        is_known = ~is_living & (now - lives["until"] < _REMEMBERED) & (lives["peak"] > 0)
        ended = self._profiles.nearest(surge.profile, is_known, 1)
        cosine, place = ended[0] if ended else (0.0, NONE)
        return self._start(surge, place if cosine >= _THE_SAME_AGAIN else NONE, now, tick)

    def _start(self, surge: Surge, before: int, now: int, tick: int) -> int:
        lives, profile, usual_peak, returns = self.claims.lives, surge.profile, 0, 0
        if before != NONE:
            started, _, _, peak, old_peak, returns, _ = lives[before].item()
            returns += 1
            if returns > 1 or _is_same_hour(started, surge.started):
                profile, usual_peak = self.all[before].profile, max(peak, old_peak // 2)
        is_full = len(self.all) == _MOST_BURSTS
        free = int(lives["until_tick"].argmin()) if is_full else len(self.all)
        place, until = free if before == NONE else before, now + self.claims.quiet
        life = surge.started, until, tick + _QUIET_TICKS, len(surge.serials), usual_peak, returns
        lives[place] = *life, not usual_peak
        self._put(
            place, Burst(profile, _own_word(surge), sorted(surge.serials), min(surge.serials))
        )
        return place

    def _put(self, place: int, burst: Burst) -> None:
        old = self.all[place] if place < len(self.all) else Burst({}, {}, [], 0)
        self.all[place : place + 1] = [burst]
        if burst.profile is not old.profile:
            self._profiles.put(place, burst.profile)
        for word in old.surged.keys() - burst.surged.keys():
            del self._owners[word]
            _claim(self.claims.owners, word, NONE, 0)
        for word, share in burst.surged.items() - old.surged.items():
            self._hand_over(word, place, share)

    def _hand_over(self, word: Word, place: int, share: int) -> None:
        if (former := self._owners.get(word, place)) != place:
            others = {each: old for each, old in self.all[former].surged.items() if each != word}
            self.all[former] = msgspec.structs.replace(self.all[former], surged=others)
        self._owners[word] = place
        owners = reserved_table(self.claims.owners, 2 * len(self._owners))
        self.claims = self.claims._replace(owners=owners)
        _claim(owners, word, place, share)


def are_alive(lives: Array, now: int, tick: int) -> Array:
    return np.asarray((now < lives["until"]) & (tick < lives["until_tick"]))


@kernel
def _claim(owners: Array, word: int, place: int, share: int) -> None:
    for key in range(2):
        if place == NONE:
            discard(owners, word, key)
        else:
            store(owners, word, key, share if key else place)


@helper
def bar_for(
    claims: Claims, word: int, accounts: int, voices: int, now: int, tick: int, scales: Array
) -> float:
    """The strength that its surge must pass. A living burst's word has none, and keeps it alive."""
    place, bar = lookup(claims.owners, word, 0), scales[0]
    life = claims.lives[max(place, 0)]
    if place == NONE or now >= life.until or tick >= life.until_tick:
        return 0.0
    old_share = lookup(claims.owners, word, 1)
    if old_share == DOUBTED:
        return float(bar.caution * bar.evidence)
    if life.usual_peak and accounts >= bar.lift * life.usual_peak:  # It has outgrown its habit.
        life.until_tick, life.peak = tick, 0
        return 0.0
    if accounts * _BILLION >= bar.lift * old_share * voices and now - life.started < _LONGEST_RISE:
        life.until, life.until_tick = now + claims.quiet, tick + _QUIET_TICKS
        life.peak = max(life.peak, accounts)
    return 0.0 if life.withheld else inf


def _own_word(surge: Surge) -> dict[Word, int]:
    return {surge.word: round(min(surge.usual_share, 1) * _BILLION)}


def _widened(burst: Burst, surge: Surge) -> Burst:
    profile = burst.profile.copy()
    for word, weight in surge.profile.items():
        profile[word] = profile.get(word, 0) + _WEIGHT_OF_A_LATER_SURGE * weight
    return Burst(
        dict(sorted(profile.items(), key=itemgetter(1), reverse=True)[:_MOST_WORDS]),
        burst.surged | _own_word(surge),
        sorted({*burst.serials, *surge.serials})[-_MOST_POSTS:],
        burst.first_serial,
    )


def _has_most(burst: Burst, surge: Surge) -> bool:
    may_share = burst.serials[-1] >= min(surge.serials)
    return may_share and 2 * len({*surge.serials}.intersection(burst.serials)) >= len(surge.serials)


def _is_same_hour(earlier: int, later: int) -> bool:
    gap = later - earlier + _SAME_HOUR
    return gap >= _DAY and gap % _DAY <= 2 * _SAME_HOUR
