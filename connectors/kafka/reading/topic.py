"""Keeps one topic's records coming, through every fault that can pass."""

import heapq
import logging
import time
from collections.abc import Callable, Iterator
from itertools import islice
from operator import itemgetter

from kafka.errors import OffsetOutOfRangeError

from nucleid.connectors.kafka.client.clients import Clients
from nucleid.connectors.kafka.client.failures import (
    CLIENT_ERRORS,
    FIRST_DELAY,
    LONGEST_DELAY,
    explain,
    is_permanent,
    kind_for,
)
from nucleid.connectors.kafka.client.link import Link
from nucleid.connectors.kafka.options import KafkaOptions
from nucleid.connectors.kafka.reading.cautions import cautions
from nucleid.connectors.kafka.reading.compaction import CompactionWatch
from nucleid.connectors.kafka.reading.cursor import Cursor, offsets_of
from nucleid.connectors.kafka.reading.first_offsets import first_offsets
from nucleid.connectors.kafka.reading.merge import Merge
from nucleid.connectors.kafka.reading.payloads import Payloads
from nucleid.connectors.kafka.reading.session import Session, TopicChanged
from nucleid.connectors.reader.infer.profile import SAMPLE_ROWS
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.source import Caution, Position

log = logging.getLogger(__name__)


class Topic:
    def __init__(
        self,
        clients: Clients,
        options: KafkaOptions,
        reading: DecodeOptions,
        payloads: Payloads,
        stop_at_end: bool,
    ) -> None:
        self._clients, self._address = clients, clients.address
        self._accept_loss, self._start = options.accept_data_loss, options.start
        self._payloads, self._stop_at_end = payloads, stop_at_end
        self.name, self.skip, self.decode = clients.address.topic, reading.skip, payloads.decode
        self.decoder, payloads.on_hand = payloads.decoder, self._values_on_hand
        # A topic is never replayed, so only a window makes times necessary.
        self._has_window = reading.needs_time
        self._cursor = Cursor()
        self._compaction = CompactionWatch(self._cursor, self.name, self._accept_loss)
        self._link: Link | None = None
        self._session: Session | None = None
        self._delay = FIRST_DELAY
        self._retry_at = 0.0
        self._starts_late = self._has_warned_of_order = False
        # Other threads read these, so they are replaced and never edited.
        self.trouble: str | None = None
        self.warnings: dict[Caution, str] = {}
        self._spans: dict[int, range] = {}
        self._ends: dict[int, int] = {}

    @property
    def merge(self) -> Merge | None:
        """The records on hand, or None while the topic cannot be read."""
        return self._session.merge if self._session else None

    @property
    def is_at_end(self) -> bool:
        return all(self._cursor.offsets.get(p, 0) >= s.stop for p, s in self._spans.items())

    @property
    def spreads_edges(self) -> bool:
        """Whether the changes to one edge may be in several partitions."""
        return bool(self._payloads.changes.is_keyed_by_row) and len(self._cursor.offsets) > 1

    def open(self, position: Position) -> None:
        cursor = self._cursor = Cursor.at(position)
        if not cursor.offsets:
            earlier, cursor.origin = cursor.origin, self._start.origin(cursor.origin)
            self._starts_late = cursor.origin == earlier
        self._payloads.has_had_values = bool(cursor.marks)
        self._payloads.changes.shown = cursor.debezium
        self.decoder.resume(cursor.mapping if cursor.marks or cursor.mapping else {})
        self._compaction = CompactionWatch(cursor, self.name, self._accept_loss)
        try:
            self._connect()
        except CLIENT_ERRORS as error:
            if self._stop_at_end:
                raise kind_for(error)(explain(error, self._address)) from None
            self._starts_late = True
            self._suffer(error)

    def position(self) -> Position:
        return self._cursor.position()

    def fetch(self, seconds: float) -> bool:
        """Listen for about so long. Returns whether records arrived."""
        if self._session is None and time.monotonic() < self._retry_at:
            time.sleep(min(seconds, FIRST_DELAY))
            return False
        return self._attempt(lambda: (self._session or self._connect()).fetch(seconds))

    def survey(self) -> bool:
        """Ask for the end of every partition. Returns whether each has answered."""
        return self._session is not None and self._attempt(self._session.survey)

    def note_progress(self) -> bool:
        """Call it after decoding. Returns whether the position has moved with no record."""
        changes, cursor = self._payloads.changes, self._cursor
        cursor.debezium, cursor.mapping = (
            changes.shown,
            self.decoder.stored if cursor.marks else None,
        )
        if self.spreads_edges and not self._has_warned_of_order:
            self._has_warned_of_order = True
            log.warning(
                "topic %s has several partitions, and its keys are not the two ends, so an edge "
                "that is deleted and made again within moments may be applied out of order: "
                "set Debezium's message.key.columns to the two ends, or use one partition",
                self.name,
            )
        if changes.doubt and "lost_changes" not in cursor.flaws:
            cursor.flaws.add("lost_changes")
            self._warn(self.merge)
        return self._compaction.note_progress()

    def lag(self, position: Position) -> dict[int, int]:
        offsets = {p: span.start for p, span in self._spans.items()} | offsets_of(position)
        return {p: max(0, end - offsets.get(p, 0)) for p, end in self._ends.items()}

    def progress(self, position: Position) -> tuple[int, int] | None:
        """How many offsets are done, of how many."""
        offsets, spans = offsets_of(position), self._spans
        done = sum(len(range(s.start, min(s.stop, offsets.get(p, 0)))) for p, s in spans.items())
        return (done, sum(map(len, spans.values()))) if spans else None

    def close(self) -> None:
        self._end_session()
        if self._link is not None:
            self._link.close()
            self._link = None

    def _values_on_hand(self) -> Iterator[bytes | None]:
        queues = [buffer.queue for buffer in self.merge.buffers.values()] if self.merge else []
        return (
            record[-1] for record in islice(heapq.merge(*queues, key=itemgetter(0)), SAMPLE_ROWS)
        )

    def _attempt(self, step: Callable[[], bool]) -> bool:
        try:
            result = step()
        except (TopicChanged, OffsetOutOfRangeError) as change:
            log.info("looking at topic %s again: %s", self.name, change)
            self._back_off()
            return False
        except CLIENT_ERRORS as error:
            self._suffer(error)
            return False
        if time.monotonic() > self._retry_at + LONGEST_DELAY:
            self._delay = FIRST_DELAY
        assert self._session is not None
        self._report(self._session)
        return result

    def _connect(self) -> Session:
        cursor = self._cursor
        is_first_run = not cursor.offsets
        link = self._link = self._link or Link(self._clients)
        if is_first_run and cursor.origin and "offsets" not in cursor.origin:
            began = cursor.origin["ms"] if self._starts_late else None
            chosen = first_offsets(self._start, link, began)
            cursor.origin = cursor.origin | {"offsets": {str(p): at for p, at in chosen.items()}}
        session = Session(self._clients, link, cursor, self._compaction, self._accept_loss)
        self._session, survey = session, session.first_survey
        if not self._spans:
            first = offsets_of(cursor.origin or {})
            self._spans = {
                p: range(max(survey.starts[p], first.get(p, 0)), end)
                for p, end in survey.ends.items()
            }
        wants_what_is_gone = self._start.kind != "newest" and any(
            start and start == cursor.offsets[p] for p, start in survey.starts.items()
        )
        if is_first_run and wants_what_is_gone and not self._has_window:
            cursor.flaws.add("partial_start")
        # A log that was cut back may never reach its former end.
        self._spans = {
            p: range(span.start, min(span.stop, survey.ends.get(p, 0)))
            for p, span in self._spans.items()
        }
        if self._stop_at_end:
            session.merge.stop_at({partition: s.stop for partition, s in self._spans.items()})
        self._report(session)
        return session

    def _report(self, session: Session) -> None:
        """Renew what other threads read."""
        # Records behind an open transaction are lag, unless this run will stop before them.
        self._ends = {
            partition: max(
                buffer.end if self._stop_at_end else buffer.high_watermark, buffer.fetched
            )
            for partition, buffer in session.merge.buffers.items()
        }
        if self.trouble and not session.trouble:
            log.warning("reading %s again", self._address)
        self.trouble = session.trouble
        self._warn(session.merge)

    def _warn(self, merge: Merge | None) -> None:
        found = cautions(self.name, self._cursor, self._compaction, merge)
        for kind, warning in found.items():
            if kind not in self.warnings:
                log.warning("%s", warning)
        self.warnings = found

    def _suffer(self, error: Exception) -> None:
        reason = explain(error, self._address)
        if is_permanent(error):
            raise kind_for(error)(reason) from None
        log.warning("%s; trying again in %.1f s", reason, self._delay)
        self.trouble = reason
        self._warn(None)
        self._back_off()

    def _back_off(self) -> None:
        self._end_session()
        self._retry_at = time.monotonic() + self._delay
        self._delay = min(2 * self._delay, LONGEST_DELAY)

    def _end_session(self) -> None:
        if self._session is not None:
            self._session.close()
            self._session = None
