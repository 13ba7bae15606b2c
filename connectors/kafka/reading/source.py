"""Reads every partition of some topics. With checkpoints, each record applies exactly once.

The position of one topic is its cursor's. That of several is {"topics": {NAME: cursor, ...}}.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from typing import Final

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.clients import Clients
from nucleid.connectors.kafka.client.failures import FIRST_DELAY, LONGEST_DELAY
from nucleid.connectors.kafka.client.fetcher import LONGEST_LISTEN
from nucleid.connectors.kafka.options import KafkaAddress, KafkaOptions
from nucleid.connectors.kafka.reading.cursor import offsets_of
from nucleid.connectors.kafka.reading.group import GroupOffsets
from nucleid.connectors.kafka.reading.merge import Merge, oldest_first
from nucleid.connectors.kafka.reading.payloads import Payloads
from nucleid.connectors.kafka.reading.topic import Topic
from nucleid.connectors.kafka.starts import origins_in
from nucleid.connectors.reader.apply.time_watch import TimeWatch
from nucleid.connectors.reader.faults import SKIPPED, RecordError, reason_for
from nucleid.connectors.reader.infer.verdict import Interpretation
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.times import MILLISECOND
from nucleid.connectors.registry.client import RegistryDown
from nucleid.connectors.registry.framing import FramedRecords
from nucleid.connectors.source import Batch, Caution, Position, Reject, Source
from nucleid.core.base.events import NO_TIME

log = logging.getLogger(__name__)

_GLANCE: Final = 0.002
"""Seconds of listening to a quiet topic, while another has records to give."""
_ROUND_OF_QUIET_TOPICS: Final = 0.05
_FIRST_WAIT_FOR_A_REGISTRY: Final = 30.0
"""A run that is meant to end gives up on a registry that has never answered it."""


class KafkaSource(Source):
    def __init__(
        self,
        address: KafkaAddress | Sequence[KafkaAddress],
        options: KafkaOptions,
        decode_options: DecodeOptions,
        *,
        stop_at_end: bool,
        by_topic: Mapping[str, DecodeOptions] | None = None,
    ) -> None:
        """`by_topic` replaces `decode_options` for the topics that it names."""
        addresses = [address] if isinstance(address, KafkaAddress) else address
        self._stop_at_end, self._is_several = stop_at_end, len(addresses) > 1
        self._clients = Clients(addresses[0], options)
        self._group = GroupOffsets(self._clients, options.group)
        self._framed = FramedRecords(options.registry)
        self._topics: list[Topic] = []
        for each in addresses:
            reading = (by_topic or {}).get(each.topic, decode_options)
            payloads = Payloads(reading, self._framed, each.topic)
            payloads.changes.shares_graph = self._is_several
            topic = Topic(self._clients.about(each), options, reading, payloads, stop_at_end)
            self._topics.append(topic)
        self._times = TimeWatch(decode_options.window, decode_options.needs_time)
        self._unvouched = False
        self._outage: str | None = None
        self._outage_began = self._retry_at = 0.0

    @property
    def identity(self) -> str:
        """Brokers move, so this leaves them out; the position holds the cluster's id."""
        return "kafka:" + ",".join(sorted(topic.name for topic in self._topics))

    @property
    def position(self) -> Position:
        if self._is_several:
            return {"topics": {topic.name: topic.position() for topic in self._topics}}
        return self._topics[0].position()

    @property
    def reading(self) -> Interpretation | None:
        return self._topics[0].decoder.reading

    def open(self, position: Position | None) -> None:
        for topic, part in self._parts(position or {}):
            topic.open(part)

    def origin(self, position: Position | None = None) -> Position:
        return origins_in(self.position if position is None else position)

    def read(self, limit: int) -> Batch | None:
        is_at_end = self._stop_at_end and all(topic.is_at_end for topic in self._topics)
        batch = Batch() if is_at_end else self._decode(self._fetch(), limit)
        # Having found nothing new is worth saving too, on a compacted topic.
        moves = [topic.note_progress() for topic in self._topics]
        batch.position = self.position
        self._times.see(batch.events, None)
        return None if is_at_end and not any(moves) else batch

    def commit(self, position: Position) -> None:
        self._group.offer({topic.name: offsets_of(part) for topic, part in self._parts(position)})

    def lag(self, position: Position) -> dict[str, int]:
        return {
            f"{topic.name}:{partition}" if self._is_several else str(partition): records
            for topic, part in self._parts(position)
            for partition, records in topic.lag(part).items()
        }

    def progress(self, position: Position) -> float | None:
        shares = [topic.progress(part) for topic, part in self._parts(position)]
        if None in shares:
            return None
        done, total = map(sum, zip(*filter(None, shares), strict=True))
        return float(done / total) if total else 1.0

    def trouble(self) -> str | None:
        for topic in self._topics:
            if trouble := topic.trouble:
                return f"topic {topic.name}: {trouble}" if self._is_several else trouble
        return self._outage

    def warnings(self) -> dict[Caution, str]:
        """Of several topics in the same state, the first is named."""
        return {kind: text for topic in self._topics[::-1] for kind, text in topic.warnings.items()}

    def close(self) -> None:
        for topic in self._topics:
            topic.close()
        self._group.close()

    def _parts(self, position: Position) -> list[tuple[Topic, Position]]:
        if not self._is_several:
            return [(self._topics[0], position)]
        return [(topic, position.get("topics", {}).get(topic.name, {})) for topic in self._topics]

    def _fetch(self) -> list[Merge]:
        """The records on hand in each topic. None of them while the oldest may be elsewhere."""
        topics = self._topics
        is_busy = any(topic.merge and topic.merge.is_busy for topic in topics)
        for topic in topics:
            if not self._is_several or (topic.merge and topic.merge.is_waiting):
                seconds = LONGEST_LISTEN
            else:
                seconds = _GLANCE if is_busy else max(_ROUND_OF_QUIET_TOPICS / len(topics), _GLANCE)
            self._unvouched |= topic.fetch(seconds) and (self._is_several or topic.spreads_edges)
        # An unfollow in one topic must not overtake its follow in another. So a record waits until
        # every partition has given its end since it arrived, which shows all that came before it.
        if self._unvouched and not self._stop_at_end:
            self._unvouched = not all(topic.survey() for topic in topics)
            if self._unvouched:
                time.sleep(FIRST_DELAY)
                return []
        merges = [topic.merge for topic in topics if topic.merge]
        return merges if len(merges) == len(topics) else []

    def _decode(self, merges: list[Merge], limit: int) -> Batch:
        batch = Batch()
        if self._outage and time.monotonic() < self._retry_at:
            time.sleep(FIRST_DELAY)
            return batch
        events, topics = batch.events, self._topics
        for number, (timestamp, offset, partition, key, value) in oldest_first(merges):
            if batch.records >= limit or (rows := len(events.ops)) >= limit:
                break
            topic, moment = topics[number], timestamp * MILLISECOND if timestamp >= 0 else NO_TIME
            try:
                if topic.skip and (partition, offset) in topic.skip:
                    raise RecordError(SKIPPED)
                topic.decode(key, value, events, moment)
            except RegistryDown as outage:
                self._pause(outage)
                break
            except UserError as error:
                if batch.records:  # Those go first. The next read comes back to this one.
                    break
                raise type(error)(f"{self._place(topic, partition, offset)}: {error}") from None
            except Exception as error:
                where, content = (
                    self._place(topic, partition, offset),
                    key if value is None else value,
                )
                batch.rejects.append(Reject(where, reason_for(error), content or b""))
            if events.posts or len(events.ops) > rows + 2:
                events.note_record(rows, self._place(topic, partition, offset))
            batch.records += 1
            if self._outage:
                log.warning("the schema registry answers again")
                self._outage = None
        for merge in merges:
            merge.settle()
        return batch

    def _place(self, topic: Topic, partition: int, offset: int) -> str:
        place = f"partition {partition} offset {offset}"
        return f"topic {topic.name} {place}" if self._is_several else place

    def _pause(self, outage: RegistryDown) -> None:
        """The record stays where it is, and all others wait behind it."""
        now = time.monotonic()
        if not self._outage:
            log.warning("%s; reading waits for it", outage)
            self._outage_began = now
        waited = now - self._outage_began
        is_bounded = self._stop_at_end and not self._framed.has_answered
        if is_bounded and waited >= _FIRST_WAIT_FOR_A_REGISTRY:
            raise outage
        self._outage = str(outage)
        self._retry_at = now + min(max(waited, FIRST_DELAY), LONGEST_DELAY)
