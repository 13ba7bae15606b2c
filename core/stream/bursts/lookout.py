"""Follows the posts one by one, and notes the very post that shows an event.

Nothing here depends on where a batch ends, and a checkpoint holds all of it. So one stream always
gives the same alerts.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from math import inf
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, record
from nucleid.core.base.jit import kernel
from nucleid.core.base.posts import Post
from nucleid.core.graph.table import reserved_table
from nucleid.core.stream.bursts.burst import LIFE, Burst, Bursts, Claims, are_alive, bar_for
from nucleid.core.stream.bursts.sources import Sources, Together
from nucleid.core.stream.bursts.surge import Scales, new_scales, surge_of, weigh
from nucleid.core.stream.bursts.thresholds import Thresholds
from nucleid.core.stream.bursts.voices import (
    LEADING_TERMS,
    VOICE,
    Voices,
    forget,
    hear,
    history,
    new_voices,
    renumber,
    restore,
    users,
)
from nucleid.core.stream.bursts.words import accounts_of, words_of

_BYTES_A_VOICE: Final = 1000
_STEPS_AT_ONCE: Final = 2048

_WATCH, _LEARN, _CARRY, _AGE, _ERASE = range(5)
_STEP: Final = record(op=np.int64, subject=np.int64, now=np.int64)
"""The subject is a row of the posts that come, or the serial of one that goes. For
`_CARRY`, `now` is the new serial.
"""


class Outbreak(NamedTuple):
    """What an alert is made from."""

    number: int
    """Its place among those of the stream, from 1."""
    posts: Sequence[Post]
    """One for each account. The last decided it."""
    terms: Sequence[str]
    """The most telling first."""


class History(NamedTuple):
    """What the usual rates rest on. Until it is enough, nothing is an event."""

    posts: int
    needed: int
    enough: bool


@dataclass(frozen=True)
class LookoutState:
    """What a checkpoint stores, but for `bar`."""

    tick: int = 0
    outbreaks: int = 0
    learnt: int = 0
    """How many voices `usual` has counted."""
    usual: Array = field(default_factory=partial(np.zeros, (0, 2), np.int32))
    voices: Array = field(default_factory=partial(np.zeros, 0, VOICE))
    """The oldest first."""
    lives: Array = field(default_factory=partial(np.zeros, 0, LIFE))
    bursts: Sequence[Burst] = ()
    bar: Thresholds = field(default_factory=Thresholds)

    @property
    def history(self) -> History:
        return _history(self.learnt + len(self.voices), self.bar)

    def news(self, now: int) -> list[tuple[Burst, int | None]]:
        """The living bursts that are no habits. Each that has broken has the time that it began."""
        is_news = are_alive(self.lives, now, self.tick) & (self.lives["usual_peak"] == 0)
        lives = zip(self.bursts, self.lives[["started", "withheld"]].tolist(), is_news, strict=True)
        return [(burst, None if held else started) for burst, (started, held), on in lives if on]


class Lookout:
    """It notes what comes and goes, and does the work at `catch_up`."""

    def __init__(
        self, state: LookoutState, width: int, posts: Iterable[Post], together: Together
    ) -> None:
        """`posts` are the window's."""
        self._bar, self._outbreaks = state.bar, state.outbreaks
        self._voices = new_voices(state.bar.recent, state.tick, state.learnt, state.usual)
        self._tally, self._scales = self._voices.tally[0], new_scales(state.bar)
        self._bursts = Bursts(state.bursts, state.lives, width, state.bar)
        self._posts = Sources(posts, together)
        self._steps: list[tuple[int, int, int]] = []
        self._coming: list[Post] = []
        self._fresh: list[Outbreak] = []
        if len(state.voices):
            self._make_room(state.voices)
            restore(self._voices, state.voices)
        if not state.tick:  # An older checkpoint has no history but its posts.
            for post in self._posts.by_serial.values():
                self._hear(post, 0, _LEARN)
        self.catch_up()

    @property
    def history(self) -> History:
        return _history(int(self._tally["learnt"] + self._tally["count"]), self._bar)

    @property
    def peak_bytes(self) -> int:
        return _BYTES_A_VOICE * int(self._tally["count"])

    def state(self) -> LookoutState:
        tick, count, learnt, _ = self._tally.item()
        if not count + learnt + tick:
            return LookoutState(bar=self._bar)
        ring, usual = self._voices.ring, self._voices.usual
        places, cells = np.flatnonzero(ring["counted"]), np.flatnonzero(usual).astype(np.int32)
        return LookoutState(
            *(tick, self._outbreaks, learnt, np.column_stack([cells, usual[cells]])),
            ring.take(places[ring["tick"][places].argsort()]),
            *(self._bursts.lives(), [*self._bursts.all], self._bar),
        )

    def take_outbreaks(self) -> list[Outbreak]:
        """Those since the last call."""
        fresh, self._fresh = self._fresh, []
        return fresh

    def watch(self, post: Post, now: int, is_resent: bool) -> None:
        """`now` is the watermark, with this post."""
        self._posts.add(post)
        if not is_resent:
            self._hear(post, now, _WATCH)

    def carry_over(self, serial: int, new_serial: int) -> None:
        self._steps.append((_CARRY, serial, new_serial))

    def _hear(self, post: Post, now: int, op: int) -> None:
        self._steps.append((op, len(self._coming), now))
        self._coming.append(post)
        if len(self._steps) >= _STEPS_AT_ONCE:
            self.catch_up()

    def forget(self, serial: int, is_erased: bool) -> None:
        self._steps.append((_ERASE if is_erased else _AGE, serial, 0))

    def catch_up(self) -> None:
        if not self._steps:
            return
        steps, rows = np.array(self._steps, _STEP), _rows_of(self._coming)
        self._steps, self._coming, done = [], [], 0
        self._make_room(rows)
        while done < len(steps):
            start = done
            done, surging = _follow(
                self._voices, self._scales, self._bursts.claims, steps, rows, done
            )
            passed = steps[start:done]
            self._posts.drop(passed["subject"][passed["op"] >= _AGE].tolist())
            if surging:
                _, row, now = steps[done - 1].item()
                words = enumerate(rows["words"][row].tolist())
                self._take([word for own, word in words if surging >> own & 1], now)

    def _take(self, words: list[int], now: int) -> None:
        surges = [surge_of(word, self._voices, self._scales) for word in words]
        for surge in sorted(surges, reverse=True):
            if self._bursts.take(surge, now, int(self._tally["tick"]), self._posts):
                self._outbreaks += 1
                self._fresh.append(Outbreak(self._outbreaks, *self._posts.of(surge)))

    def _make_room(self, rows: Array) -> None:
        entries = int(self._tally["entries"]) + 3 * int(rows["size"].sum())
        self._voices = self._voices._replace(uses=reserved_table(self._voices.uses, entries))


def _history(voices: int, bar: Thresholds) -> History:
    return History(voices, bar.history, voices >= bar.history)


def _rows_of(posts: Sequence[Post]) -> Array:
    rows, terms = np.zeros(len(posts), VOICE), [post.terms[:LEADING_TERMS] for post in posts]
    rows["serial"], rows["time"] = [post.serial for post in posts], [post.time for post in posts]
    rows["wording"], rows["size"] = [post.wording for post in posts], [*map(len, terms)]
    # A post with no author stands for an account of its own.
    rows["account"] = accounts_of([post.author or f" {post.serial}" for post in posts])
    is_used = np.arange(LEADING_TERMS) < rows["size"][:, None]
    rows["words"][is_used] = words_of([*chain.from_iterable(terms)])
    return rows


@kernel
def _follow(
    voices: Voices, scales: Scales, claims: Claims, steps: Array, rows: Array, done: int
) -> tuple[int, int]:
    """Go on until words surge. Return the steps done, and a bit for each such word of the last."""
    bar, tally, surging = scales.tally[0], voices.tally[0], 0
    while done < len(steps) and not surging:
        step = steps[done]
        done += 1
        if step.op >= _AGE:
            forget(voices, step.subject, step.op == _ERASE)
        elif step.op == _CARRY:
            renumber(voices, step.subject, step.now)
        elif (
            hear(voices, rows, step.subject)
            and step.op == _WATCH
            and history(voices) >= bar.history
        ):
            post = rows[step.subject]
            for own in range(post.size):
                word = post.words[own]
                accounts = users(voices, word) if post.counted >> own & 1 else 0
                if accounts >= bar.accounts:
                    least = bar_for(
                        claims, word, accounts, tally.count, step.now, tally.tick, scales.tally
                    )
                    surging |= (least < inf and weigh(word, voices, scales, least) > 0) << own
    return done, surging
