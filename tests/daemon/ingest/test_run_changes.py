"""The daemon on a table's changes, in each encoding, through kills and outages."""

import json
import time

import pytest

from tests.broker import topic_of
from tests.encodings import Writer, envelope
from tests.follows import Follows, records
from tests.process import assert_exact, counts, edges_in, nucleid, refusal, run_to_end
from tests.services import registry

__all__ = ["registry"]

pytestmark = pytest.mark.long

PLAIN = {"envelope": ("json", "wrapped"), "flattened": ("__op", "__deleted")}
"""Each changes its form halfway, as the others change their schema."""
QUICK = "--checkpoint-every", "50ms", "--analyses", "none"


@pytest.mark.parametrize("encoding", [*PLAIN, "avro", "protobuf", "json-schema"])
def test_a_random_history_is_exact_through_kills(broker, registry, start, data, encoding):
    url, table, sent = broker.topic(3 if encoding == "flattened" else 1), Follows(encoding), 0
    flags = QUICK + (() if encoding in PLAIN else ("--schema-registry", registry.url))

    def send(count, version):
        changes = table.changes(count, moves=encoding != "flattened")
        form = PLAIN[encoding][version - 1] if encoding in PLAIN else encoding
        batch = list(records(changes, Writer(registry), form, version))
        broker.send(url, batch)
        return len(batch)

    for version in (1, 2):
        sent += send(300, version)
        daemon = start("run", url, "--data-dir", data, *flags).ready()
        daemon.wait_for(records=sent)
        daemon.wait(lambda d=daemon: any(path.stat().st_size > 3000 for path in data.glob("*/*t")))
        sent += send(200, version)
        daemon.kill()
    log = run_to_end(url, data, *flags).stderr
    assert_exact(data, table.edges())
    assert (counts(data)["records"], counts(data)["rejected"]) == (sent, 0)
    assert "recovered" in log and "WARNING" not in log
    assert any((v, u) in table.rows for u, v in table.rows)


def test_an_outage_of_the_registry_loses_nothing(broker, registry, start, data):
    url, table, flags = broker.topic(1), Follows(1), (*QUICK, "--schema-registry", registry.url)
    first, second = (list(records(table.changes(300), Writer(registry), "avro", v)) for v in (1, 2))
    broker.send(url, first)
    daemon = start("run", url, "--data-dir", data, *flags).ready()
    daemon.wait_for(records=len(first))
    registry.close()
    broker.send(url, second)
    for is_restarted in (False, True):
        if is_restarted:
            daemon.kill()
            daemon = start("run", url, "--data-dir", data, *flags)
        daemon.wait(lambda d=daemon: "schema registry" in str(d.status()["problems"]))
        assert daemon.get("/readyz").status_code == 503
        assert daemon.status()["rejected"] == 0
    registry.start()
    daemon.wait_for(records=len(first) + len(second), lag=0, rejected=0, problems=[])
    daemon.stop()
    assert_exact(data, table.edges())


def test_a_run_that_lacked_the_registry_loses_nothing_either(broker, registry, data):
    url, table = broker.topic(1), Follows(2)
    broker.send(url, records(table.changes(50), Writer(registry), "avro"))
    assert "--schema-registry URL" in refusal("run", url, "--data-dir", data, "--exit-at-end")
    run_to_end(url, data, "--schema-registry", registry.url)
    assert_exact(data, table.edges())


def test_a_truncate_empties_the_graph_from_a_file_and_through_produce(broker, file_of, data):
    old, new = Follows(3), Follows(4, users=8)
    history = [*old.changes(200), ("t", None, None), *new.changes(100)]
    file = file_of("".join(json.dumps(envelope(*each)) + "\n" for each in history), "follows.jsonl")
    nucleid("produce", file, url := broker.topic(3))
    for name, source in ("file", file), ("topic", url):
        run_to_end(source, data / name)
        assert_exact(data / name, new.edges())


def test_follows_and_unfollows_are_exact_through_kills(broker, start, data, file_of):
    follows, unfollows, table, sent = broker.topic(2), broker.topic(3), Follows(5), []
    settings = f"""
        [topics.{topic_of(follows)}]
        field = {{ u = "follower_id", v = "followee_id" }}
        [topics.{topic_of(unfollows)}]
        field = {{ u = "who", v = "whom" }}
        default-op = "remove_directed"
    """
    source, began = f"{follows},{topic_of(unfollows)}", time.time_ns() // 10**6
    flags = *QUICK, "--config", file_of(settings, "nucleid.toml")

    def send(count):
        with broker.producer() as producer:
            for op, before, after in table.changes(count, moves=False):
                value = after or {"who": before["follower_id"], "whom": before["followee_id"]}
                topic, ms = topic_of(unfollows if op == "d" else follows), began + len(sent)
                sent.append(
                    producer.send(topic, json.dumps(value).encode(), timestamp_ms=ms).get(60)
                )

    for _ in range(2):
        send(100)
        daemon = start("run", source, "--data-dir", data, *flags).ready()
        send(150)
        daemon.wait(lambda d=daemon: d.status()["records"] > len(sent) - 100)
        assert f"{topic_of(unfollows)}:2" in daemon.status()["lag_by_partition"]
        daemon.kill()
    run_to_end(source, data, *flags)
    assert_exact(data, table.edges())
    assert counts(data)["records"] == len(sent)
    assert "topic settings" in refusal("run", source, "--data-dir", data)


def test_a_start_at_the_newest_record_outlasts_a_kill_before_any_event(broker, start, data):
    url, flags = broker.topic(2), ("--start-from", "newest")
    broker.send(url, ["a b"])
    start("run", url, "--data-dir", data, *flags).ready().kill()
    broker.send(url, ["b c"])
    run_to_end(url, data, *flags)
    assert edges_in(data) == {("b", "c")}
