"""Runs the recipes of docs/kafka.md as they are written, with stand-ins for their hosts."""

import json
import re
import shlex
import shutil
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.broker import Broker, broker
from tests.bucket import bucket, endpoint
from tests.connectors.kafka.gate import gate_before
from tests.connectors.kafka.read_back import stored
from tests.encodings import Writer
from tests.follows import Follows, records
from tests.process import assert_exact, compiled, counts, edges_in, nucleid
from tests.services import Registry, TokenServer, certificate

__all__ = ["broker", "bucket", "compiled", "endpoint"]

pytestmark = pytest.mark.long

MANUAL = (Path(__file__).parents[1] / "docs" / "kafka.md").read_text()
SECRET, DATA = "correct-horse", Path("nucleid-data")


class Kitchen:
    """The current folder, with a broker and a certificate that is trusted as a public one is."""

    def __init__(self, broker, resources):
        self.broker, self.keep = broker, resources.enter_context
        self.tls, authority = certificate(Path.cwd())
        shutil.copy(authority, "ca.pem")
        self.hosts = {"localhost:9092": broker.servers}
        self.env = {"SSL_CERT_FILE": str(authority), "AWS_EC2_METADATA_DISABLED": "true"}

    def topic(self, name, content, **options):
        url = self.broker.topic(1, url=f"kafka://{self.broker.servers}/{name}")
        self.broker.send(url, content, **options)
        return url

    def cook(self, title):
        section = MANUAL.split(f"# {title}\n")[1].split("\n#")[0]
        for kind, block in re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL):
            if kind == "toml":
                Path("nucleid.toml").write_text(block)
                continue
            *exports, command = block.replace("\\\n", " ").splitlines()
            self.env |= {re.fullmatch(r"export (\w+)=\.\.\.", line)[1]: SECRET for line in exports}
        for host, stand_in in self.hosts.items():
            command = command.replace(host, stand_in)
        assert set(re.findall(r"(?:kafka|https?)://([^:/]+)", command)) == {"127.0.0.1"}
        flags = "--exit-at-end", "--analyses", "none"
        assert SECRET not in nucleid(*shlex.split(command)[1:], *flags, env=self.env).stderr


@pytest.fixture
def kitchen(broker, compiled, tmp_path, monkeypatch):
    if broker.external:
        pytest.skip("uses fixed topic names and proxies, which NUCLEID_TEST_KAFKA does not allow")
    monkeypatch.chdir(tmp_path)
    with ExitStack() as resources:
        yield Kitchen(broker, resources)


def test_debezium(kitchen):
    table, writer = Follows(1), Writer(kitchen.keep(closing(Registry())))
    kitchen.topic("db.public.follows", records(table.changes(200), writer, "wrapped"))
    kitchen.cook("Debezium")
    assert_exact(DATA, table.edges())


def test_schema_registry_with_all_three_formats(kitchen):
    table, registry = Follows(2), kitchen.keep(closing(Registry(kitchen.tls)))
    registry.login, kitchen.hosts["https://registry:8081"] = ("nucleid", SECRET), registry.url
    writer = Writer(
        registry, {"basic.auth.user.info": f"nucleid:{SECRET}", "ssl.ca.location": "ca.pem"}
    )
    formats = "avro", "protobuf", "json-schema"
    kitchen.topic(
        "follows", [r for each in formats for r in records(table.changes(70), writer, each)]
    )
    del kitchen.env["SSL_CERT_FILE"]
    kitchen.cook("Schema Registry")
    assert_exact(DATA, table.edges())


def test_several_topics(kitchen):
    follows = ({"follower_id": u, "followee_id": v} for u, v in ("ab", "ba", "bc"))
    kitchen.topic("follows", map(json.dumps, follows))
    kitchen.topic("unfollows", (json.dumps({"who": u, "whom": v}) for u, v in ("ab", "bc")))
    kitchen.cook("Several topics")
    assert edges_in(DATA) == {("a", "b")}


def test_where_to_start(kitchen):
    now, hour = time.time_ns() // 10**6, 3_600_000
    url = kitchen.topic("edges", ["a b"], timestamp_ms=now - 5 * hour)
    kitchen.broker.send(url, ["b c"], timestamp_ms=now - 3 * hour)
    kitchen.broker.send(url, ["c d"], timestamp_ms=now - 2 * hour - 1)
    kitchen.cook("Where to start")
    assert (edges_in(DATA), counts(DATA)["records"]) == ({("b", "c"), ("c", "d")}, 2)


def test_copies_in_an_object_store(kitchen, bucket):
    url, kitchen.hosts["s3://bucket/graph"] = kitchen.topic("edges", ["a b"]), bucket
    kitchen.cook("Copies in an object store")
    shutil.rmtree(DATA)
    kitchen.broker.send(url, ["b c"])
    kitchen.broker.delete_records(url, 0, 1)
    kitchen.cook("Copies in an object store")
    assert edges_in(bucket) == {("a", "b"), ("b", "c")}


def test_oauth(kitchen):
    issuer = kitchen.keep(closing(TokenServer("nucleid", SECRET, kitchen.tls)))
    gate = kitchen.keep(gate_before(kitchen.broker.port, kitchen.tls, admits=issuer.admits))
    kitchen.hosts |= {"broker:9093": gate, "https://login:8443": issuer.url}
    kitchen.topic("edges", ["a b"])
    kitchen.cook("OAuth")
    assert edges_in(DATA) == {("a", "b")} and issuer.scopes == ["kafka"]


def test_msk(kitchen):
    gate = gate_before(kitchen.broker.port, kitchen.tls, admits=lambda sent: b"Bearer aHR0" in sent)
    kitchen.hosts["broker:9098"] = kitchen.keep(gate)
    kitchen.env |= {"AWS_ACCESS_KEY_ID": "AKIAMADEUP", "AWS_SECRET_ACCESS_KEY": SECRET}
    kitchen.env["AWS_REGION"] = "eu-west-1"
    kitchen.topic("edges", ["a b"])
    kitchen.cook("Amazon MSK")
    assert edges_in(DATA) == {("a", "b")}


def test_output_to_another_cluster(kitchen, tmp_path_factory):
    other = kitchen.keep(closing(Broker(tmp_path_factory.mktemp("other"))))
    other.start()
    url = other.topic(1, url=f"kafka://{other.servers}/graph")
    gate = gate_before(other.port, kitchen.tls, "publisher", SECRET)
    kitchen.hosts["broker:9093"] = kitchen.keep(gate)
    kitchen.topic("edges", ["a b"])
    kitchen.cook("Output to another cluster")
    assert [json.loads(record.value)["type"] for record in stored(other, url)] == ["snapshot"]
