"""Loopback proxies that make the one test broker look like a cluster with Apache Kafka's habits.

They add broker ids, a topic id, leader epochs and fetches that wait. A test may also rewrite or
hold back any response. Every broker serves the same logs, those of the test broker.
"""

import socket
import socketserver
import struct
import threading
import time
import uuid
from collections import Counter, namedtuple
from contextlib import suppress

from kafka import errors
from kafka.protocol.admin import DescribeConfigsRequest, DescribeConfigsResponse
from kafka.protocol.consumer import (
    FetchRequest,
    FetchResponse,
    ListOffsetsRequest,
    ListOffsetsResponse,
    OffsetForLeaderEpochRequest,
    OffsetForLeaderEpochResponse,
)
from kafka.protocol.metadata import (
    FindCoordinatorRequest,
    FindCoordinatorResponse,
    MetadataRequest,
    MetadataResponse,
)
from kafka.protocol.producer import ProduceRequest, ProduceResponse

from tests.broker import PATIENCE, topic_of
from tests.connectors.kafka.gate import framed, read_frame

PRODUCE, FETCH, OFFSETS, METADATA, COMMIT, COORDINATOR = 0, 1, 2, 3, 8, 10
EPOCH_END, CONFIGS = 23, 32
MESSAGES = {
    PRODUCE: (ProduceRequest, ProduceResponse),
    FETCH: (FetchRequest, FetchResponse),
    OFFSETS: (ListOffsetsRequest, ListOffsetsResponse),
    METADATA: (MetadataRequest, MetadataResponse),
    COORDINATOR: (FindCoordinatorRequest, FindCoordinatorResponse),
    EPOCH_END: (OffsetForLeaderEpochRequest, OffsetForLeaderEpochResponse),
    CONFIGS: (DescribeConfigsRequest, DescribeConfigsResponse),
}

Exchange = namedtuple("Exchange", "node request response")


def answers(exchange):
    """What a fetch's response says of each partition."""
    return [each for topic in exchange.response.responses for each in topic.partitions]


def batches(data):
    data = bytes(data or b"")
    while data:
        size = 12 + int.from_bytes(data[8:12])
        yield data[:size]
        data = data[size:]


def base_offset(batch):
    return int.from_bytes(batch[:8])


def settings(values):
    """A hook that gives the topic these settings, without the test broker acting on them."""

    def rewrite(exchange):
        for config in exchange.response.results[0].configs:
            config.value = values.get(config.name, config.value)

    return rewrite


def deny_settings(exchange):
    (result,) = exchange.response.results
    result.error_code, result.configs = errors.TopicAuthorizationFailedError.errno, []


class Passage(socketserver.BaseRequestHandler):
    def handle(self):
        cluster, node = self.server.cluster, self.server.node
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.server.clients.append(self.request)
        with (
            suppress(OSError),
            socket.create_connection(("127.0.0.1", cluster.broker.port)) as broker,
            self.request.makefile("rb") as requests,
            broker.makefile("rb") as responses,
        ):

            def forward(request):
                broker.sendall(framed(request))
                if not (response := read_frame(responses)):
                    raise ConnectionError
                return response

            while request := read_frame(requests):
                self.request.sendall(framed(cluster.serve(node, request, forward)))


class Cluster:
    """Brokers are numbered from 1, and clients are given the address of the first alone."""

    def __init__(self, broker, size):
        self.broker = broker
        self.id, self.topic_id = "cluster", uuid.uuid4()
        self.leaders = {}
        """By partition. Broker 1 leads the others."""
        self.epochs = [(0, 0)]
        """Each leader epoch of every partition, with its first offset."""
        self.hooks = {}
        """By kind of request: called with each `Exchange`, whose response it may edit."""
        self.refuse_batch = lambda batch: None
        """May give the error with which a batch is refused, unwritten."""
        self.silent = set()
        self.asked = Counter()
        self._renamed = None
        self._changed = threading.Condition()
        self._is_closed = False
        self._servers, self._ports = {}, {}
        for node in range(1, size + 1):
            self.start(node)

    @property
    def connections(self):
        """How many the living brokers have accepted."""
        return sum(len(server.clients) for server in self._servers.values())

    def url(self, direct):
        return f"kafka://127.0.0.1:{self._ports[1]}/{topic_of(direct)}"

    def start(self, node):
        address = "127.0.0.1", self._ports.get(node, 0)
        server = socketserver.ThreadingTCPServer(address, Passage, bind_and_activate=False)
        server.allow_reuse_address = server.daemon_threads = True
        server.cluster, server.node, server.clients = self, node, []
        server.server_bind()
        server.server_activate()
        self._ports[node], self._servers[node] = server.server_address[1], server
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

    def kill(self, node):
        server = self._servers.pop(node)
        server.shutdown()
        server.server_close()
        for client in server.clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def elect(self, start, *, log=None):
        """Begin an epoch at `start`. With `log`, a pair of URLs, the second replaces the first."""
        if log:
            self._renamed = tuple(topic_of(url).encode() for url in log)
        earlier = [epoch for epoch in self.epochs if epoch[1] <= start]
        self.epochs = [*earlier, (self.epochs[-1][0] + 1, start)]

    def hold_until(self, condition):
        """For a hook. The condition is tried after each request, and when the cluster closes."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or condition(), PATIENCE)

    def close(self):
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for node in list(self._servers):
            self.kill(node)

    def serve(self, node, frame, forward):
        kind, version, serial = struct.unpack_from(">hhi", frame)
        with self._changed:
            self.asked[kind] += 1
            self._changed.notify_all()
        self.hold_until(lambda: node not in self.silent)
        if kind not in MESSAGES:
            self._call_hook(kind, Exchange(node, None, None))
            return forward(frame)

        def ask():
            names = self._renamed or (b"", b"")
            answer = forward(frame.replace(*names)).replace(*reversed(names))
            return MESSAGES[kind][1].decode(answer, version=version, header=True)

        request = MESSAGES[kind][0].decode(frame, version=version, header=True)
        if kind == FETCH:
            response = self._fetch(node, request, ask)
        elif kind == PRODUCE:
            response = self._refusal(request, version) or ask()
        else:
            response = ask()
            self._rewrite(kind, request, response)
        self._call_hook(kind, Exchange(node, request, response))
        response.with_header(correlation_id=serial)
        return bytes(response.encode(header=True))

    def _call_hook(self, kind, exchange):
        if hook := self.hooks.get(kind):
            hook(exchange)

    def _leader(self, partition):
        return self.leaders.get(partition, 1)

    def _rewrite(self, kind, request, response):
        if kind == METADATA:
            entry = MetadataResponse.MetadataResponseBroker
            response.brokers = [
                entry(node_id=node, host="127.0.0.1", port=self._ports[node], rack=None)
                for node in list(self._servers)
            ]
            response.cluster_id, response.controller_id = self.id, min(self._servers, default=1)
            for topic in response.topics:
                topic.topic_id = self.topic_id
                for each in topic.partitions:
                    each.leader_id = self._leader(each.partition_index)
                    each.leader_epoch = self.epochs[-1][0]
        elif kind == COORDINATOR:
            for each in response.coordinators or [response]:
                each.node_id = min(self._servers, default=1)
                each.port = self._ports[each.node_id]
        elif kind == EPOCH_END:
            (wanted,), (answer,) = request.topics[0].partitions, response.topics[0].partitions
            earlier = [epoch for epoch, _ in self.epochs if epoch <= wanted.leader_epoch]
            later = [start for epoch, start in self.epochs if epoch > wanted.leader_epoch]
            answer.error_code, answer.leader_epoch = 0, max(earlier, default=wanted.leader_epoch)
            answer.end_offset = min(later, default=2**40)

    def _fetch(self, node, request, ask):
        """Like Kafka, hold the request until there is a record or an error, or its time is up."""
        deadline = time.monotonic() + request.max_wait_ms / 1000
        believed = {p.partition: p.current_leader_epoch for p in request.topics[0].partitions}
        while True:
            found = answers(Exchange(node, request, response := ask()))
            for each in found:
                each.records = b"".join(map(self._stamped, batches(each.records)))
                if self._leader(each.partition_index) != node:
                    each.error_code, each.records = errors.NotLeaderForPartitionError.errno, b""
                elif believed[each.partition_index] not in (-1, self.epochs[-1][0]):
                    each.error_code, each.records = errors.FencedLeaderEpochError.errno, b""
            has_news = any(each.records or each.error_code for each in found)
            if has_news or self._is_closed or time.monotonic() >= deadline:
                return response
            with self._changed:
                self._changed.wait(0.02)

    def _stamped(self, batch):
        """The checksum does not cover the epoch."""
        epoch = max(epoch for epoch, start in self.epochs if start <= base_offset(batch))
        return batch[:12] + epoch.to_bytes(4) + batch[16:]

    def _refusal(self, request, version):
        (topic,) = request.topic_data
        if not (error := self.refuse_batch(bytes(topic.partition_data[0].records))):
            return None
        entry = ProduceResponse.TopicProduceResponse
        refused = [
            entry.PartitionProduceResponse(
                index=each.index, error_code=error.errno, base_offset=-1, version=version
            )
            for each in topic.partition_data
        ]
        topics = [entry(name=topic.name, partition_responses=refused, version=version)]
        return ProduceResponse(responses=topics, version=version)
