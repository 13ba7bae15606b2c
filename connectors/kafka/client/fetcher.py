"""Keeps one fetch open at each broker, so that a quiet or slow one delays no other.

An idle fetch waits at the broker, which answers as soon as a record arrives. A fetch that
has caught up is followed by a short rest, or else a steady trickle would take a whole core.
"""

import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from kafka.protocol.consumer import FetchRequest, IsolationLevel

from nucleid.connectors.kafka.client.batches import Record, outline, unpack
from nucleid.connectors.kafka.client.channel import Call, Channel, Node
from nucleid.connectors.kafka.client.epochs import Epoch
from nucleid.connectors.kafka.client.failures import error_for

LONGEST_LISTEN = 0.2
_FIRST_REST = 0.01


class Leader(NamedTuple):
    """Either is negative if the cluster does not know it."""

    node: int
    epoch: int


class FetchPoint(NamedTuple):
    """Where to fetch a partition from."""

    leader: Leader
    offset: int


@dataclass(slots=True)
class Arrival:
    """What a broker said of one partition."""

    records: list[Record]
    reached: int
    """The offset to fetch next."""
    end: int
    """The last stable offset: an open transaction hides what follows it."""
    high_watermark: int
    epochs: list[Epoch]
    has_gaps: bool
    """Whether compaction has removed any offset before `reached`."""


class Fetcher:
    def __init__(self, channel: Channel, topic: str, settings: dict[str, Any]) -> None:
        self._channel, self._topic, self._settings = channel, topic, settings
        self._open: dict[Node, tuple[Call, dict[int, FetchPoint]]] = {}
        self._asked_at: dict[Node, tuple[float, object]] = {}
        self._rests: dict[Node, float] = {}
        self._caught_up_at: dict[Node, float] = {}
        self._hollow: dict[int, tuple[FetchPoint, int]] = {}
        self.is_compacted = False

    def fetch(
        self, places: dict[int, FetchPoint], most_bytes: int, seconds: float, *, wait: bool
    ) -> dict[int, Arrival | Exception]:
        """Return what brokers say within `seconds`. The rest comes in later calls."""
        by_node: dict[Node, dict[int, FetchPoint]] = defaultdict(dict)
        for partition, place in places.items():
            by_node[place.leader.node][partition] = place
        rests = [
            self._ask_unless_resting(node, asked, most_bytes, wait)
            for node, asked in by_node.items()
            if node not in self._open
        ]
        calls = [call for call, _ in self._open.values()]
        self._channel.listen(calls, min([seconds, *filter(None, rests)]))
        news: dict[int, Arrival | Exception] = {}
        for node in [call.node for call in calls if call.is_over]:
            call, asked = self._open.pop(node)
            answers = self._read(node, self._channel.outcome(call), asked)
            # A partition may have changed its leader while this fetch was open.
            news |= {p: each for p, each in answers.items() if places.get(p) == asked[p]}
        return news

    def close(self) -> None:
        """An open fetch would hold up the next one on its connection."""
        for node, (call, _) in self._open.items():
            if not call.future.is_done:
                self._channel.hang_up(node)
        self._open.clear()

    def _ask_unless_resting(
        self, node: Node, asked: dict[int, FetchPoint], most_bytes: int, wait: bool
    ) -> float:
        """Some brokers answer at once when they have nothing. Returns the rest that is left."""
        now, question = time.monotonic(), (asked, wait)
        then, earlier = self._asked_at.get(node, (0.0, None))
        if question == earlier and (left := then + self._rests.get(node, 0.0) - now) > 0:
            return left
        if wait and (left := self._caught_up_at.get(node, 0.0) + _FIRST_REST - now) > 0:
            return left
        wait_ms = self._settings["fetch_max_wait_ms"] if wait else 0
        request = fetch_request(self._topic, self._settings, asked, most_bytes, wait_ms)
        call = self._channel.start(node, request, self._settings["request_timeout_ms"] + wait_ms)
        self._open[node], self._asked_at[node] = (call, asked), (now, question)
        return 0.0

    def _read(
        self, node: Node, response: Any, asked: dict[int, FetchPoint]
    ) -> dict[int, Arrival | Exception]:
        if error := response if isinstance(response, Exception) else error_for(response.error_code):
            return dict.fromkeys(asked, error)
        answers = answers_in(response)
        is_empty = not any(answer.records for answer in answers)
        if is_empty:
            longest = self._settings["fetch_max_wait_ms"] / 1000
            self._rests[node] = min(2 * self._rests.get(node, _FIRST_REST / 2), longest)
        else:
            self._rests.clear()
        news: dict[int, Arrival | Exception] = {}
        is_caught_up = not is_empty
        for answer in answers:
            partition = answer.partition_index
            if error := error_for(answer.error_code):
                news[partition] = error
                continue
            news[partition] = arrival = arrival_of(answer, asked[partition])
            is_caught_up &= arrival.reached >= arrival.end
            if is_empty and self.is_compacted and not response.throttle_time_ms:
                self._cross_empty_tail(partition, asked[partition], arrival)
        if is_caught_up:
            self._caught_up_at[node] = time.monotonic()
        return news

    def _cross_empty_tail(self, partition: int, place: FetchPoint, arrival: Arrival) -> None:
        """Compaction can leave offsets at the end of a log with no batch to carry us past them.

        An unthrottled broker sends at least one batch if it has any (KIP-74). Even so, it has to
        say twice that it has none.
        """
        earlier, end = self._hollow.get(partition, (None, 0))
        if earlier == place and end > place.offset:
            arrival.reached, arrival.has_gaps = end, True
        self._hollow[partition] = place, arrival.end


def fetch_request(
    topic: str,
    settings: dict[str, Any],
    places: dict[int, FetchPoint],
    most_bytes: int,
    wait_ms: int,
) -> Any:
    wanted = [
        FetchRequest.FetchTopic.FetchPartition(
            partition=partition,
            # The broker refuses after any election, so no record of an unchecked log gets through.
            current_leader_epoch=place.leader.epoch,
            fetch_offset=place.offset,
            partition_max_bytes=most_bytes,
        )
        for partition, place in places.items()
    ]
    return FetchRequest(
        max_wait_ms=wait_ms,
        min_bytes=settings["fetch_min_bytes"],
        max_bytes=settings["fetch_max_bytes"],
        isolation_level=IsolationLevel.READ_COMMITTED,
        topics=[FetchRequest.FetchTopic(topic=topic, partitions=wanted)],
        min_version=4,  # earlier versions know no transactions
        max_version=12,  # later ones name topics by id
    )


def answers_in(response: Any) -> list[Any]:
    """A throttled fetch has none."""
    return [answer for topic in response.responses for answer in topic.partitions]


def arrival_of(answer: Any, place: FetchPoint) -> Arrival:
    data, aborted = bytes(answer.records or b""), answer.aborted_transactions or ()
    records, reached = unpack(data, answer.partition_index, place.offset, aborted)
    epochs, has_gaps = outline(data, place.offset)
    if place.leader.epoch < 0:  # Such a broker leaves whatever the producer wrote in that field.
        epochs = []
    end, high_watermark = answer.last_stable_offset, answer.high_watermark
    return Arrival(records, reached, end, high_watermark, epochs, has_gaps)
