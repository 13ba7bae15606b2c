"""Decides whether a word *surges*: many accounts use it far above its usual rate, and say other
unusual things in common.

No length of time is set. Every stretch from one of the word's uses to now is tried, and the least
likely one counts, by the likelihood ratio of one rate against two.
"""

from math import log
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, record
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.stream.bursts.thresholds import Thresholds
from nucleid.core.stream.bursts.voices import (
    LEADING_TERMS,
    LONGEST_HISTORY,
    Voices,
    history,
    is_copy,
    latest_use,
    share,
    users,
    users_before,
)
from nucleid.core.stream.bursts.words import Word

LEAST_COMPANY: Final = 4.0
"""The surprise that one other word must have."""

_LATEST_USES: Final = 40
LONGEST_PROFILE: Final = _LATEST_USES * LEADING_TERMS // 2
"""Each of its words is in two voices at least."""
_FEWEST_IN_COMPANY: Final = 3
_MOST_SURPRISE: Final = 8.0
"""What one use of a word can add, however rare the word is."""
_OWN_SHARE: Final = 0.4
"""Of the evidence, what the word must give by itself."""

_HELD: Final = record(word=np.int64, uses=np.int64, weight=np.float64, surprise=np.float64)
_TALLY: Final = record(
    **dict.fromkeys(("accounts", "history", "count", "held"), np.int64),
    **dict.fromkeys(("lift", "evidence", "company", "caution", "usual_share"), np.float64),
)

Profile = dict[Word, float]
"""What some posts have in common. The commoner among them, and the rarer elsewhere, the heavier."""


class Scales(NamedTuple):
    """The thresholds, and what the last call of `weigh` found."""

    places: Array
    """Those of the word's latest voices, the newest first."""
    older: Array
    """For each of those, how many older voices have the word."""
    held: Array
    """The words of those latest voices."""
    tally: Array


class Surge(NamedTuple):
    strength: float
    word: Word
    usual_share: float
    serials: list[int]
    """The oldest first."""
    started: int
    profile: Profile
    company: list[Word]
    """The other words that are surprising enough."""


def new_scales(bar: Thresholds) -> Scales:
    tally = np.zeros(1, _TALLY)
    for name in ("accounts", "history", "lift", "evidence", "company", "caution"):
        tally[name] = getattr(bar, name)
    places, older = np.zeros((2, _LATEST_USES), np.int64)
    return Scales(places, older, np.zeros(_LATEST_USES * LEADING_TERMS, _HELD), tally)


def surge_of(word: Word, voices: Voices, scales: Scales) -> Surge:
    strength, tally = weigh(word, voices, scales, 0.0), scales.tally[0]
    places, held = scales.places[: tally["count"]][::-1], scales.held[: tally["held"]]
    shared = held[held["uses"] > 1].tolist()
    return Surge(
        strength,
        word,
        float(tally["usual_share"]),
        voices.ring["serial"][places].tolist(),
        int(voices.ring["time"][places].min()),
        {each: weight for each, _, weight, _ in shared},
        [each for each, _, _, surprise in shared if surprise >= LEAST_COMPANY],
    )


@kernel
def weigh(word: int, voices: Voices, scales: Scales, least: float) -> float:
    """The strength of the word's surge if it passes `least`, or 0. It must have enough accounts."""
    bar = scales.tally[0]
    # Nearly every word ends here: its last few uses are as far apart as ever.
    since = _gather(word, voices, scales, bar.accounts)
    usual = share(voices, word, since, scales.older[bar.accounts - 1])
    if bar.lift * usual * (voices.tally[0].tick - since + 1) > bar.accounts:
        return 0.0
    count = min(users(voices, word), _LATEST_USES)
    _gather(word, voices, scales, count)
    # Copies can only weaken it, and they take long to find.
    if _least_likely(word, voices, scales, count) < _OWN_SHARE * bar.evidence:
        return 0.0
    strength = _least_likely(word, voices, scales, _drop_copies(voices, scales, count))
    if strength < _OWN_SHARE * bar.evidence:
        return 0.0
    _count_words(voices, scales)
    # A common word's older uses take long to count. Leaving them out gives an upper bound.
    for is_exact in (False, True):
        company = _company(word, voices, scales, is_exact)
        total = strength + bar.company * company
        if company <= 0 or total < bar.evidence or total <= least:
            return 0.0
    return float(total)


@helper
def _gather(word: int, voices: Voices, scales: Scales, count: int) -> int:
    """Find its latest voices, and return the tick of the first."""
    use, found, others = latest_use(voices, word), 0, users(voices, word) - 1
    while found < count:
        scales.places[found], scales.older[found] = use // LEADING_TERMS, others - found
        found += voices.ring[use // LEADING_TERMS].counted != 0
        use = voices.earlier[use]
    return int(voices.ring[scales.places[count - 1]].tick)


@helper
def _least_likely(word: int, voices: Voices, scales: Scales, latest: int) -> float:
    """The log-likelihood ratio of the best stretch."""
    tally, best = scales.tally[0], 0.0
    for count in range(tally.accounts, latest + 1):
        since = voices.ring[scales.places[count - 1]].tick
        span = (voices.tally[0].tick - since + 1) * count / (count - 1)  # n uses have n - 1 gaps.
        usual = share(voices, word, since, scales.older[count - 1])
        before = min(max(history(voices) - span, 1.0), LONGEST_HISTORY)
        pooled = (count + usual * before) / (span + before)
        ratio = count * log(count / span / pooled) + usual * before * log(usual / pooled)
        if ratio > best and count >= tally.lift * usual * span:
            best, tally.count, tally.usual_share = ratio, count, usual
    return best


@inline
def _drop_copies(voices: Voices, scales: Scales, count: int) -> int:
    places, kept = scales.places, 0
    for each in range(count):
        other = 0
        while other < kept and not is_copy(voices.ring, places[each], voices.ring, places[other]):
            other += 1
        places[kept], scales.older[kept] = places[each], scales.older[each]
        kept += other == kept
    return kept


@inline
def _count_words(voices: Voices, scales: Scales) -> None:
    tally, held = scales.tally[0], scales.held
    tally.held = 0
    for each in range(tally.count):
        voice = voices.ring[scales.places[each]]
        for own in range(voice.size):
            row = 0
            while row < tally.held and held[row].word != voice.words[own]:
                row += 1
            if row == tally.held:
                held[row].word, held[row].uses = voice.words[own], 0
                tally.held += 1
            held[row].uses += 1


@inline
def _company(word: int, voices: Voices, scales: Scales, is_exact: bool) -> float:
    """The surprise of the most telling other word, and half that of the next. Or 0, if too low."""
    tally, first, second = scales.tally[0], 0.0, 0.0
    since = voices.ring[scales.places[tally.count - 1]].tick
    for row in range(tally.held):
        held = scales.held[row]
        if held.uses > 1:
            older = users_before(voices, held.word, since) if is_exact else 0
            usual = share(voices, held.word, since, older)
            within = (held.uses - 1) / tally.count
            held.weight, held.surprise = within * -log(min(usual, 0.5)), 0.0
            if held.uses >= _FEWEST_IN_COMPANY and held.word != word:
                held.surprise = (held.uses - 1) * min(log(within / usual), _MOST_SURPRISE)
            first, second = max(first, held.surprise), max(second, min(first, held.surprise))
    return first + second / 2 if first >= LEAST_COMPANY else 0.0
