"""Asks the cluster about one topic, and gets a fresh answer or a reason.

The client's consumer cannot do this: it answers from caches, and meets a dead broker with silence.
"""

import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from kafka import errors
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.protocol.consumer import FetchRequest, IsolationLevel, ListOffsetsRequest, OffsetSpec
from kafka.protocol.metadata import MetadataRequest

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.batches import Record, unpack
from nucleid.connectors.kafka.clients import Clients
from nucleid.connectors.kafka.cursor import Survey
from nucleid.connectors.kafka.failures import CLIENT_ERRORS

Node = int | str

_THROTTLE_NAP = 0.01


@dataclass(frozen=True, slots=True)
class Layout:
    cluster_id: str | None
    topic_id: str | None
    leaders: dict[int, int]
    """The broker that serves each partition."""


class Link:
    """Its methods raise `CLIENT_ERRORS`; make another after that.

    It has no thread, and nothing is in flight between calls, so a pause cannot time anything out.
    """

    def __init__(self, clients: Clients) -> None:
        self._topic = clients.address.topic
        self._settings = clients.settings
        self._network = NetworkSelector(**clients.settings)
        try:
            self._manager = KafkaConnectionManager(self._network, **clients.settings)
        except (errors.KafkaError, ValueError) as error:
            self._network.close()
            raise UserError(f"check --kafka-option: {error}") from None
        self._contacts = [broker.node_id for broker in self._manager.cluster.bootstrap_brokers()]
        self._leaders: dict[int, int] = {}

    def layout(self) -> Layout:
        response = self._ask_any(
            MetadataRequest(
                topics=[MetadataRequest.MetadataRequestTopic(name=self._topic)],
                allow_auto_topic_creation=False,
            )
        )
        (topic,) = response.topics
        _raise_for(topic.error_code)
        self._manager.cluster.update_metadata(response)
        self._leaders = {each.partition_index: each.leader_id for each in topic.partitions}
        topic_id = str(topic.topic_id) if topic.topic_id else None
        return Layout(response.cluster_id or None, topic_id, self._leaders)

    def survey(self) -> Survey:
        layout = self.layout()
        starts, ends = self._offsets(OffsetSpec.EARLIEST), self._offsets(OffsetSpec.LATEST)
        return Survey(self._topic, layout.cluster_id, layout.topic_id, starts, ends)

    def fetch(self, offsets: dict[int, int], *, wait: bool) -> dict[int, tuple[list[Record], int]]:
        """Return the records and next offset of each partition that has moved on."""
        longest_wait_ms = self._settings["fetch_max_wait_ms"]
        rested_at = time.monotonic() + longest_wait_ms / 1000
        share = self._settings["fetch_max_bytes"] // len(self._leaders)
        most_bytes = min(self._settings["max_partition_fetch_bytes"], share)
        arrivals = {}
        for answer in self._fetch(offsets, most_bytes, longest_wait_ms if wait else 0):
            partition = answer.partition_index
            records, reached = _unpacked(answer, offsets[partition])
            if reached > offsets[partition]:
                arrivals[partition] = records, reached
        if not arrivals:
            # Some brokers answer at once when they have nothing.
            time.sleep(max(0.0, rested_at - time.monotonic()))
        return arrivals

    def record_at(self, partition: int, offset: int) -> Record | None:
        """The record at exactly this offset, unless retention or compaction has taken it."""
        # A broker always sends one whole batch, however few bytes are asked for.
        for answer in self._fetch({partition: offset}, most_bytes=1, wait_ms=0):
            if answer.error_code != errors.OffsetOutOfRangeError.errno:
                records, _ = _unpacked(answer, offset)
                if records and records[0][1] == offset:
                    return records[0]
        return None

    def close(self) -> None:
        self._manager.close()
        self._network.close()

    def _fetch(self, offsets: dict[int, int], most_bytes: int, wait_ms: int) -> list[Any]:
        def request(partitions: list[int]) -> Any:
            wanted = [
                FetchRequest.FetchTopic.FetchPartition(
                    partition=each, fetch_offset=offsets[each], partition_max_bytes=most_bytes
                )
                for each in partitions
            ]
            return FetchRequest(
                max_wait_ms=wait_ms,
                min_bytes=self._settings["fetch_min_bytes"],
                max_bytes=self._settings["fetch_max_bytes"],
                isolation_level=IsolationLevel.READ_COMMITTED,
                topics=[FetchRequest.FetchTopic(topic=self._topic, partitions=wanted)],
                min_version=4,  # earlier versions know no transactions
                max_version=12,  # later ones name topics by id
            )

        requests = {node: request(led) for node, led in self._by_leader(offsets).items()}
        answers = []
        for response in self._ask(requests, self._settings["request_timeout_ms"]):
            _raise_for(response.error_code)
            answers += [answer for topic in response.responses for answer in topic.partitions]
        return answers

    def _offsets(self, which: int) -> dict[int, int]:
        def request(partitions: list[int]) -> Any:
            wanted = [
                ListOffsetsRequest.ListOffsetsTopic.ListOffsetsPartition(
                    partition_index=each, current_leader_epoch=-1, timestamp=which
                )
                for each in partitions
            ]
            return ListOffsetsRequest(
                replica_id=-1,
                isolation_level=IsolationLevel.READ_COMMITTED,
                topics=[(self._topic, wanted)],
            )

        requests = {node: request(led) for node, led in self._by_leader(self._leaders).items()}
        offsets = {}
        for response in self._ask(requests, self._settings["request_timeout_ms"]):
            for answer in response.topics[0].partitions:
                _raise_for(answer.error_code)
                offsets[answer.partition_index] = answer.offset
        return dict(sorted(offsets.items()))

    def _by_leader(self, partitions: Iterable[int]) -> dict[Node, list[int]]:
        led: dict[Node, list[int]] = defaultdict(list)
        for partition in partitions:
            leader = self._leaders.get(partition, -1)
            if leader < 0:
                raise errors.LeaderNotAvailableError(f"partition {partition}")
            led[leader].append(partition)
        return led

    def _ask_any(self, request: Any) -> Any:
        timeout_ms = self._settings["bootstrap_timeout_ms"]
        while True:
            try:
                return self._ask({self._contacts[0]: request}, timeout_ms)[0]
            except CLIENT_ERRORS:
                if len(self._contacts) == 1:
                    raise
                del self._contacts[0]

    def _ask(self, requests: dict[Node, Any], timeout_ms: int) -> list[Any]:
        """Send all the requests at once, and wait for every response."""
        manager = self._manager
        pending = [manager.call_soon(self._exchange, *each) for each in requests.items()]
        return [manager.run(manager.wait_for, answer, timeout_ms) for answer in pending]

    async def _exchange(self, node: Node, request: Any) -> Any:
        connection = await self._manager.get_connection(node, refresh_metadata_on_err=False)
        while connection.paused and connection.connected:  # a quota is throttling us
            await self._network.sleep(_THROTTLE_NAP)
        return await connection.send_request(request)


def _unpacked(answer: Any, start: int) -> tuple[list[Record], int]:
    _raise_for(answer.error_code)
    data, aborted = bytes(answer.records or b""), answer.aborted_transactions or ()
    return unpack(data, answer.partition_index, start, aborted)


def _raise_for(error_code: int | None) -> None:
    if error_code:
        raise errors.for_code(error_code)()
