"""Keeps a topic equal to the table of numbers, for `--changes-topic`.

It holds a copy of what the topic says, read from the topic itself. To bring an item up to date, it
looks up the item's numbers as they are now, and sends them if they differ from that copy. So
changes coalesce by themselves, and whatever a crash has left in the topic is put right.

Items that a batch has changed go first. Between them, a *sweep* goes through all the rest: at the
start, when changes were too many to list, and for the lower bounds on λ, which move by the
thousand.
"""

import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Final

from nucleid.connectors.errors import DeliveryError
from nucleid.connectors.source import Table
from nucleid.core.base.arrays import NONE
from nucleid.core.stream.lanes.audience import Inbox, News
from nucleid.core.stream.lanes.differences import MOST_ROWS
from nucleid.core.stream.lanes.items import Item, items_from, named, numbers_of
from nucleid.core.stream.lanes.tracker import Tracker
from nucleid.daemon.following.records import Shown, item_in, key_of, shown, shown_in, value_of

log = logging.getLogger(__name__)

_CHANGES_AT_ONCE: Final = 5000
_SWEPT_AT_ONCE: Final = 500
_SECONDS_BETWEEN_SURVEYS: Final = 2.0
_REST_FROM_BOUNDS: Final = 3
"""While the numbers keep changing, a sweep for bounds rests this many times as long as it works."""
_FIRST_DELAY, _LONGEST_DELAY = 0.1, 5.0


class Mirror:
    def __init__(self, tracker: Tracker, topic: Table, has_triangles: bool) -> None:
        self._tracker, self._topic = tracker, topic
        self._inbox = Inbox((1, 2, 3) if has_triangles else (1, 2), time.monotonic)
        self._told: dict[int, dict[Item, Shown]] = {1: {}, 2: {}, 3: {}}
        self._values: dict[Shown, Shown] = {}
        """So that equal ones share their memory."""
        self._changed: dict[int, dict[Item, None]] = {r: {} for r in self._told}
        """The oldest first."""
        self._unsent: dict[Item, tuple[Shown | None, bytes | None]] = {}
        self._sweeps: dict[int, Iterator[list[Item]]] = {}
        self._to_sweep: set[int] = set()
        self._bounds: Iterator[list[Item]] | None = None
        self._has_other_bounds = self._is_closing = False
        self._survey_at = self._bounds_at = self._changed_at = 0.0
        self._behind_since: float | None = time.monotonic()
        self._sweeping_since: float | None = None
        self.trouble: str | None = None
        self.thread = threading.Thread(target=self._run, name="mirror", daemon=True)
        tracker.audience.join(self._inbox)

    @property
    def seconds_behind(self) -> float:
        """The age of the oldest change of a number that the topic lacks."""
        times = self._behind_since, self._sweeping_since, self._inbox.news.since
        return max((time.monotonic() - since for since in times if since), default=0.0)

    def close(self, seconds: float, is_patient: bool = False) -> bool:
        """Wait so long for the topic to have all, or if `is_patient`, so long after a failure."""
        self._is_closing, end = True, time.monotonic() + seconds
        self._inbox.put({})
        while self.thread.is_alive() and time.monotonic() < end:
            self.thread.join(0.05)
            end = time.monotonic() + seconds if is_patient and not self.trouble else end
        return not self.seconds_behind

    def _run(self) -> None:
        delay = _FIRST_DELAY
        while True:
            is_last, began = self._is_closing, time.monotonic()
            self._note(self._inbox.take(self._seconds_of_rest()))
            try:
                self._work()
            except DeliveryError as error:
                if str(error) != self.trouble:
                    log.warning("changes wait for their topic, and are tried again: %s", error)
                self.trouble, self._survey_at = str(error), 0.0
                self._behind_since = self._behind_since or began
                time.sleep(delay := min(2 * delay, _LONGEST_DELAY))
                continue
            if self.trouble:
                log.warning("the topic of changes takes them again")
            self.trouble, delay = None, _FIRST_DELAY
            if is_last and not (self.seconds_behind or self._bounds or self._has_other_bounds):
                self._topic.close()
                return

    def _seconds_of_rest(self) -> float:
        if self._behind_since or self._sweeping_since or self._is_closing:
            return 0.0
        has_bounds = self._bounds or self._has_other_bounds
        return max((self._bounds_at if has_bounds else self._survey_at) - time.monotonic(), 0.0)

    def _note(self, news: News) -> None:
        self._behind_since = self._behind_since or news.since
        self._changed_at = news.since or self._changed_at
        self._has_other_bounds |= news.has_other_bounds
        self._sweep_again(news.unknown)
        for r, batches in news.changed.items():
            for batch in batches:
                self._look_again(r, batch.items(batch.before != batch.after))

    def _look_again(self, r: int, items: Iterable[Item]) -> None:
        self._changed[r].update(dict.fromkeys(items))
        if len(self._changed[r]) > MOST_ROWS:
            self._changed[r] = {}
            self._sweep_again([r])

    def _sweep_again(self, ranks: Iterable[int]) -> None:
        """One that is under way goes on to its end first, or the last items might never be seen."""
        self._to_sweep.update(ranks)
        if self._to_sweep:
            self._sweeping_since = self._sweeping_since or self._behind_since or time.monotonic()

    def _work(self) -> None:
        if time.monotonic() >= self._survey_at:
            self._read_topic()
        for r, changed in self._changed.items():
            if items := list(changed):
                self._changed[r] = dict.fromkeys(items[_CHANGES_AT_ONCE:])
                self._prepare_records(r, items[:_CHANGES_AT_ONCE])
        self._sweep_on()
        self._sweep_bounds_on()
        self._send()
        if not any(self._changed.values()) and self._survey_at:
            self._behind_since = None

    def _read_topic(self) -> None:
        is_new, entries = self._topic.unread()
        if is_new:
            self._told, self._sweeps, self._bounds = {r: {} for r in self._told}, {}, None
            self._sweep_again(self._told)
        for key, value in entries:
            if item := item_in(key):
                said = None if value is None else shown_in(len(item), value)
                self._remember(tuple(map(sys.intern, item)), said)
                self._look_again(len(item), () if is_new else [item])
        self._survey_at = time.monotonic() + _SECONDS_BETWEEN_SURVEYS

    def _sweep_on(self) -> None:
        for r in self._to_sweep - self._sweeps.keys():
            self._to_sweep.remove(r)
            self._sweeps[r] = self._everything(r)
        for r, sweep in list(self._sweeps.items()):
            if (items := next(sweep, None)) is None:
                del self._sweeps[r]
            else:
                self._prepare_records(r, items)
        if not (self._sweeps or self._to_sweep):
            self._sweeping_since = None

    def _sweep_bounds_on(self) -> None:
        if (began := time.monotonic()) < self._bounds_at and not self._is_closing:
            return
        if self._bounds is None and self._has_other_bounds:
            self._bounds, self._has_other_bounds = self._in_topic(2), False
        if self._bounds and (items := next(self._bounds, None)):
            self._prepare_records(2, items)
            rest = _REST_FROM_BOUNDS if began - self._changed_at < 1 else 0
            self._bounds_at = (now := time.monotonic()) + rest * (now - began)
        else:
            self._bounds = None

    def _in_topic(self, r: int) -> Iterator[list[Item]]:
        items = iter(list(self._told[r]))
        return iter(lambda: [*islice(items, _SWEPT_AT_ONCE)], [])

    def _everything(self, r: int) -> Iterator[list[Item]]:
        yield from self._in_topic(r)
        start = 0
        while start != NONE:
            with self._tracker.steady_lane(r) as lane:
                if not self._is_sent(r, lane.boundary.ranks):
                    return
                corners, start = items_from(lane.view, r, start, 0, 4 * _SWEPT_AT_ONCE)
                items = named(self._tracker.names.texts, corners)
            yield [item for item in items if item not in self._told[r]]

    def _is_sent(self, r: int, ranks: tuple[int, ...]) -> bool:
        """Without nucleus numbers, no lane knows the triangles."""
        return r < 3 or (3 in ranks and 3 in self._inbox.ranks)

    def _prepare_records(self, r: int, items: list[Item]) -> None:
        with self._tracker.steady_lane(r) as lane:
            boundary, numbers = lane.boundary, numbers_of(lane.view, self._tracker.names, r, items)
        numbers[:, 0] = numbers[:, 0] if self._is_sent(r, boundary.ranks) else NONE
        told, as_of = self._told[r], {"batch": boundary.batch, "events": boundary.events}
        news = zip(items, shown(r, numbers, r in boundary.ranks), strict=True)
        self._unsent |= {
            item: (now, None if now is None else value_of(item, now, before, as_of))
            for item, now in news
            if (before := told.get(item)) != now
        }

    def _send(self) -> None:
        """All of a turn at once, as a request costs as much as hundreds of records."""
        unsent, self._unsent, is_known = self._unsent, {}, False
        if not unsent:
            return
        try:
            entries = [(key_of(item), value) for item, (_, value) in unsent.items()]
            is_known = self._survey_at > 0 and self._topic.write(entries)
        finally:
            if not is_known:  # The topic must tell what became of them.
                self._survey_at, self._behind_since = 0.0, self._behind_since or time.monotonic()
                for item in unsent:
                    self._look_again(len(item), [item])
        for item, (now, _) in unsent.items() if is_known else ():
            self._remember(item, now)

    def _remember(self, item: Item, now: Shown | None) -> None:
        if now is None:
            self._told[len(item)].pop(item, None)
        else:
            self._told[len(item)][item] = self._values.setdefault(now, now)
