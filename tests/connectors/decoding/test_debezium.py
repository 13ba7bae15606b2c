import json

import pytest

from nucleid.connectors.decoding.records import DecodeOptions, Decoder, RecordError
from nucleid.core.base.events import ADD, REMOVE, REMOVE_ALL, REMOVE_DIRECTED, SECOND, Events

AB, AC = ({"id": 1, "source": "a", "target": v} for v in "bc")
MS = 1_766_188_800_000


def change(op, before=None, after=None, connector="postgresql", table="follows"):
    source = {"connector": connector, "table": table, "ts_ms": MS}
    return {"before": before, "after": after, "op": op, "ts_ms": MS + 7000, "source": source}


def wrapped(payload):
    return {"schema": {"type": "struct", "fields": []}, "payload": payload}


def decoded(*values, **options):
    decoder, events = Decoder(DecodeOptions(max_future=None, **options)), Events()
    for value in values:
        decoder.decode(json.dumps(value).encode(), events)
    return events


def rows(*values, **options):
    events = decoded(*values, **options)
    return list(zip(events.ops, events.us, events.vs, strict=True))


@pytest.mark.parametrize("wrap", [lambda value: value, wrapped, lambda value: [value]])
def test_each_operation_of_the_envelope(wrap):
    assert rows(wrap(change("r", None, AB))) == [(ADD, "a", "b")]
    assert rows(wrap(change("c", None, AB))) == [(ADD, "a", "b")]
    assert rows(wrap(change("u", AB, AC))) == [(REMOVE_DIRECTED, "a", "b"), (ADD, "a", "c")]
    assert rows(wrap(change("d", AB))) == [(REMOVE_DIRECTED, "a", "b")]
    assert rows(wrap(change("m"))) == []
    assert rows(wrap(change("t"))) == [(REMOVE_ALL, "", "")]


@pytest.mark.parametrize("marker", [{"__deleted": "true"}, {"__deleted": True}, {"__op": "d"}])
@pytest.mark.parametrize("row", [AB, {"u": "a", "v": "b"}])
def test_a_flattened_delete_never_adds(row, marker):
    assert rows(row | marker) == rows(wrapped(row | marker)) == [(REMOVE_DIRECTED, "a", "b")]
    assert rows([row | marker] * 20) == [(REMOVE_DIRECTED, "a", "b")] * 20
    assert rows(row | {"__deleted": "false"}) == rows(row | {"__op": "c"}) == [(ADD, "a", "b")]


@pytest.mark.parametrize("prefix", ["", "after.", "payload.after."])
def test_a_field_names_a_column(prefix):
    row, fields = {"fan": 7, "idol": 0}, {"u": f"{prefix}fan", "v": f"{prefix}idol"}
    history = wrapped(change("c", None, row)), wrapped(change("d", row))
    assert rows(*history, fields=fields) == [(ADD, "7", "0"), (REMOVE_DIRECTED, "7", "0")]


@pytest.mark.parametrize(
    "u, v", [("follower_id", "followee_id"), ("FromUser", "ToUser"), ("user_id", "friend_id")]
)
def test_plain_names_need_no_flag(u, v):
    assert rows(change("c", None, {"id": 9, v: 2, u: 1})) == [(ADD, "1", "2")]


@pytest.mark.parametrize("row", [{"fan": 1, "idol": 2}, AB | {"from_id": 1, "to_id": 2}])
def test_other_names_are_asked_for(row):
    with pytest.raises(RecordError, match=f"'{[*row][-1]}'.*--field u=COLUMN"):
        rows(change("c", None, row))


def test_a_mistyped_column_is_rejected_and_a_null_end_is_no_edge():
    with pytest.raises(RecordError, match="no column sorce"):
        rows(change("c", None, AB), fields={"u": "sorce", "v": "target"})
    unset = AB | {"target": None}
    assert rows(change("c", None, unset)) == []
    assert rows(change("u", unset, AB)) == [(ADD, "a", "b")]
    assert rows(change("u", AB, unset)) == [(REMOVE_DIRECTED, "a", "b")]


@pytest.mark.parametrize("fields", [{}, {"u": "source", "v": "target"}])
@pytest.mark.parametrize(
    "before",
    [None, {"id": 1}, *({"id": 1, "source": blank, "target": blank} for blank in (None, "", 0))],
)
@pytest.mark.parametrize(
    "connector, cure", [("postgresql", "REPLICA IDENTITY FULL"), ("mysql", "binlog_row_image=FULL")]
)
def test_a_delete_with_only_the_key_names_the_cure(before, fields, connector, cure):
    with pytest.raises(RecordError, match=cure):
        rows(change("d", before, connector=connector), fields=fields)


def test_an_update_with_no_old_row_is_applied_with_a_warning(caplog):
    assert rows(change("u", None, AC))[-1] == (ADD, "a", "c")
    assert "REPLICA IDENTITY FULL" in caplog.text


def test_a_row_that_stops_matching_where_is_removed():
    live, gone = AB | {"deleted_at": None}, AB | {"deleted_at": MS}
    where = {"deleted_at": ("null",), "source.table": ("follows",)}
    assert rows(change("u", live, gone), where=where) == [(REMOVE_DIRECTED, "a", "b")]
    assert rows(change("u", None, gone), where=where) == [(REMOVE_DIRECTED, "a", "b")]
    assert rows(change("u", gone, live), where=where) == [(ADD, "a", "b")]
    assert rows(change("d", gone), change("d", live, table="blocks"), where=where) == []


def test_a_column_is_not_confused_with_the_part_of_the_envelope_of_that_name():
    row, options = {"a": 1, "b": 2, "source": "app"}, {"fields": {"u": "a", "v": "b"}}
    found = rows(change("u", None, row | {"source": "web"}), where={"source": ("app",)}, **options)
    assert found == [(REMOVE_DIRECTED, "1", "2")]


def test_a_mistyped_column_of_operations_never_adds():
    row, ops = AB | {"kind": "unfollow"}, {"unfollow": "remove"}
    assert rows(change("c", None, row), fields={"op": "kind"}, ops=ops) == [(REMOVE, "a", "b")]
    with pytest.raises(RecordError, match="no column knid"):
        rows(change("c", None, row), fields={"op": "knid"}, ops=ops)


def test_a_long_text_that_an_update_left_out_stays():
    assert not decoded(change("u", None, {"id": 4, "text": "__debezium_unavailable_value"}))


def test_the_time_is_the_databases_unless_a_column_is_named():
    row = AB | {"made": 1_700_000_000_000_000}
    assert decoded(change("c", None, row)).times == [MS * 1000]
    events = decoded(change("c", None, row), change("d", row), fields={"ts": "made"})
    assert max(events.times) == 1_700_000_000 * SECOND


def test_an_update_is_applied_whole_or_not_at_all():
    decoder, events = Decoder(DecodeOptions()), Events()
    with pytest.raises(RecordError):
        decoder.decode(json.dumps(change("u", AB, AB | {"target": 1.5})).encode(), events)
    assert not events


def test_a_document_of_mongodb_is_a_row():
    assert rows(change("c", None, json.dumps(AB), "mongodb")) == [(ADD, "a", "b")]


def test_rows_of_text_are_posts():
    history = change("c", None, {"id": 4, "body": "Ferry strike ends"}), change("d", {"id": 4})
    posts = decoded(*history, fields={"text": "body"}).posts
    assert [(post.id, post.text) for post in posts] == [("4", "Ferry strike ends"), ("4", None)]


def test_our_own_events_are_not_taken_for_changes():
    ours = {"op": "d", "u": "a", "v": "b", "before": {"x": 1}}
    assert rows(ours, ops={"d": "remove"}) == [(REMOVE, "a", "b")]
    fields = {"u": "payload.source", "v": "payload.target"}
    assert rows(wrapped(AB), fields=fields) == [(ADD, "a", "b")]
