"""`nucleid produce` and `nucleid run` through a real broker."""

import json
import random
import time
from itertools import combinations

import pytest
from kafka import KafkaConsumer, TopicPartition

from tests.broker import topic_of, wait_until
from tests.datasets import DATA, snap_rows
from tests.process import (
    assert_exact,
    counts,
    edges_in,
    export,
    nucleid,
    refusal,
    rows,
    run_to_end,
)
from tests.streams import churn, json_lines, modelled

CLIQUE = [f"{u} {v}" for u, v in combinations("abcde", 2)]


def messages_with_removals():
    if not (DATA / "CollegeMsg.txt.gz").exists():
        return churn(1, 20_000, vertices=600)
    rng, events = random.Random(1), []
    for u, v, _ in snap_rows("CollegeMsg.txt.gz"):
        events.append({"op": "add", "u": u, "v": v})
        if rng.random() < 0.1:
            earlier = rng.choice(events)
            events.append({"op": "remove", "u": earlier["v"], "v": earlier["u"]})
    return events


def read_topic(broker, url):
    """The (key, value) of every record in a topic of one partition."""
    consumer = KafkaConsumer(bootstrap_servers=broker.servers, auto_offset_reset="earliest")
    try:
        consumer.assign([partition := TopicPartition(topic_of(url), 0)])
        end, records = consumer.end_offsets([partition])[partition], []
        while len(records) < end:
            records += consumer.poll(1000).get(partition, [])
    finally:
        consumer.close()
    return [(record.key, json.loads(record.value)) for record in records]


@pytest.mark.long
def test_adds_and_removes_over_three_partitions_end_exact_with_no_lag(broker, start, file_of, data):
    events, topic = messages_with_removals(), broker.topic(3)
    daemon = start("run", topic, "--data-dir", data).ready()
    nucleid("produce", file_of(json_lines(events)), topic)
    daemon.wait_for(events=len(events), lag=0)
    metrics = daemon.metrics()
    assert [metrics["nucleid_lag_records", str(partition)] for partition in range(3)] == [0, 0, 0]
    daemon.stop()
    edges, outcomes = modelled(events)
    assert_exact(data, edges, export)
    assert outcomes.items() <= counts(data).items()
    with broker.admin() as admin:
        committed = admin.list_group_offsets("nucleid")["nucleid"]
    assert len(committed) == 3
    assert sum(each.offset for each in committed.values()) == len(events)


def test_the_daemon_outlives_a_broker_restart(broker, start, data):
    topic = broker.topic(3)
    broker.send(topic, CLIQUE[:5])
    daemon = start("run", topic, "--data-dir", data)
    daemon.wait_for(events=5)
    broker.stop()
    daemon.wait(lambda: daemon.metrics()["nucleid_source_up"] == 0)
    assert daemon.get("/readyz").status_code == 503
    assert daemon.get("/healthz").status_code == 200
    broker.start()
    broker.send(topic, CLIQUE[5:])
    daemon.wait_for(events=10, edges=10, lag=0)
    daemon.ready().stop()


@pytest.mark.long
def test_lost_records_stop_the_daemon_until_the_loss_is_accepted(broker, data):
    topic = broker.topic(1)
    broker.send(topic, CLIQUE[:3])
    run_to_end(topic, data)
    broker.send(topic, CLIQUE[3:])
    broker.delete_records(topic, 0, 7)
    line = refusal("run", topic, "--data-dir", data, "--exit-at-end")
    assert "4 records" in line
    assert "--accept-data-loss" in line
    run_to_end(topic, data, "--accept-data-loss")
    assert counts(data)["events"] == 6


def test_tombstones_remove_and_record_times_drive_the_window(broker, data):
    topic = broker.topic(1)
    now = int(time.time() * 1000)
    broker.send(topic, ["old one"], timestamp_ms=now - 100_000)
    broker.send(topic, ["a b", "b c", ("a b", None)], timestamp_ms=now)
    run_to_end(topic, data, "--window", "1m")
    assert edges_in(data) == {("b", "c")}


@pytest.mark.long
def test_published_changes_rebuild_the_tables(broker, file_of, data):
    events, out = churn(4, 900), broker.topic(1)
    flags = ["--publish", out, "--publish-changes", "--replay-step", "5m"]
    run_to_end(file_of(json_lines(events[:500])), data, *flags)
    run_to_end(file_of(json_lines(events)), data, *flags)
    records, mirror = read_topic(broker, out), {}
    assert len({key for key, _ in records}) == len(records)
    for _, value in records:
        if value["type"] in ("vertex", "edge"):
            subject = (value["id"],) if value["type"] == "vertex" else (value["u"], value["v"])
            numbers = [value.get(name) for name in ("core", "truss", "lambda_lower")]
            assert mirror.get(subject) != numbers
            mirror[subject] = None if value["removed"] else numbers
    assert {subject: numbers for subject, numbers in mirror.items() if numbers} == {
        **{(row["id"],): [row["core"], None, None] for row in rows(data, "vertices")},
        **{(e["u"], e["v"]): [None, e["truss"], e["lambda_lower"]] for e in rows(data, "edges")},
    }
    announced = [value for _, value in records if value["type"] == "snapshot"]
    assert [value["snapshot"] for value in announced] == list(range(1, len(announced) + 1))
    assert announced[-1]["manifest"]["counts"] == counts(data)
    assert sum(value["records"] + 1 for value in announced) == len(records)
    assert any(value["type"] == "story" for _, value in records)


@pytest.mark.long
def test_the_checkpoint_does_not_pass_output_that_was_not_delivered(broker, file_of, data):
    source = file_of("\n".join([*CLIQUE, "{oops", ""]))
    out, dead = broker.url(), broker.url()
    flags = ["--data-dir", data, "--exit-at-end", "--publish", out, "--dead-letter-topic", dead]
    for missing in (out, dead):
        assert topic_of(missing) in refusal("run", source, *flags, status=75)
        broker.topic(1, url=missing)
    log = nucleid("run", source, *flags).stderr
    assert "recovered" not in log
    assert [value["snapshot"] for _, value in read_topic(broker, out)][-1] == 1
    [(_, letter)] = wait_until(lambda: read_topic(broker, dead))
    assert (letter["position"], letter["record"]) == ("line 11", "{oops")


def test_operators_see_a_partial_start_an_open_transaction_and_refused_output(broker, start, data):
    topic, small = broker.topic(1), {"max.message.bytes": "600"}
    out, dead = broker.topic(1, configs=small), broker.topic(1, configs=small)
    broker.send(topic, ["gone away", *CLIQUE, "{" + "oops" * 500])
    broker.delete_records(topic, 0, 1)
    with broker.producer(transactional_id=topic_of(topic)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic_of(topic), b"x y").get(60)
        flags = ["--data-dir", data, "--publish", out, "--dead-letter-topic", dead]
        daemon = start("run", topic, *flags, "--checkpoint-every", "0.1s")
        daemon.wait_for(edges=10, rejected=1, lag=1)
        producer.commit_transaction()
    daemon.wait_for(edges=11, lag=0)
    daemon.wait(lambda: daemon.status()["refused_output"]["shrunk"] >= 2)
    metrics, warnings = daemon.ready().metrics(), daemon.status()["warnings"]
    assert list(warnings) == ["partial_start"]
    assert metrics["nucleid_source_warning", "partial_start"] == 1
    assert metrics["nucleid_source_warning", "lost_tombstones"] == 0
    assert metrics["nucleid_refused_output_records_total", "shrunk"] >= 2
    daemon.stop()
    assert daemon.log.count(warnings["partial_start"]) == 1
    _, announcement = read_topic(broker, out)[-1]
    assert (announcement["type"], announcement["truncated"]) == ("snapshot", True)
    assert read_topic(broker, dead)[0][1]["position"] == "partition 0 offset 11"


def test_an_announcement_counts_only_the_records_that_arrive(broker, file_of, data):
    out = broker.topic(1, configs={"max.message.bytes": "600"})
    shrinks, never_fits = "s" * 300, "n" * 700
    source = file_of(f"a {shrinks}\na {never_fits}\n")
    run_to_end(source, data, "--publish", out, "--publish-changes")
    *details, (_, announcement) = read_topic(broker, out)
    assert announcement["records"] == len(details) == 3
    assert {json.loads(key)[-1]: value.get("truncated") for key, value in details} == {
        "a": None,
        shrinks: True,
    }


def test_secrets_reach_no_log_status_or_file(broker, start, data):
    secret = "hunter2-very-secret"
    flags = ["--kafka-security-protocol", "SASL_PLAINTEXT", "--kafka-username", "ana"]
    topic = broker.topic(1)
    broker.stop()
    daemon = start(
        *("run", topic, "--data-dir", data, "--log-level", "debug", *flags),
        env={"NUCLEID_KAFKA_PASSWORD": secret},
    )
    daemon.wait(lambda: daemon.metrics().get("nucleid_source_up") == 0)
    shown = daemon.get("/v1/status").text + daemon.get("/metrics").text
    daemon.stop()
    assert secret not in shown + daemon.log
    assert not any(
        secret.encode() in path.read_bytes() for path in data.rglob("*") if path.is_file()
    )
