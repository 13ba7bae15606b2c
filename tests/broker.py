"""A real broker process for tests. Import the `broker` fixture into a conftest.py to use it.

`NUCLEID_TEST_KAFKA=HOST:PORT` runs the same tests against a cluster of your own instead.
"""

import os
import socket
import subprocess
import time
import uuid
from contextlib import closing
from importlib.resources import files

import pytest
from kafka import KafkaAdminClient, KafkaProducer, TopicPartition

PATIENCE = 60


def wait_until(condition, what="the condition"):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def topic_of(url):
    return url.rpartition("/")[2]


class Broker:
    """Topics are named by their kafka:// URL throughout."""

    def __init__(self, folder, external=None):
        self.external = external
        self.port = free_port()
        self.servers = external or f"127.0.0.1:{self.port}"
        self._folder = folder
        self._process = None
        self._urls = set()

    def start(self):
        """Start, or start again on the same port with the same data."""
        binary = files("noida_db") / "noida-db"
        if not os.access(binary, os.X_OK):
            binary.chmod(0o755)
        command = [binary, "start", "--only", "kafka", "--host", "127.0.0.1"]
        command += ["--kafka-port", str(self.port), "--data-dir", self._folder / "data"]
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(self._listens, "the broker to listen")

    def stop(self):
        """Stop gently: this broker loses acknowledged writes when it is killed."""
        if self.external:
            pytest.skip("stops the broker, which NUCLEID_TEST_KAFKA does not allow")
        self._process.terminate()
        self._process.wait(PATIENCE)

    def close(self):
        if self.external:
            with self.admin() as admin:
                admin.delete_topics([topic_of(url) for url in self._urls], raise_errors=False)
        else:
            self._process.kill()
            self._process.wait()

    def url(self):
        """The URL of a topic that does not exist yet."""
        url = f"kafka://{self.servers}/nucleid-test-{uuid.uuid4().hex[:12]}"
        self._urls.add(url)
        return url

    def topic(self, partitions=3, *, url=None, configs=None):
        url = url or self.url()
        layout = {"num_partitions": partitions, "replication_factor": 1, "configs": configs or {}}
        with self.admin() as admin:
            admin.create_topics({topic_of(url): layout}, wait_for_metadata=True)
        return url

    def send(self, url, records, *, partition=None, timestamp_ms=None):
        """Append values or (key, value) pairs, as text or bytes, and wait until they are stored."""
        with self.producer() as producer:
            futures = []
            for record in records:
                parts = record if isinstance(record, tuple) else (None, record)
                key, value = (part.encode() if isinstance(part, str) else part for part in parts)
                futures.append(
                    producer.send(
                        topic_of(url), value, key, partition=partition, timestamp_ms=timestamp_ms
                    )
                )
            for future in futures:
                future.get(PATIENCE)

    def delete_topic(self, url):
        with self.admin() as admin:
            admin.delete_topics([topic_of(url)])
            wait_until(lambda: topic_of(url) not in admin.list_topics(), "the topic to go")

    def delete_records(self, url, partition, before):
        with self.admin() as admin:
            admin.delete_records({TopicPartition(topic_of(url), partition): before})

    def add_partitions(self, url, total):
        with self.admin() as admin:
            admin.create_partitions({topic_of(url): total})

    def admin(self):
        return KafkaAdminClient(bootstrap_servers=self.servers)

    def producer(self, **settings):
        return KafkaProducer(bootstrap_servers=self.servers, **settings)

    def _listens(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def broker(tmp_path_factory):
    """Each test gets a process of its own, so it may stop it, and workers never meet."""
    external = os.environ.get("NUCLEID_TEST_KAFKA")
    broker = Broker(tmp_path_factory.mktemp("broker"), external)
    with closing(broker):
        if not external:
            broker.start()
        yield broker
