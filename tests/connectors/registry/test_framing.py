"""Records from Confluent's serialisers, read through a registry on loopback."""

import json
import random
import sys
import uuid
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.reading.payloads import Payloads
from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.registry.client import RegistryDown
from nucleid.connectors.registry.framing import FramedRecords
from nucleid.connectors.registry.options import RegistryOptions
from nucleid.core.base.events import ADD, NO_TIME, REMOVE, SECOND, Events
from tests.encodings import Writer, proto_classes
from tests.services import Registry, certificate, registry

__all__ = ["registry"]

EDGE, AB = {"u": "string", "v": "string"}, {"u": "a", "v": "b"}
NOON = datetime(2025, 12, 20, 12, tzinfo=UTC)
ENCODINGS = ["avro", "json-schema", pytest.param("protobuf", marks=pytest.mark.long)]
COMMON = 'syntax = "proto3"; package common; message User { int64 id = 1; }'
PROTO = """
syntax = "proto3"; package social;
import "common.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
message Other { string u = 1; }
message Outer {
  message First {}
  message Follow {
    enum Kind { ADD = 0; REMOVE = 1; }
    Kind op = 1; common.User fan = 2; google.protobuf.StringValue v = 3;
    google.protobuf.Timestamp ts = 4; map<string, int32> labels = 5; repeated bytes blobs = 6;
  }
}
"""


def framed(registry, **options):
    return FramedRecords(RegistryOptions((registry.url,), **options))


def rows(registry, *values, **options):
    payloads, events = Payloads(DecodeOptions(**options), framed(registry)), Events()
    for value in values:
        payloads.decode(None, value, events, NO_TIME)
    return list(zip(events.ops, events.us, events.vs, events.times, strict=True))


def record(name, **types):
    fields = [{"name": field, "type": type} for field, type in types.items()]
    return {"type": "record", "name": name, "fields": fields}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_versions_of_a_schema_may_be_mixed_and_each_is_fetched_once(registry, encoding):
    old = Writer(registry).of(encoding, EDGE)(AB)
    new = Writer(registry).of(encoding, {"op": "string"} | EDGE)(AB | {"op": "remove"})
    before = registry.requests
    assert [row[:3] for row in rows(registry, *[old, new] * 5)] == [
        (ADD, "a", "b"),
        (REMOVE, "a", "b"),
    ] * 5
    assert registry.requests - before == (4 if encoding == "protobuf" else 2)


def test_a_field_that_avro_renames_keeps_its_old_name_too(registry):
    renamed = record("Edge", fan="string", v="string")
    renamed["fields"][0]["aliases"] = ["u"]
    assert rows(registry, Writer(registry).avro(renamed)({"fan": "a", "v": "b"}))[0][1] == "a"


UUID = uuid.UUID(int=7**40)


@pytest.mark.parametrize(
    "type, value, id",
    [
        ("long", 2**62, str(2**62)),
        ({"type": "string", "logicalType": "uuid"}, UUID, str(UUID)),
        ({"type": "fixed", "name": "Id", "size": 16, "logicalType": "uuid"}, UUID.bytes, str(UUID)),
        (
            {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2},
            Decimal(12),
            "12",
        ),
        (["null", "bytes"], b"\xff\0", "/wA="),
        ({"type": "enum", "name": "Who", "symbols": ["ANA"]}, "ANA", "ANA"),
    ],
)
def test_ids_of_each_avro_type(registry, type, value, id):
    write = Writer(registry).avro(record("Edge", u=type, v="string"))
    assert rows(registry, write({"u": value, "v": "b"}))[0][1] == id


@pytest.mark.parametrize(
    "type, logical, value",
    [
        ("long", "timestamp-millis", NOON),
        ("long", "timestamp-micros", NOON),
        ("int", "date", date(2025, 12, 20)),
    ],
)
def test_times_of_each_avro_type(registry, type, logical, value):
    never = {"type": "long", "logicalType": "timestamp-micros"}
    schema = record("Edge", **EDGE, ts={"type": type, "logicalType": logical}, expires=never)
    written = Writer(registry).avro(schema)(AB | {"ts": value, "expires": 2**63 - 1})
    hours_early = 0 if value is NOON else 12
    assert rows(registry, written)[0][3] == (NOON.timestamp() - 3600 * hours_early) * SECOND


@pytest.mark.parametrize("is_union", [False, True])
def test_avro_follows_references(registry, is_union):
    registry.register("user", {"schema": json.dumps(record("a.User", id="string"))})
    pair = {"schema": json.dumps(record("a.Pair", u="a.User", v="a.User"))}
    user = {"name": "a.User", "subject": "user", "version": 1}
    registry.register("a/pair", pair | {"references": [user]})
    text = json.dumps(["null", "a.Pair"] if is_union else record("Follow", pair="a.Pair"))
    write = Writer(registry).avro(Schema(text, "AVRO", [SchemaReference("a.Pair", "a/pair", 1)]))
    ends, prefix = {"u": {"id": "a"}, "v": {"id": "b"}}, "" if is_union else "pair."
    written = write(ends if is_union else {"pair": ends})
    fields = {end: f"{prefix}{end}.id" for end in "uv"}
    assert rows(registry, written, fields=fields)[0][:3] == (ADD, "a", "b")


@pytest.mark.long
@pytest.mark.parametrize("as_text", [False, True])
def test_protobuf_with_imports_nested_messages_and_defaults(registry, as_text):
    write = Writer(registry).protobuf(proto_classes(PROTO, common=COMMON)("social.Outer.Follow"))
    follow = {"fan": {"id": 0}, "v": "b", "ts": "2025-12-20T12:00:00Z", "labels": {"x": 1}}
    written = write(follow), write(follow | {"op": "REMOVE", "blobs": ["AA=="]})
    if as_text:
        registry.schemas[0]["schema"], registry.schemas[-1]["schema"] = COMMON, PROTO
    noon = NOON.timestamp() * SECOND
    found = rows(registry, *written, fields={"u": "fan.id"})
    assert found == [(ADD, "0", "b", noon), (REMOVE, "0", "b", noon)]


@pytest.mark.long
def test_protobuf_needs_none_of_the_common_files_that_registries_leave_out(registry):
    """Kafka Connect's converter imports them for decimals and dates."""
    common = {
        "confluent/type/decimal": "package confluent.type; message Decimal { bytes value = 1; }",
        "google/type/date": "package google.type; message Date { int32 year = 1; }",
    }
    main = 'syntax = "proto3";' + "".join(f'import "{name}.proto";' for name in common)
    main += "message Row { confluent.type.Decimal weight = 1; google.type.Date day = 2;"
    main += "string u = 3; string v = 4; }"
    imports = {name: f'syntax = "proto3"; {text}' for name, text in common.items()}
    write = Writer(registry).protobuf(proto_classes(main, **imports)("Row"))
    written = write(AB | {"weight": {"value": "AJY="}, "day": {"year": 2026}})
    assert len(registry.schemas) == 1
    assert rows(registry, written)[0][:3] == (ADD, "a", "b")


def test_without_an_address_the_message_names_the_flag(registry):
    with pytest.raises(RecordError, match=r"schema id 1; .* --schema-registry URL"):
        FramedRecords(None).read(Writer(registry).of("avro", EDGE)(AB))


def test_without_the_extra_the_run_stops_and_names_it(registry, monkeypatch):
    written = Writer(registry).of("avro", EDGE)(AB)
    monkeypatch.delitem(sys.modules, "nucleid.connectors.registry.avro", raising=False)
    monkeypatch.setitem(sys.modules, "fastavro", None)
    with pytest.raises(UserError, match=r"nucleid\[registry\]"):
        framed(registry).read(written)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_damaged_record_is_rejected_and_never_blamed_on_a_bug(registry, encoding):
    written, dice = Writer(registry).of(encoding, EDGE)(AB), random.Random(1)
    payloads, reasons = Payloads(DecodeOptions(), framed(registry)), []
    damaged = [written[:5] + dice.randbytes(dice.randrange(12)) for _ in range(500)]
    for value in [*damaged, written[:-1], written[:3], b"\0\0\0\0\x63" + written[5:]]:
        try:
            payloads.decode(None, value, Events(), NO_TIME)
        except RecordError as error:
            reasons.append(str(error))
    assert len(reasons) > 400 and not [reason for reason in reasons if "bug" in reason]
    assert "too short" in reasons[-2] and "has no schema 99" in reasons[-1]


@pytest.mark.parametrize("outage", ["silence", 200, 404, 429, 500, 503])
def test_no_failure_of_the_registry_is_held_against_a_record(registry, outage):
    written, records = Writer(registry).of("avro", EDGE)(AB), framed(registry)
    registry.outage = outage
    with pytest.raises(RegistryDown):
        records.read(written)
    registry.outage = None
    assert records.read(written) == AB


def test_a_second_address_stands_in_for_the_first(registry):
    (dead := Registry()).close()
    records = FramedRecords(RegistryOptions((dead.url, registry.url)))
    assert records.read(Writer(registry).of("avro", EDGE)(AB)) == AB


def test_basic_authentication_over_tls(tmp_path, monkeypatch):
    tls, authority = certificate(tmp_path)
    with closing(Registry(tls)) as registry:
        registry.login = "key", "p:ss wörd"
        registry.register("edges", {"schema": json.dumps(record("Edge", **EDGE))})
        written, login = b"\0\0\0\0\1\2a\2b", {"username": "key", "ca_file": authority}
        monkeypatch.setenv("NUCLEID_SCHEMA_REGISTRY_PASSWORD", registry.login[1])
        assert framed(registry, **login).read(written) == AB
        with pytest.raises(RegistryDown, match=r"certificate verify failed.*-ca-file"):
            framed(registry, username="key").read(written)
        monkeypatch.setenv("NUCLEID_SCHEMA_REGISTRY_PASSWORD", "hunter2")
        with pytest.raises(UserError, match="refused access") as refusal:
            framed(registry, **login).read(written)
        assert type(refusal.value) is UserError and "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("url", ["https://ana:hunter2@host", "host:8081", "http://host?hunter2"])
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(UserError, match="--schema-registry") as refusal:
        RegistryOptions((url,))
    assert "hunter2" not in str(refusal.value)


def test_a_schema_in_a_context_is_found_by_its_subject(registry):
    record = Writer(registry).of("avro", EDGE)(AB)
    [subject] = registry._subjects
    assert framed(registry).read(record, "another-value") == framed(registry).read(record)
    registry.in_context = True
    assert framed(registry).read(record, subject)["u"] == AB["u"]
    with pytest.raises(RecordError, match="no schema"):
        framed(registry).read(record)
