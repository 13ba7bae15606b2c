import pytest
from kafka import TopicPartition

from nucleid.connectors.kafka.reading import merge
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.core.base.events import ADD, REMOVE
from tests.broker import topic_of, wait_until
from tests.clock import ScriptedClock
from tests.connectors.kafka.read_back import path, stored


def test_reads_every_partition_with_or_without_keys(broker, reader):
    url = broker.topic()
    broker.send(url, path(0, 50) + [(edge, edge) for edge in path(50, 100)])
    read = reader(url)
    assert sum(read.source.lag({}).values()) == 100
    assert read.source.progress({}) == 0
    assert sorted(read.to_end().edges) == sorted(path(0, 100))
    assert read.source.lag(read.position) == {"0": 0, "1": 0, "2": 0}
    assert read.source.progress(read.position) == 1


def test_resumes_exactly_after_any_record(broker, reader):
    url = broker.topic()
    for partition in range(3):
        broker.send(url, path(2 * partition, 2 * partition + 2), partition=partition)
    edges, position = [], None
    for remaining in reversed(range(6)):
        read = reader(url, position).until_count(1, limit=1)
        assert (len(read.edges), read.lag) == (1, remaining)
        edges, position = edges + read.edges, read.position
    assert sorted(edges) == path(0, 6)
    assert reader(url, position).step() is None


def test_position_keeps_its_format(broker, reader):
    url = broker.topic(2)
    broker.send(url, [("k", "a b")], partition=1, timestamp_ms=4_000_000_000_000)
    read = reader(url).to_end()
    assert read.source.identity == f"kafka:{topic_of(url)}"
    assert read.position.pop("cluster_id")
    if broker.external:  # The test broker gives neither.
        read.position.pop("topic_id", None)
        read.position.pop("epochs", None)
    assert read.position.pop("mapping") == {}
    assert read.position == {"offsets": {"0": 0, "1": 1}, "marks": {"1": [0, 4175404862]}}


def test_stops_at_the_end_that_it_saw_at_the_start(broker, reader):
    url = broker.topic(1)
    broker.send(url, path(0, 3))
    read = reader(url)
    broker.send(url, path(3, 6))
    assert read.to_end().edges == path(0, 3)
    assert reader(url, read.position).to_end().edges == path(3, 6)


def test_bad_records_are_rejected_once_with_their_place(broker, reader):
    url = broker.topic(1)
    bad = [b"{not json", b"\xff\xfe x", b"", b"[" * 100_000]
    broker.send(url, ["a b", *bad, "b c"])
    read = reader(url).to_end()
    assert read.edges == ["a b", "b c"]
    assert [(reject.where, reject.record) for reject in read.rejects] == [
        (f"partition 0 offset {offset}", record) for offset, record in enumerate(bad, start=1)
    ]
    assert reader(url, read.position).to_end().rejects == []


def test_record_time_stands_in_for_a_missing_ts(broker, reader):
    url = broker.topic(1, configs={"retention.ms": "-1"})
    broker.send(url, ["a b", '{"u": "b", "v": "c", "ts": 5}'], timestamp_ms=1234)
    assert reader(url).to_end().events.times == [1_234_000, 5_000_000]


def test_a_tombstone_removes_the_edge_that_its_key_names(broker, reader):
    url = broker.topic(1)
    good = ['["a b","c"]', "x y", "[7, 18446744073709551616]"]
    bad = ["solo", "a b c", '["a"]', '["a",1.5]', '["a",null]', '{"id": 7}', b"\xff \xfe"]
    broker.send(url, ['{"from": "x", "to": "y"}'] + [(key, None) for key in good + bad])
    read = reader(url, decode=DecodeOptions(fields={"u": "from", "v": "to"})).to_end()
    assert read.events.ops == [ADD, REMOVE, REMOVE, REMOVE]
    assert read.events.us == ["x", "a b", "x", "7"]
    assert read.events.vs == ["y", "c", "y", "18446744073709551616"]
    assert len(read.rejects) == len(bad)
    assert read.rejects[0].record == b"solo"


@pytest.mark.parametrize("follow", [False, True])
@pytest.mark.parametrize("last", ["commit", "abort"])
def test_lag_reaches_zero_past_markers_and_aborted_records(broker, reader, last, follow):
    url = broker.topic(1)
    outcomes = ["abort", "commit", last]
    with broker.producer(transactional_id=topic_of(url)) as producer:
        producer.init_transactions()
        for outcome, edge in zip(outcomes, path(0, 3), strict=True):
            producer.begin_transaction()
            producer.send(topic_of(url), edge.encode()).get(60)
            getattr(producer, f"{outcome}_transaction")()
    read = reader(url, follow=follow)
    read.until(lambda: read.lag == 0 and (follow or read.ended))
    assert read.edges == (["1 2", "2 3"] if last == "commit" else ["1 2"])


def test_interleaved_transactions_resume_from_any_record(broker, reader):
    url = broker.topic(1)
    topic = topic_of(url)
    # New producers each turn: unlike Kafka, the test broker reports aborts that ended before the
    # fetched offset, which hides that producer's later commits from any client.
    for turn in range(3):
        with (
            broker.producer(transactional_id=f"{topic}-{turn}-kept") as kept,
            broker.producer(transactional_id=f"{topic}-{turn}-dropped") as dropped,
        ):
            for producer in (kept, dropped):
                producer.init_transactions()
                producer.begin_transaction()
            for edge in path(2 * turn, 2 * turn + 2):
                dropped.send(topic, b"never applied").get(60)
                kept.send(topic, edge.encode()).get(60)
            dropped.abort_transaction()
            kept.commit_transaction()
    read = reader(url, follow=True)
    for count in range(1, 7):
        read.until_count(count, limit=1)
        rest = reader(url, read.position, follow=True).until_count(6 - count)
        assert read.edges + rest.edges == path(0, 6)


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_reads_compressed_records(broker, reader, codec):
    url = broker.topic(1)
    with broker.producer(compression_type=codec, linger_ms=50) as producer:
        for edge in path(0, 500):
            producer.send(topic_of(url), edge.encode(), headers=[("trace", b"1")])
    assert reader(url).to_end().edges == path(0, 500)


def test_an_open_transaction_is_not_waited_for(broker, reader):
    url = broker.topic(1)
    broker.send(url, ["a b"])
    with broker.producer(transactional_id=topic_of(url)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic_of(url), b"b c").get(60)
        read = reader(url).to_end()
        assert (read.edges, read.lag) == (["a b"], 0)
        producer.commit_transaction()
    assert reader(url, read.position, follow=True).until_count(1).edges == ["b c"]


def test_records_behind_an_open_transaction_are_lag(broker, reader, monkeypatch):
    clock, url = ScriptedClock(monkeypatch, merge), broker.topic(1)
    broker.send(url, ["a b"])
    read = reader(url, follow=True).until_count(1)
    with broker.producer(transactional_id=topic_of(url)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic_of(url), b"b c").get(60)
        broker.send(url, ["c d"])
        assert reader(url, read.position, follow=True).source.lag(read.position) == {"0": 2}
        read.until(lambda: read.lag == 2).step()
        assert (read.edges, read.source.warnings()) == (["a b"], {})
        clock.advance(61)
        assert "from offset 1 on" in read.until(read.source.warnings).warning("open_transaction")
        producer.commit_transaction()
    assert read.until(lambda: read.lag == 0).edges == ["a b", "b c", "c d"]
    assert not read.source.warnings()


def test_compaction_is_neither_loss_nor_a_new_topic(broker, reader):
    eager = {"cleanup.policy": "compact", "segment.ms": "10", "min.cleanable.dirty.ratio": "0.01"}
    url = broker.topic(1, configs=eager)
    broker.send(url, [("kept", "x y"), ("a b", "a b")])
    position = reader(url).to_end().position

    def is_compacted():
        broker.send(url, [("a b", "- a b")])
        return not {1, 2} & {record.offset for record in stored(broker, url)}

    wait_until(is_compacted, "compaction")
    resumed, fresh = reader(url, position).to_end(), reader(url).to_end()
    assert set(resumed.events.ops) == {REMOVE}
    assert fresh.edges[0] == "x y"
    assert resumed.lag == fresh.lag == 0


def test_an_emptied_partition_has_no_lag(broker, reader):
    url = broker.topic(2)
    broker.send(url, path(0, 5), partition=0)
    broker.send(url, ["a b"], partition=1)
    earlier = reader(url).to_end()
    broker.delete_records(url, 0, before=5)
    fresh = reader(url).to_end()
    assert (fresh.edges, fresh.lag) == (["a b"], 0)
    assert reader(url, earlier.position).step() is None


def test_added_partitions_are_read_from_their_start(broker, reader):
    url = broker.topic(1)
    broker.send(url, ["a b"])
    read = reader(url, follow=True).until_count(1)
    before = read.position
    broker.add_partitions(url, total=2)
    broker.send(url, path(0, 3), partition=1)
    assert read.until_count(4).edges == ["a b", *path(0, 3)]
    assert reader(url, before).to_end().edges == path(0, 3)


def test_partitions_merge_by_record_time_across_many_fetches(broker, reader):
    url = broker.topic(configs={"retention.ms": "-1"})
    with broker.producer(batch_size=1000, linger_ms=50) as producer:
        for time, edge in enumerate(path(0, 3000), start=1):
            skewed = 0 if time % 10 else 1 + time // 2000
            producer.send(topic_of(url), edge.encode(), partition=skewed, timestamp_ms=time)
    small_fetches = {"max_partition_fetch_bytes": 2000}
    assert reader(url, client=small_fetches).to_end().edges == path(0, 3000)


def test_partitions_with_equal_times_take_turns(broker, reader):
    url = broker.topic(2, configs={"retention.ms": "-1"})
    for partition in range(2):
        broker.send(url, path(0, 10), partition=partition, timestamp_ms=1)
    assert reader(url).until_count(10, limit=10).position["offsets"] == {"0": 5, "1": 5}


def test_the_group_follows_checkpoints_but_is_never_obeyed(broker, reader):
    url = broker.topic(1)
    group, partition = topic_of(url), TopicPartition(topic_of(url), 0)

    def committed():
        with broker.admin() as admin:
            found = admin.list_group_offsets(group)[group].get(partition)
            return found and found.offset

    broker.send(url, path(0, 5))
    read = reader(url, group=group).until_count(2, limit=2)
    read.source.commit(read.position)
    read.to_end()
    assert wait_until(committed) == 2
    read.source.commit(read.position)
    read.source.close()
    assert committed() == 5
    assert reader(url, group=group).to_end().edges == path(0, 5)
