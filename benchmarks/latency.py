"""How soon an event can be queried, and how quickly queries are answered meanwhile."""

import http.client
import json
import multiprocessing
import time
from pathlib import Path

import numpy as np
from kafka import KafkaProducer

from benchmarks.daemon import check_snapshot, running, running_broker, scratch, wait_slowly
from benchmarks.graphs import real
from benchmarks.report import duration, row, spread, table
from tests.broker import topic_of
from tests.process import Process, nucleid

RATE, SECONDS, PACK = 1000, 40, 20


def main() -> None:
    nucleid("compile")
    table("Latency", "what", "samples", "mean", "p50", "p99", "most")
    with scratch() as folder:
        _steady(folder)
        _long_batch(folder)


def _row(what: str, seconds) -> None:
    row(what, f"{len(seconds):,}", *spread(seconds), duration(max(seconds)))


def _steady(folder: Path) -> None:
    sample = real("Enron")
    np.savetxt(folder / "edges.txt", sample.edges, "%d")
    with running_broker(folder) as broker:
        topic = broker.topic(1)  # One order, so that a count of events says which have arrived.
        nucleid("produce", folder / "edges.txt", topic, "--pack", 2000)
        flags = ["--snapshot-every", "10s", "--checkpoint-every", "10s"]
        with running(folder / "steady", topic, *flags) as daemon:
            daemon.wait_for(events=len(sample.edges))
            wait_slowly(lambda: daemon.status()["snapshot"])
            first, total = daemon.status()["snapshot"], len(sample.edges) + RATE * SECONDS
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                blocks = sample.pick(RATE * SECONDS // 2).reshape(-1, RATE, 2).tolist()
                sending = pool.apply_async(produce, (broker.servers, topic_of(topic), blocks))
                asked, answered, events = _query_until(daemon, sample.vertices, total)
                sent = sending.get()
            snapshots = daemon.status()["snapshot"] - first
            daemon.stop()
    check_snapshot(folder / "steady", "Enron")
    seen = answered[np.searchsorted(events, len(sample.edges) + 1 + np.arange(len(sent)))]
    _row(f"produce to queryable: Enron, {RATE:,} updates/s, {snapshots} snapshots", seen - sent)
    _row("a point query meanwhile", answered - asked)


def produce(servers: str, topic: str, blocks: list) -> np.ndarray:
    """Remove each block of edges, then put it back. Return when each event was due."""
    events = [
        {"op": op, "u": u, "v": v} for block in blocks for op in ("remove", "add") for u, v in block
    ]
    producer = KafkaProducer(bootstrap_servers=servers, linger_ms=0)
    producer.partitions_for(topic)
    due = time.monotonic() + np.arange(len(events)) / RATE
    # A record for each event would have the producer take half of one of the two cores.
    for end in range(PACK, len(events) + 1, PACK):
        time.sleep(max(0.0, due[end - 1] - time.monotonic()))
        producer.send(topic, json.dumps(events[end - PACK : end]).encode())
    producer.close()
    return due


def _query_until(daemon: Process, vertices: int, total: int) -> np.ndarray:
    """Rows: when each query was asked, when it was answered, and the events that it had seen."""
    connection = http.client.HTTPConnection(daemon.url.removeprefix("http://"))
    rng, samples, events = np.random.default_rng(1), [], 0
    while events < total:
        time.sleep(0.005)
        asked = time.monotonic()
        connection.request("GET", f"/v1/vertices?id={rng.integers(min(vertices, 1000))}")
        answer = json.loads(connection.getresponse().read())
        events = answer["as_of"]["events"] if "as_of" in answer else events
        samples.append((asked, time.monotonic(), events))
    return np.array(samples).T


def _long_batch(folder: Path) -> None:
    sample = real("facebook")
    picks = sample.pick(5000).tolist()
    with running(folder / "long", "-", "--snapshot-every", "1h") as daemon:
        daemon.ready().write("".join(f"{u} {v}\n" for u, v in sample.edges.tolist()))
        daemon.wait_for(events=len(sample.edges))
        wait_slowly(lambda: daemon.status()["snapshot"])
        latencies, lengths, total = [], [], len(sample.edges)
        for op in ("remove", "add") * 2:
            daemon.write(json.dumps([{"op": op, "u": u, "v": v} for u, v in picks]) + "\n")
            asked, answered, events = _query_until(daemon, sample.vertices, total + len(picks))
            assert set(events) - {0} == {total, total + len(picks)}
            daemon.wait_for(events=total + len(picks))
            total += len(picks)
            latencies += list(answered - asked)
            lengths.append(answered[-1] - asked[0])
        daemon.stop()
    check_snapshot(folder / "long", "facebook")
    _row(f"a point query during batches of {duration(np.mean(lengths))}: facebook", latencies)
