"""Reads every partition of a topic. With checkpoints, each record applies exactly once."""

import logging
import time
from dataclasses import replace

from kafka.errors import OffsetOutOfRangeError

from nucleid.connectors.decoding.records import DecodeOptions, Decoder, RecordError
from nucleid.connectors.decoding.times import MILLISECOND
from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.clients import Clients
from nucleid.connectors.kafka.cursor import Cursor, offsets_of
from nucleid.connectors.kafka.failures import CLIENT_ERRORS, explain, is_permanent
from nucleid.connectors.kafka.group import GroupOffsets
from nucleid.connectors.kafka.merge import Merge
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions
from nucleid.connectors.kafka.session import Session, TopicChanged
from nucleid.connectors.kafka.wire import removal_for
from nucleid.connectors.source import Batch, Position, Reject
from nucleid.core.base.events import NO_TIME

log = logging.getLogger(__name__)

_FIRST_DELAY = 0.1
_LONGEST_DELAY = 5.0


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
        self._decoder = Decoder(decode_options)
        # Tombstones are spelled in our own names, whatever the topic's values use.
        self._removal_decoder = Decoder(replace(decode_options, fields={}, ops={}, where={}))
        self._cursor = Cursor()
        self._session: Session | None = None
        self._delay = _FIRST_DELAY
        self._retry_at = 0.0
        # Other threads read these, so they are replaced and never edited.
        self._trouble: str | None = None
        self._spans: dict[int, range] = {}
        self._ends: dict[int, int] = {}

    @property
    def identity(self) -> str:
        """Brokers move, so this leaves them out; the position holds the cluster's id."""
        return f"kafka:{self._address.topic}"

    def open(self, position: Position | None) -> None:
        self._cursor = Cursor.at(position or {})
        try:
            self._connect()
        except CLIENT_ERRORS as error:
            if self._stop_at_end:
                raise UserError(explain(error, self._address)) from None
            self._suffer(error)

    def read(self, limit: int) -> Batch | None:
        self._group.commit()
        if self._stop_at_end and self._is_at_end():
            return None
        merge = self._fetch()
        batch = self._decode(merge, limit) if merge else Batch()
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

    def close(self) -> None:
        self._disconnect()
        self._group.commit()
        self._group.close()

    def _is_at_end(self) -> bool:
        return all(self._cursor.offsets.get(p, 0) >= s.stop for p, s in self._spans.items())

    def _fetch(self) -> Merge | None:
        """Return the records on hand, or None while the topic cannot be read."""
        if self._session is None and time.monotonic() < self._retry_at:
            time.sleep(_FIRST_DELAY)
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
        if time.monotonic() > self._retry_at + _LONGEST_DELAY:
            self._delay = _FIRST_DELAY
        fetched = session.merge.fetched()
        self._ends = {p: max(end, fetched[p]) for p, end in session.survey.ends.items()}
        return session.merge

    def _decode(self, merge: Merge, limit: int) -> Batch:
        batch = Batch()
        events, decode = batch.events, self._decoder.decode
        for timestamp, offset, partition, key, value in merge.take():
            moment = timestamp * MILLISECOND if timestamp >= 0 else NO_TIME
            posts = len(events.posts)
            try:
                if value is None:
                    self._removal_decoder.decode(removal_for(key), events, moment)
                else:
                    decode(value, events, moment)
            except RecordError as error:
                where = f"partition {partition} offset {offset}"
                content = key if value is None else value
                batch.rejects.append(Reject(where, str(error), content or b""))
            if len(events.posts) > posts:
                events.name_posts(posts, f"partition {partition} offset {offset}")
            batch.records += 1
            if batch.records >= limit or len(events.ops) >= limit:
                break
        merge.settle()
        return batch

    def _connect(self) -> Session:
        self._session = session = Session(self._clients, self._cursor, self._accept_loss)
        survey = session.survey
        if not self._spans:
            self._spans = {p: range(survey.starts[p], end) for p, end in survey.ends.items()}
        if self._stop_at_end:
            session.merge.stop_at({partition: s.stop for partition, s in self._spans.items()})
        self._ends = survey.ends
        if self._trouble:
            log.warning("reading %s again", self._address)
            self._trouble = None
        return session

    def _suffer(self, error: Exception) -> None:
        reason = explain(error, self._address)
        if is_permanent(error):
            raise UserError(reason) from None
        log.warning("%s; trying again in %.1f s", reason, self._delay)
        self._trouble = reason
        self._back_off()

    def _back_off(self) -> None:
        self._disconnect()
        self._retry_at = time.monotonic() + self._delay
        self._delay = min(2 * self._delay, _LONGEST_DELAY)

    def _disconnect(self) -> None:
        if self._session is not None:
            self._session.close()
            self._session = None
