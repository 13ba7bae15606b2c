"""Reads every partition of a topic. With checkpoints, each record applies exactly once."""

import logging
import time
from dataclasses import replace

from kafka.errors import OffsetOutOfRangeError

from nucleid.connectors.decoding.event_rules import SKIPPED, reason_for
from nucleid.connectors.decoding.records import DecodeOptions, Decoder, RecordError
from nucleid.connectors.decoding.times import MILLISECOND
from nucleid.connectors.kafka.cautions import cautions
from nucleid.connectors.kafka.clients import Clients
from nucleid.connectors.kafka.compaction import CompactionWatch
from nucleid.connectors.kafka.cursor import Cursor, offsets_of
from nucleid.connectors.kafka.failures import (
    CLIENT_ERRORS,
    FIRST_DELAY,
    LONGEST_DELAY,
    explain,
    is_permanent,
    kind_for,
)
from nucleid.connectors.kafka.group import GroupOffsets
from nucleid.connectors.kafka.link import Link
from nucleid.connectors.kafka.merge import Merge
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions
from nucleid.connectors.kafka.session import Session, TopicChanged
from nucleid.connectors.kafka.wire import removal_for
from nucleid.connectors.source import Batch, Caution, Position, Reject
from nucleid.core.base.events import NO_TIME

log = logging.getLogger(__name__)


class KafkaSource:
    def __init__(
        self,
        address: KafkaAddress,
        options: KafkaOptions,
        decode_options: DecodeOptions,
        *,
        stop_at_end: bool,
    ) -> None:
        self._address = address
        self._accept_loss = options.accept_data_loss
        self._stop_at_end = stop_at_end
        self._clients = Clients(address, options)
        self._group = GroupOffsets(self._clients, options.group)
        self._decoder, self._skip = Decoder(decode_options), decode_options.skip
        # Tombstones are spelled in our own names, whatever the topic's values use.
        self._removal_decoder = Decoder(replace(decode_options, fields={}, ops={}, where={}))
        # A topic is never replayed, so only a window makes times necessary.
        self._has_window = decode_options.needs_time
        self._cursor = Cursor()
        self._compaction = CompactionWatch(self._cursor, address.topic, self._accept_loss)
        self._link: Link | None = None
        self._session: Session | None = None
        self._delay = FIRST_DELAY
        self._retry_at = 0.0
        # Other threads read these, so they are replaced and never edited.
        self._trouble: str | None = None
        self._warnings: dict[Caution, str] = {}
        self._spans: dict[int, range] = {}
        self._ends: dict[int, int] = {}

    @property
    def identity(self) -> str:
        """Brokers move, so this leaves them out; the position holds the cluster's id."""
        return f"kafka:{self._address.topic}"

    def open(self, position: Position | None) -> None:
        self._cursor = Cursor.at(position or {})
        self._compaction = CompactionWatch(self._cursor, self._address.topic, self._accept_loss)
        try:
            self._connect()
        except CLIENT_ERRORS as error:
            if self._stop_at_end:
                raise kind_for(error)(explain(error, self._address)) from None
            self._suffer(error)

    def read(self, limit: int) -> Batch | None:
        if self._stop_at_end and self._is_at_end():
            # Having found nothing new is worth saving too, on a compacted topic.
            has_moved = self._compaction.note_progress()
            return Batch(position=self._cursor.position()) if has_moved else None
        merge = self._fetch()
        batch = self._decode(merge, limit) if merge else Batch()
        self._compaction.note_progress()
        batch.position = self._cursor.position()
        return batch

    def commit(self, position: Position) -> None:
        self._group.offer(position)

    def lag(self, position: Position) -> dict[str, int]:
        offsets, spans = offsets_of(position), self._spans
        starts = {partition: span.start for partition, span in spans.items()}
        return {
            str(partition): max(0, end - offsets.get(partition, starts.get(partition, 0)))
            for partition, end in self._ends.items()
        }

    def progress(self, position: Position) -> float | None:
        offsets, spans = offsets_of(position), self._spans
        if not spans:
            return None
        total = sum(map(len, spans.values()))
        done = sum(len(range(s.start, min(s.stop, offsets.get(p, 0)))) for p, s in spans.items())
        return done / total if total else 1.0

    def trouble(self) -> str | None:
        return self._trouble

    def warnings(self) -> dict[Caution, str]:
        return self._warnings

    def close(self) -> None:
        self._end_session()
        if self._link is not None:
            self._link.close()
            self._link = None
        self._group.close()

    def _is_at_end(self) -> bool:
        return all(self._cursor.offsets.get(p, 0) >= s.stop for p, s in self._spans.items())

    def _fetch(self) -> Merge | None:
        """Return the records on hand, or None while the topic cannot be read."""
        if self._session is None and time.monotonic() < self._retry_at:
            time.sleep(FIRST_DELAY)
            return None
        try:
            session = self._session or self._connect()
            session.fetch()
        except (TopicChanged, OffsetOutOfRangeError) as change:
            log.info("looking at topic %s again: %s", self._address.topic, change)
            self._back_off()
            return None
        except CLIENT_ERRORS as error:
            self._suffer(error)
            return None
        if time.monotonic() > self._retry_at + LONGEST_DELAY:
            self._delay = FIRST_DELAY
        self._report(session)
        return session.merge

    def _decode(self, merge: Merge, limit: int) -> Batch:
        batch = Batch()
        events, decode = batch.events, self._decoder.decode
        for timestamp, offset, partition, key, value in merge.take():
            moment = timestamp * MILLISECOND if timestamp >= 0 else NO_TIME
            rows = len(events.ops)
            try:
                if self._skip and (partition, offset) in self._skip:
                    raise RecordError(SKIPPED)
                if value is None:
                    self._removal_decoder.decode(removal_for(key), events, moment)
                else:
                    decode(value, events, moment)
            except Exception as error:
                where = f"partition {partition} offset {offset}"
                content = key if value is None else value
                batch.rejects.append(Reject(where, reason_for(error), content or b""))
            if events.posts or len(events.ops) > rows + 1:
                events.note_record(rows, f"partition {partition} offset {offset}")
            batch.records += 1
            if batch.records >= limit or len(events.ops) >= limit:
                break
        merge.settle()
        return batch

    def _connect(self) -> Session:
        cursor = self._cursor
        is_first_run = not cursor.offsets
        self._link = self._link or Link(self._clients)
        session = Session(self._clients, self._link, cursor, self._compaction, self._accept_loss)
        self._session, survey = session, session.first_survey
        if not self._spans:
            self._spans = {p: range(survey.starts[p], end) for p, end in survey.ends.items()}
        if is_first_run and any(survey.starts.values()) and not self._has_window:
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
            partition: max(lane.end if self._stop_at_end else lane.high_watermark, lane.fetched)
            for partition, lane in session.merge.lanes.items()
        }
        if self._trouble and not session.trouble:
            log.warning("reading %s again", self._address)
        self._trouble = session.trouble
        self._warn(session.merge)

    def _warn(self, merge: Merge | None) -> None:
        found = cautions(self._address.topic, self._cursor, self._compaction, merge)
        for kind, warning in found.items():
            if kind not in self._warnings:
                log.warning("%s", warning)
        self._warnings = found

    def _suffer(self, error: Exception) -> None:
        reason = explain(error, self._address)
        if is_permanent(error):
            raise kind_for(error)(reason) from None
        log.warning("%s; trying again in %.1f s", reason, self._delay)
        self._trouble = reason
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
