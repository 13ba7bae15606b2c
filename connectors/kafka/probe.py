"""Asks the cluster about one topic, and gets a fresh answer or a reason.

A consumer cannot do this: it answers from caches, and meets a dead broker with silence.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from kafka import errors
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.protocol.consumer import FetchRequest, IsolationLevel, ListOffsetsRequest, OffsetSpec
from kafka.protocol.metadata import MetadataRequest
from kafka.record import MemoryRecords

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.clients import Clients
from nucleid.connectors.kafka.cursor import Survey
from nucleid.connectors.kafka.options import PASSWORD_VARIABLE, KafkaAddress

CLIENT_ERRORS = (errors.KafkaError, OSError)

_REFUSALS = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
)
_UNREADABLE = (
    errors.CorruptRecordError,
    errors.IncompatibleBrokerVersion,
    errors.UnsupportedCodecError,
)


def explain(error: Exception, address: KafkaAddress) -> str:
    """One line of cause and cure for one of `CLIENT_ERRORS`."""
    if isinstance(error, errors.UnknownTopicOrPartitionError):
        return f"topic {address.topic} does not exist at {address.brokers}: check the name"
    if isinstance(error, errors.AuthorizationError):
        return f"Kafka denies access to {address} ({error}): grant it to this user"
    if isinstance(error, _REFUSALS):
        return (
            f"Kafka at {address.brokers} refused the login ({error}): check --kafka-username, "
            f"{PASSWORD_VARIABLE} and --kafka-sasl-mechanism"
        )
    if isinstance(error, errors.KafkaConnectionError | errors.KafkaTimeoutError | OSError):
        return (
            f"cannot reach Kafka at {address.brokers} ({error}): check the address, that the "
            "broker is up, and the --kafka-security-protocol and --kafka-ca-file it needs"
        )
    return f"Kafka failed on {address} ({error}): see the broker's log"


def is_permanent(error: Exception) -> bool:
    """Whether trying again is pointless."""
    return isinstance(error, _REFUSALS + _UNREADABLE)


@dataclass(frozen=True, slots=True)
class Layout:
    cluster_id: str | None
    topic_id: str | None
    leaders: dict[int, int]
    """The broker that serves each partition."""


class Probe:
    """Has no thread of its own. Its methods raise `CLIENT_ERRORS`; make another after that."""

    def __init__(self, clients: Clients) -> None:
        self._topic = clients.address.topic
        self._timeout_ms = clients.settings["bootstrap_timeout_ms"]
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

    def record_at(self, partition: int, offset: int) -> Any | None:
        """The record at exactly this offset, unless retention or compaction has taken it."""
        wanted = FetchRequest.FetchTopic.FetchPartition(
            partition=partition, fetch_offset=offset, partition_max_bytes=1
        )
        # A broker always sends one whole batch, however few bytes are asked for.
        request = FetchRequest(
            max_wait_ms=0,
            min_bytes=0,
            topics=[FetchRequest.FetchTopic(topic=self._topic, partitions=[wanted])],
            max_version=12,  # later versions name topics by id
        )
        response = self._ask(self._leaders[partition], request)
        _raise_for(response.error_code)
        for answer in (answer for topic in response.responses for answer in topic.partitions):
            if answer.error_code == errors.OffsetOutOfRangeError.errno:
                return None
            _raise_for(answer.error_code)
            for batch in iter(MemoryRecords(answer.records or b"").next_batch, None):
                for record in batch:
                    if record.offset >= offset:
                        return record if record.offset == offset else None
        return None

    def close(self) -> None:
        self._manager.close()
        self._network.close()

    def _offsets(self, which: int) -> dict[int, int]:
        wanted = defaultdict(list)
        for partition, leader in self._leaders.items():
            if leader < 0:
                raise errors.LeaderNotAvailableError(f"partition {partition}")
            wanted[leader].append(
                ListOffsetsRequest.ListOffsetsTopic.ListOffsetsPartition(
                    partition_index=partition, current_leader_epoch=-1, timestamp=which
                )
            )
        offsets = {}
        for leader, partitions in wanted.items():
            request = ListOffsetsRequest(
                replica_id=-1,
                isolation_level=IsolationLevel.READ_COMMITTED,
                topics=[(self._topic, partitions)],
            )
            for answer in self._ask(leader, request).topics[0].partitions:
                _raise_for(answer.error_code)
                offsets[answer.partition_index] = answer.offset
        return dict(sorted(offsets.items()))

    def _ask_any(self, request: Any) -> Any:
        while len(self._contacts) > 1:
            try:
                return self._ask(self._contacts[0], request)
            except CLIENT_ERRORS:
                del self._contacts[0]
        return self._ask(self._contacts[0], request)

    def _ask(self, node: int | str, request: Any) -> Any:
        async def exchange() -> Any:
            connection = await self._manager.get_connection(node, refresh_metadata_on_err=False)
            return await connection.send_request(request)

        answer = self._manager.call_soon(exchange)
        return self._manager.run(self._manager.wait_for, answer, self._timeout_ms)


def _raise_for(error_code: int | None) -> None:
    if error_code:
        raise errors.for_code(error_code)()
