import json

import pytest

from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import (
    ACT,
    ADD,
    REMOVE,
    REMOVE_ALL,
    REMOVE_DIRECTED,
    REMOVE_POST,
    SECOND,
    Events,
)
from nucleid.core.base.names import Names
from nucleid.core.stream.window.window import Window, WindowState

AB, AC = ({"id": 1, "source": "a", "target": v} for v in "bc")
MS = 1_766_188_800_000


def change(op, before=None, after=None, connector="postgresql", table="follows"):
    source = {"connector": connector, "table": table, "ts_ms": MS}
    return {"before": before, "after": after, "op": op, "ts_ms": MS + 7000, "source": source}


def wrapped(payload):
    return {"schema": {"type": "struct", "fields": []}, "payload": payload}


def decoded(*values, is_upgraded=False, **options):
    decoder, events = Decoder(DecodeOptions(max_future=None, **options)), Events()
    if is_upgraded:  # From a checkpoint that holds no mapping.
        decoder.resume(None)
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


@pytest.mark.parametrize("is_upgraded", [False, True])
@pytest.mark.parametrize("place", ["", "after.", "payload.after."])
def test_flags_name_a_column_with_or_without_its_envelope(place, is_upgraded):
    values = wrapped(change("c", None, AB)), wrapped(change("d", AB))
    fields = {"u": f"{place}target", "v": f"{place}source"}
    found = rows(*values, fields=fields, is_upgraded=is_upgraded)
    assert found == [(ADD, "b", "a"), (REMOVE_DIRECTED, "b", "a")]


@pytest.mark.parametrize("is_upgraded", [False, True])
@pytest.mark.parametrize(("marker", "words"), [("__op", "cd"), ("__deleted", ("false", "true"))])
@pytest.mark.parametrize("row", [AB, {"u": "a", "v": "b"}])
def test_a_marker_that_flags_name_still_deletes(row, marker, words, is_upgraded):
    values = [row | {marker: word} for word in words]
    fields = {"op": marker} | ({"u": "source", "v": "target"} if row is AB else {})
    for ops, removal in [({}, REMOVE_DIRECTED), ({words[0]: "add", words[1]: "remove"}, REMOVE)]:
        found = rows(*values, fields=fields, ops=ops, is_upgraded=is_upgraded)
        assert found == [(ADD, "a", "b"), (removal, "a", "b")]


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


def test_other_names_are_asked_for():
    row = {"fan": 1, "idol": 2}
    assert rows(change("c", None, AB | {"from_id": 1, "to_id": 2})) == [(ADD, "a", "b")]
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


@pytest.mark.parametrize("path", ["__op", "payload.__op"])
def test_a_marker_inside_a_wrapper_deletes_however_it_is_named(path):
    fields, ops = {"u": "payload.x", "v": "payload.y", "op": path}, {"c": "add", "d": "remove"}
    records = [wrapped({"x": "a", "y": "b", "__op": op}) for op in "cd"]
    assert rows(*records, fields=fields, ops=ops) == [(ADD, "a", "b"), (REMOVE, "a", "b")]


def test_the_time_is_the_databases_unless_a_column_is_named():
    row = AB | {"made": 1_700_000_000_000_000}
    assert decoded(change("c", None, row)).times == [MS * 1000]
    events = decoded(change("c", None, row), change("d", row), fields={"ts": "made"})
    assert max(events.times) == 1_700_000_000 * SECOND


@pytest.mark.parametrize(
    ("record", "path"),
    [
        (change("c", None, AB), "source.ts_ms"),
        (wrapped(change("c", None, AB)), "payload.source.ts_ms"),
        (AB | {"__op": "c", "__source_ts_ms": MS}, "__source_ts_ms"),
    ],
)
def test_the_time_may_be_named_in_the_envelope(record, path, caplog):
    assert decoded(record, fields={"ts": path}).times == [MS * 1000]
    assert "which --field names" not in caplog.text
    decoded(record, fields={"ts": f"{path}s"})
    assert "which --field names" in caplog.text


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


def typed(row, *fields):
    after = {"type": "struct", "field": "after", "fields": list(fields)}
    return {"schema": {"type": "struct", "fields": [after]}, "payload": change("c", None, row)}


DECIMAL = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal"}


def test_numeric_ids_are_numbers_in_every_mode():
    precise = (DECIMAL | {"field": end, "parameters": {"scale": "0"}} for end in AB if end != "id")
    for value in (
        typed({"source": "A+k=", "target": "Bw=="}, *precise),
        change("c", None, {"source": {"scale": 1, "value": "Jxo="}, "target": 7.0}),
    ):
        assert rows(value) == [(ADD, "1001", "7")]


def test_a_numeric_id_with_no_schema_is_a_question():
    value = change("c", None, {"source": "A+k=", "target": "Bw=="})
    with pytest.raises(RecordError, match="--ids numbers if it is 1001, or --ids text"):
        rows(value)
    assert rows(value, ids="numbers") == [(ADD, "1001", "7")]
    assert rows(value, ids="text") == rows(wrapped(value)) == [(ADD, "A+k=", "Bw==")]


def test_a_date_column_is_a_date():
    row, date = (
        AB | {"met": 20_000},
        {"type": "int32", "name": "io.debezium.time.Date", "field": "met"},
    )
    for value in (typed(row, date), change("c", None, row)):
        assert decoded(value, fields={"ts": "met"}).times == [20_000 * 86_400 * SECOND]


def keyed(steps, **options):
    key, events = None, Events()
    decoder = Decoder(DecodeOptions(max_future=None, **options), lambda: key)
    for key, value in steps:  # noqa: B007 (the decoder reads it)
        decoder.decode(json.dumps(value).encode(), events)
    return events, decoder.changes


def test_the_forms_of_mongodb():
    id, key = {"$oid": "65a0"}, {"id": '{"$oid": "65a0"}'}
    document = {"_id": id, "source": id, "target": {"$numberLong": "7"}, "at": {"$date": MS}}
    steps = [
        (key, change("c", None, json.dumps(document), "mongodb")),
        (key, change("d", connector="mongodb")),
    ]
    events, _ = keyed(steps, fields={"id": "_id", "ts": "at"})
    assert [(post.id, post.terms) for post in events.posts] == [
        ("65a0", ("65a0", "7")),
        ("65a0", ()),
    ]
    assert (events.ops, events.times[0]) == ([ADD, REMOVE_POST], MS * 1000)


def test_a_text_that_a_change_left_out_is_kept_or_else_missed_aloud():
    old, options = {"id": 4, "title": "Ferry", "body": "strike"}, {"fields": {"text": "title,body"}}
    new = old | {"title": "Rail", "body": "__debezium_unavailable_value"}
    assert decoded(change("u", old, new), **options).posts[0].text == "Rail\nstrike"
    for op in "uc":
        decoder = Decoder(DecodeOptions(**options))
        with pytest.raises(RecordError, match="REPLICA IDENTITY FULL"):
            decoder.decode(json.dumps(change(op, None, new)).encode(), Events())
        assert decoder.changes.doubt


def posts_left(*values, **options):
    window = Window(WindowState(), 0)
    window.apply(decoded(*values, **options), Names())
    return {post.id: post.terms for post in window.posts.state().posts}, len(window.edges())


def test_a_row_of_a_long_table_takes_only_its_own_entity():
    tags, options = (
        [{"post": 1, "tag": tag} for tag in "abcd"],
        {"fields": {"id": "post", "entity": "tag"}},
    )
    history = [*(change("c", None, row) for row in tags), change("d", tags[1])]
    assert posts_left(*history, **options) == ({"1": tuple("acd")}, 3)
    history.append(change("u", tags[0], tags[0] | {"tag": "e"}))
    assert posts_left(*history, **options) == ({"1": tuple("cde")}, 3)
    assert posts_left(*history, change("t"), **options) == ({}, 0)


@pytest.mark.parametrize("last", [change("t"), change("u", None, {"id": 4, "text": None})])
@pytest.mark.parametrize("fields", [{}, {"text": "text"}])
def test_posts_go_with_their_table_or_their_text(last, fields):
    first = change("c", None, {"id": 4, "text": "Ferry strike"})
    assert posts_left(first, fields=fields)[0] and not posts_left(first, last, fields=fields)[0]


def test_rows_of_actions_may_have_an_id():
    value = change("c", None, {"id": 1, "actor": "ida", "item": "x"})
    assert rows(value, fields={"id": "id"}, acts=True) == [(ACT, "ida", "x")]


def test_no_column_of_a_row_is_guessed_to_be_an_operation():
    states = (change("c", None, AB | {"status": state}) for state in ("deleted", "active"))
    assert rows(*states) == [(ADD, "a", "b")] * 2
