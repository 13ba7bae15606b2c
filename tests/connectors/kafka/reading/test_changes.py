"""Debezium's records in a topic, where keys and tombstones come into it."""

import json

import pytest
from confluent_kafka.schema_registry import header_schema_id_serializer

from nucleid.connectors.kafka.reading.payloads import Payloads
from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.registry.framing import FramedRecords
from nucleid.connectors.registry.options import RegistryOptions
from nucleid.core.base.events import ADD, NO_TIME, REMOVE_DIRECTED, REMOVE_POST, Events
from tests.broker import topic_of
from tests.encodings import Writer, envelope, envelope_type
from tests.services import registry

__all__ = ["registry"]

ENDS = {"follower_id": 1, "followee_id": 2}
ROW, ID = {"id": 7} | ENDS, {"id": 7}
UNLINK = (REMOVE_DIRECTED, "1", "2")


def text(value):
    return None if value is None else json.dumps(value).encode()


def decoded(*records, **options):
    payloads, events = Payloads(DecodeOptions(**options), FramedRecords(None)), Events()
    for key, value in records:
        payloads.decode(text(key), text(value), events, NO_TIME)
    return list(zip(events.ops, events.us, events.vs, strict=True)), payloads.changes.doubt


@pytest.mark.parametrize("key", [ID, {"schema": {}, "payload": ID}, 7, "Struct{id=7}", None])
def test_the_tombstone_after_a_delete_is_no_error(key):
    assert decoded((key, envelope("d", ROW)), (key, None)) == ([UNLINK], None)


@pytest.mark.parametrize("key", [ENDS, {"schema": {}, "payload": ENDS}])
def test_an_object_key_names_an_edge(key):
    assert decoded((key, None)) == ([UNLINK], None)
    fields = {"u": "followee_id", "v": "follower_id"}
    assert decoded((key, ENDS), (key, None), fields=fields)[0][1] == (REMOVE_DIRECTED, "2", "1")


@pytest.mark.parametrize("u, v", [("caller", "callee"), ("node1", "node2"), ("Source", "Target")])
def test_a_key_is_read_by_the_same_names_as_its_plain_value(u, v):
    row = {v: 2, u: 1}
    assert decoded((row, row), (row, None))[0] == [(ADD, "1", "2"), UNLINK]


def test_a_key_of_the_two_ends_needs_no_old_row():
    update, delete = envelope("u", None, ROW), envelope("d", None)
    assert decoded((ENDS, update), (ENDS, delete)) == ([UNLINK, (ADD, "1", "2"), UNLINK], None)


def test_a_tombstone_that_is_the_only_word_of_a_delete_is_not_dropped_quietly():
    with pytest.raises(RecordError, match=r"handling\.mode=rewrite"):
        decoded((ID, ROW | {"__op": "c"}), (ID, None))


@pytest.mark.parametrize("blank", [None, 0, ""])
def test_a_key_of_one_end_does_not_make_the_other_a_vertex(blank):
    before = {"follower_id": 1, "followee_id": blank, "weight": 1.5}
    with pytest.raises(RecordError, match="REPLICA IDENTITY FULL"):
        decoded(({"follower_id": 1}, envelope("d", before)))


@pytest.mark.parametrize("filler", ["", None, "the column's default"])
def test_where_lets_a_delete_through_when_its_column_was_left_out(filler):
    where, before = {"kind": ("follow",)}, ENDS | {"kind": filler, "weight": 1.5}
    assert decoded((ENDS, envelope("d", before)), where=where)[0] == [UNLINK]
    with pytest.raises(RecordError, match="REPLICA IDENTITY FULL"):
        decoded((ID, envelope("d", before | dict.fromkeys(ENDS, 0))), where=where)


@pytest.mark.parametrize("key", [ID, ENDS | {"kind": "block"}])
def test_where_holds_back_the_delete_of_another_kind_of_row(key):
    delete = envelope("d", ROW | {"kind": "block"})
    assert decoded((key, delete), (key, None), where={"kind": ("follow",)})[0] == []


def test_rows_that_are_followed_by_id_need_no_old_row():
    history = envelope("c", None, ROW), envelope("u", None, ROW), envelope("d", ID)
    found, doubt = decoded(*((ID, each) for each in history), fields={"id": "id"})
    assert [op for op, *_ in found] == [ADD, ADD, REMOVE_POST] and doubt is None


def test_what_a_topic_has_shown_outlasts_a_restart(broker, reader):
    url = broker.topic(1)
    broker.send(url, [(text(ID), text(envelope("d", each))) for each in (ID, ROW)])
    first = reader(url).to_end()
    assert "REPLICA IDENTITY FULL" in first.rejects[0].reason
    broker.send(url, [(text(ID), None)])
    second = reader(url, first.position).to_end()
    assert not second.rejects
    assert "REPLICA IDENTITY FULL" in second.warning("lost_changes")


@pytest.mark.long
@pytest.mark.parametrize("needs", ["value", "key"])
def test_reading_waits_at_the_first_record_that_needs_the_registry(broker, reader, registry, needs):
    url, writer = broker.topic(1), Writer(registry)
    value = None if needs == "key" else writer.of("avro", envelope_type())(envelope("d", ROW))
    key = writer.of("avro", dict.fromkeys(ENDS, "long"))(ENDS)
    broker.send(url, ["a b", (key, value), "c d"])
    registry.outage = 503
    read = reader(url, follow=True, registry=RegistryOptions((registry.url,)))
    asked = registry.requests
    read.until(lambda: registry.requests >= asked + 3)
    assert (read.edges, read.rejects, read.lag) == (["a b"], [], 2)
    assert "schema registry" in read.source.trouble()
    registry.outage = None
    assert read.until_count(3).edges == ["a b", "1 2", "c d"]
    assert read.source.trouble() is None and not read.rejects


def test_the_id_of_a_schema_may_be_in_a_header(broker, reader, registry):
    url = broker.topic(1)
    writer = Writer(registry, **{"schema.id.serializer": header_schema_id_serializer})
    value = writer.of("avro", envelope_type())(envelope("c", None, ROW))
    with broker.producer() as producer:
        headers = [("trace", b"1"), *writer.context.headers]
        producer.send(topic_of(url), value, headers=headers).get(60)
    assert reader(url, registry=RegistryOptions((registry.url,))).to_end().edges == ["1 2"]


@pytest.mark.parametrize(
    "key, partitions, warns", [(ID, 2, True), (ID, 1, False), (ENDS, 2, False)]
)
def test_keys_that_spread_an_edge_over_partitions_get_a_warning(
    broker, reader, caplog, key, partitions, warns
):
    broker.send(url := broker.topic(partitions), [(text(key), text(envelope("c", None, ROW)))])
    assert reader(url).to_end().edges == ["1 2"]
    assert ("message.key.columns" in caplog.text) == warns
