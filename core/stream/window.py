"""Turns a batch of events into the edges that really came and went, so that no work is spent on
repeats or on changes that cancel.

Sliding windows, minimum counts and vertex removal are all applied here. Each event that adds a pair
of vertices is a sighting of that pair, and `Window` says when sightings make an edge. The
window also keeps the posts, which `post_store` turns into more steps of the same kind.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, as_pairs, copied, grown
from nucleid.core.base.buckets import starts_of
from nucleid.core.base.events import ADD, NO_TIME, Events
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.names import Names
from nucleid.core.graph.edges import build_edges
from nucleid.core.graph.table import lookup_all, reserved_table
from nucleid.core.stream.post_store import PostsState, PostStore
from nucleid.core.stream.sightings import (
    ADD_EITHER_WAY,
    EITHER_WAY,
    HOLD,
    OUTCOMES,
    PAIR,
    PIN,
    RECENT,
    SIGHTING,
    TALLY,
    SeenPairs,
    Steps,
    close_batch,
    expire,
    list_sightings,
    record_steps,
)

RECENT_SIGHTINGS: Final = 1 << 18
"""The size of the ring. It must be a power of two."""


@dataclass(frozen=True)
class WindowState:
    """What a checkpoint stores."""

    width: int = 0
    """In microseconds; 0 if sightings never expire."""
    min_count: int = 1
    watermark: int = NO_TIME
    outcomes: dict[str, int] = field(default_factory=dict)
    pairs: Array = field(default_factory=lambda: as_pairs([]))
    counts: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    times: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """`counts` of them for each pair in turn."""
    repeats: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """How many sightings had each of `times`."""
    holds: Array = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    """For each pair that posts hold: its row, how many do, and the serial of the first."""
    pinned: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """The rows of the pairs of terms that are joined."""
    recent: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """The latest plain sightings, as the pair's row and the time. The row is NONE if it is over."""
    posts: PostsState = field(default_factory=PostsState)
    falling: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    """How many of `repeats` named the greater id first, or EITHER_WAY."""

    def plain_sightings(self) -> Array:
        """For each pair, those that are from no post."""
        return np.diff(starts_of(self.repeats)[starts_of(self.counts)])

    def sighted_edges(self) -> tuple[Array, Array]:
        """The edges, and the sightings of each. A pair of terms may have none."""
        counts = self.plain_sightings()
        counts[self.holds[:, 0]] += self.holds[:, 1]
        present = counts >= self.min_count
        present[self.pinned] = True
        return self.pairs[present], counts[present]

    def edges(self) -> Array:
        return self.sighted_edges()[0]


class NetChanges(NamedTuple):
    removed: Array
    added: Array
    unseen: Array
    """Vertices that no sighting mentions any more. Some may be listed twice."""
    touched: Array
    """The pairs whose sightings changed. If one is listed twice, the later row holds."""
    sightings: Array
    """How many each of those has now, or NONE if it is no edge."""

    @staticmethod
    def merged(batches: Sequence["NetChanges"]) -> "NetChanges":
        """As if they were one batch, but that some of `unseen` may have been seen since."""
        if len(batches) == 1:
            return batches[0]
        removed, added, *rest = map(np.concatenate, zip(*batches, strict=True))
        keys = np.sort(np.concatenate([removed, added]), axis=1).view(np.int64).ravel()
        keys, rows = np.unique(keys, return_inverse=True)
        net = np.bincount(rows, np.repeat([-1, 1], [len(removed), len(added)]))
        return NetChanges(as_pairs(keys[net < 0].view(Id)), as_pairs(keys[net > 0].view(Id)), *rest)


class Window:
    """An edge is present while `min_count` of its sightings since its last removal are later than
    the watermark less the width. The watermark is the greatest time of any event so far.
    """

    def __init__(self, state: WindowState, vertices: int) -> None:
        layer, index = build_edges(as_pairs([]), 0)
        tally = np.zeros(1, TALLY)
        tally["width"], tally["min_count"] = state.width, state.min_count
        tally["watermark"] = state.watermark
        ids = np.zeros(0, Id)
        self._seen = SeenPairs(
            layer=layer,
            by_ends=index,
            pairs=np.zeros(0, PAIR),
            sightings=np.zeros(0, SIGHTING),
            heap=ids,
            due=np.zeros(0, np.int64),
            places=ids,
            touched=ids,
            recent=np.zeros(RECENT_SIGHTINGS, RECENT),
            outcomes=np.zeros(len(OUTCOMES), np.int64),
            tally=tally,
        )
        self._tally = tally[0]
        self.posts = PostStore(state.posts, state.width, state.min_count)
        self._restore(state, vertices)

    @property
    def watermark(self) -> int:
        return int(self._tally["watermark"])

    @property
    def outcomes(self) -> dict[str, int]:
        """How many events so far had each outcome."""
        return dict(zip(OUTCOMES, self._seen.outcomes.tolist(), strict=True))

    @property
    def pair_count(self) -> int:
        return int(self._seen.layer.tally["count"][0])

    @property
    def sighting_count(self) -> int:
        return int(self._tally["sightings"])

    def edges(self) -> Array:
        """Those present after the last batch."""
        layer = self._seen.layer
        high = layer.tally["high"][0]
        return np.asarray(layer.faces[:high][self._seen.pairs["present"][:high]])

    def sighted_edges(self) -> tuple[Array, Array]:
        """As for a `WindowState`."""
        pairs = self._seen.pairs[: self._seen.layer.tally["high"][0]]
        return self.edges(), (pairs["count"] + pairs["held"])[pairs["present"]]

    def unseen_among(self, vertices: Array) -> Array:
        return np.asarray(vertices[self._seen.layer.spans["size"][vertices] == 0])

    def advance(self, time: int) -> None:
        """Move the watermark with no event. The next `apply` reports what expired."""
        self._tally["watermark"] = max(self.watermark, time)

    def apply(self, events: Events, names: Names) -> NetChanges:
        """New names get ids. The caller releases the `unseen` ones once it has done with them."""
        us, vs = names.intern(events.us), names.intern(events.vs)
        ops, times = np.array(events.ops, np.int8), np.array(events.times, np.int64)
        steps = Steps(ops, us, vs, times, np.zeros(len(ops), np.int64))
        return self._apply(self.posts.apply(events, steps, self.watermark, names), len(names.texts))

    def copy(self) -> "WindowCopy":
        return WindowCopy(self._seen, self.outcomes, self.posts.state())

    def _restore(self, state: WindowState, vertices: int) -> None:
        """Take the steps that lead to `state`."""
        held, holders, serials = state.holds.T
        owners = np.repeat(np.arange(len(state.pairs)), state.counts)
        rising = state.repeats - np.maximum(state.falling, 0)
        rises, falls = np.flatnonzero(rising), np.flatnonzero(state.falling > 0)
        entries = np.concatenate([rises, falls])
        parts = (
            owners[entries],
            np.repeat(held, holders),
            state.pinned,
        )
        ops = np.repeat(np.array([ADD, HOLD, PIN], np.int8), [*map(len, parts)])
        us, vs = (
            end(*state.pairs.T).take(np.concatenate(parts)) for end in (np.minimum, np.maximum)
        )
        turned = slice(len(rises), len(entries))
        us[turned], vs[turned] = vs[turned].copy(), us[turned].copy()
        times, tags = np.full(len(ops), NO_TIME), np.zeros(len(ops), np.int64)
        times[ops == ADD] = state.times[entries]
        tags[ops == ADD] = np.concatenate([rising[rises], state.falling[falls]]) - 1
        ops[: len(rises)][state.falling[rises] == EITHER_WAY] = ADD_EITHER_WAY
        tags[ops == HOLD] = np.repeat(serials, holders)
        self._apply(Steps(ops, us, vs, times, tags), vertices)
        seen, (rows, recent_times) = self._seen, state.recent.T
        ring = seen.recent[: len(rows)]
        ring["time"], ring["pair"] = recent_times, NONE
        ring["pair"][rows != NONE] = lookup_all(seen.by_ends, state.pairs[rows[rows != NONE]])
        seen.pairs["seen_since"], self._tally["recent"] = 0, len(rows)
        self._tally["watermark"] = state.watermark
        seen.outcomes[:] = [state.outcomes.get(outcome, 0) for outcome in OUTCOMES]

    def _apply(self, steps: Steps, vertices: int) -> NetChanges:
        done = 0
        while True:
            self._make_room(vertices, len(steps.ops) - done)
            done = record_steps(self._seen, steps, done)
            if done == len(steps.ops):
                break
        expire(self._seen)
        touched = self._tally["touched"]
        changes, ends = np.empty(touched, np.int8), np.empty((touched, 2), Id)
        counts = np.empty(touched, np.int64)
        close_batch(self._seen, changes, ends, counts)
        unseen = self.unseen_among(np.concatenate([steps.us, steps.vs, ends.ravel()]))
        return NetChanges(ends[changes < 0], ends[changes > 0], unseen, ends, counts)

    def _make_room(self, vertices: int, events: int) -> None:
        check_count("sightings", self.sighting_count + events)  # Each pair has one at least.
        seen, pairs = self._seen, self.pair_count + events
        layer = seen.layer.with_room(vertices, pairs)
        rows = len(layer.faces)
        timed_rows = rows if self._tally["width"] else 0
        self._seen = seen._replace(
            layer=layer,
            by_ends=reserved_table(seen.by_ends, pairs),
            pairs=grown(seen.pairs, rows),
            sightings=grown(seen.sightings, self.sighting_count + events),
            heap=grown(seen.heap, timed_rows),
            due=grown(seen.due, timed_rows),
            places=grown(seen.places, timed_rows),
            touched=grown(seen.touched, rows),
        )


class WindowCopy:
    """A plain copy of the live arrays; `state` does the rest, on any thread."""

    def __init__(self, seen: SeenPairs, outcomes: dict[str, int], posts: PostsState) -> None:
        high = seen.layer.tally["high"][0]
        self._ends = seen.layer.faces[:high].copy()
        self._pairs = copied(seen.pairs[:high])
        self._sightings = copied(seen.sightings[: seen.tally["high"][0]])
        self._tally = seen.tally.copy()[0]
        self._recent = copied(seen.recent[: self._tally["recent"]])
        self._outcomes, self._posts = outcomes, posts
        self._state: WindowState | None = None

    def state(self) -> WindowState:
        if self._state is None:
            self._state = self._compact()
            del self._ends, self._pairs, self._sightings, self._recent
        return self._state

    def _compact(self) -> WindowState:
        tally = self._tally
        times, repeats = np.empty((2, tally["sightings"]), np.int64)
        falling = np.empty(len(times), np.int32)
        list_sightings(self._pairs, self._sightings, times, repeats, falling)
        counts, held, pinned = (self._pairs[name] for name in ("times", "held", "pinned"))
        used = (counts > 0) | (held > 0) | pinned
        rows = np.cumsum(used) - 1
        holds = np.column_stack(
            [each[held > 0] for each in (rows, held, self._pairs["held_since"])]
        )
        return WindowState(
            width=int(tally["width"]),
            min_count=int(tally["min_count"]),
            watermark=int(tally["watermark"]),
            outcomes=self._outcomes,
            pairs=self._ends[used],
            counts=counts[used],
            times=times,
            repeats=repeats,
            holds=holds,
            pinned=rows[pinned],
            recent=self._recent_rows(rows),
            posts=self._posts,
            falling=falling,
        )

    def _recent_rows(self, rows: Array) -> Array:
        tally = self._tally
        serials = np.arange(tally["recent"] - len(self._recent), tally["recent"])
        places = serials % RECENT_SIGHTINGS
        pairs, times = self._recent["pair"][places], self._recent["time"][places]
        live = np.flatnonzero(pairs != NONE)
        states = self._pairs[pairs[live]]
        live = live[(states["count"] > 0) & (states["seen_since"] <= serials[live])]
        if tally["width"]:
            live = live[times[live] > tally["watermark"] - tally["width"]]
        recent = np.tile(np.array([NONE, NO_TIME]), (len(serials), 1))
        recent[live, 0], recent[live, 1] = rows[pairs[live]], times[live]
        return recent
