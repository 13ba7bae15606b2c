"""Turns a batch of events into the edges that really came and went, so that no work is spent on
repeats or on changes that cancel.

Sliding windows, minimum counts and vertex removal are all applied here. Each event that adds a pair
of vertices is a sighting of that pair, and `Window` says when sightings make an edge.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id, as_pairs, copied, grown
from nucleid.core.base.events import ADD, NO_TIME, Events
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.names import Names
from nucleid.core.graph.edges import build_edges
from nucleid.core.graph.table import reserved_table
from nucleid.core.stream.sightings import (
    OUTCOMES,
    PAIR,
    SIGHTING,
    TALLY,
    SeenPairs,
    close_batch,
    expire,
    list_sightings,
    record_events,
)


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
    """`counts` sightings for each pair in turn."""


class NetChanges(NamedTuple):
    removed: Array
    added: Array
    unseen: Array
    """Vertices that no sighting mentions any more. Some may be listed twice."""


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
            outcomes=np.zeros(len(OUTCOMES), np.int64),
            tally=tally,
        )
        self._tally = tally[0]
        us, vs = (np.repeat(state.pairs[:, end], state.counts) for end in (0, 1))
        self._apply(np.full(len(us), ADD, np.int8), us, vs, np.array(state.times), vertices)
        self._tally["watermark"] = state.watermark
        self._seen.outcomes[:] = [state.outcomes.get(outcome, 0) for outcome in OUTCOMES]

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

    def advance(self, time: int) -> None:
        """Move the watermark with no event. The next `apply` reports what expired."""
        self._tally["watermark"] = max(self.watermark, time)

    def apply(self, events: Events, names: Names) -> NetChanges:
        """New names get ids. The caller releases the `unseen` ones once it has done with them."""
        us, vs = names.intern(events.us), names.intern(events.vs)
        ops, times = np.array(events.ops, np.int8), np.array(events.times, np.int64)
        return self._apply(ops, us, vs, times, len(names.texts))

    def copy(self) -> "WindowCopy":
        return WindowCopy(self._seen, self.outcomes)

    def _apply(self, ops: Array, us: Array, vs: Array, times: Array, vertices: int) -> NetChanges:
        done = 0
        while True:
            self._make_room(vertices, len(ops) - done)
            done = record_events(self._seen, ops, us, vs, times, done)
            if done == len(ops):
                break
        expire(self._seen)
        touched = self._tally["touched"]
        changes, ends = np.empty(touched, np.int8), np.empty((touched, 2), Id)
        close_batch(self._seen, changes, ends)
        mentioned = np.concatenate([us, vs, ends.ravel()])
        unseen = mentioned[self._seen.layer.spans["size"][mentioned] == 0]
        return NetChanges(ends[changes < 0], ends[changes > 0], unseen)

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

    def __init__(self, seen: SeenPairs, outcomes: dict[str, int]) -> None:
        high = seen.layer.tally["high"][0]
        self._ends = seen.layer.faces[:high].copy()
        self._pairs = copied(seen.pairs[:high])
        self._sightings = copied(seen.sightings[: seen.tally["high"][0]])
        self._tally = seen.tally.copy()[0]
        self._outcomes = outcomes

    def state(self) -> WindowState:
        tally, counts = self._tally, self._pairs["count"]
        times = np.empty(tally["sightings"], np.int64)
        list_sightings(self._pairs, self._sightings, times)
        return WindowState(
            width=int(tally["width"]),
            min_count=int(tally["min_count"]),
            watermark=int(tally["watermark"]),
            outcomes=self._outcomes,
            pairs=self._ends[counts > 0],
            counts=counts[counts > 0],
            times=times,
        )
