"""What a file's sample would show is found in records that come alone, as on a topic."""

import json

import pytest

from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import SECOND, Events
from tests.broker import broker
from tests.connectors.reader.files.trying import graph_of, options_for
from tests.process import edges_in, nucleid, run_to_end

__all__ = ["broker"]


def decoded(records, flags=""):
    decoder, events = Decoder(options_for(flags)), Events()
    for record in records:
        decoder.decode(json.dumps(record).encode(), events, 9 * SECOND)
    return events


@pytest.mark.parametrize(
    "record",
    [
        {"Source": "a", "Target": "b", "weight": 2},
        {"tx": 7, "from_account": "a", "to_account": "b"},
        {"caller": "a", "callee": "b", "response_time": 30},
        json.dumps({"u": "a", "v": "b"}),
        json.dumps({"src": "a", "dst": "b"}),
    ],
)
def test_other_names_for_the_ends(record):
    events = decoded([record])
    assert (graph_of(events), events.times) == ({"a-b"}, [9 * SECOND])


def test_their_time_and_their_operation_are_read_too():
    edge = {"from": 1, "to": 2, "wait_time": 4, "created_at": "Thu Jan 01 00:00:05 +0000 1970"}
    events = decoded([edge | {"action": "insert"}, edge | {"action": "DELETE"}])
    assert (graph_of(events), events.times) == (set(), [5 * SECOND] * 2)


@pytest.mark.parametrize("flags", ["", "--field op=knd"])
def test_a_removal_that_would_add_is_rejected(flags):
    record = {"u": 1, "v": 2, "kind": "unfollow"}
    with pytest.raises(RecordError, match="--field op=kind --op unfollow=remove"):
        decoded([record], flags)
    assert decoded([record], "--field op=kind --op unfollow=remove").ops == [1]
    assert decoded([record], "--field op=op").ops == [0]


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ({"u": "a", "v": 2}, ([0], ["a"], ["2"], [9 * SECOND])),
        ({"op": "remove", "u": 1, "v": 2, "ts": 1.5}, ([1], ["1"], ["2"], [3 * SECOND // 2])),
        ({"op": None, "u": 1, "v": 2, "ts": 4, "weight": 3}, ([0], ["1"], ["2"], [4 * SECOND])),
        ({"u": True, "v": 2}, "u is true"),
        ({"u": 1, "v": None}, "v is missing"),
        ({"op": "befriend", "u": 1, "v": 2}, "the operation 'befriend'"),
    ],
)
@pytest.mark.parametrize("sent", [dict, lambda record: json.dumps(record).encode()])
def test_an_edge_from_avro_or_protobuf_is_read_as_one_from_json(record, expected, sent):
    decoder, events = Decoder(options_for("")), Events()
    decoder.decode(sent({"op": "add", "u": "x", "v": "y", "ts": 1}), Events())
    if isinstance(expected, str):
        with pytest.raises(RecordError, match=f"(?i){expected}"):
            decoder.decode(sent(record), events, 9 * SECOND)
    else:
        decoder.decode(sent(record), events, 9 * SECOND)
        assert (events.ops, events.us, events.vs, events.times) == expected


def test_a_field_that_no_record_has_gets_one_warning(caplog):
    decoded([{"u": 1, "v": 2, "ts": ts} for ts in (5, 6)], "--window 1m --field ts=tz")
    assert ["has the field 'tz'" in message for message in caplog.messages] == [True]


def test_dates_of_digits_are_read_as_in_a_file():
    assert decoded([{"u": 1, "v": 2, "ts": 20240102}], "--window 1m").times == [1704153600 * SECOND]


def test_times_that_run_backwards_on_a_topic_get_one_warning(broker, tmp_path):
    records = [json.dumps({"u": 1, "v": 2, "ts": ts}) for ts in (9000, 5000, 1000)]
    broker.send(url := broker.topic(1), records)
    assert run_to_end(url, tmp_path, "--window", "1m").stderr.count("times run backwards") == 1


def test_a_time_format_applies():
    events = decoded([{"u": 1, "v": 2, "ts": 19700102}], "--window 1m --time-format compact")
    assert events.times == [86_400 * SECOND]


@pytest.mark.long
def test_a_topic_is_inspected_untouched_and_then_read(broker, tmp_path):
    steps = [("a", "b", "insert"), ("b", "c", "insert"), ("a", "b", "delete")]
    records = [json.dumps({"payer": u, "payee": v, "action": op}) for u, v, op in steps]
    broker.send(url := broker.topic(1), records)
    shown = nucleid("inspect", url, "--header").stdout
    assert "2 add, 1 remove, 0 rejected" in shown
    assert "--header is for files" in shown
    with broker.admin() as admin:
        assert not any(admin.list_group_offsets("nucleid").values())
    run_to_end(url, tmp_path)
    assert edges_in(tmp_path) == {("b", "c")}


def test_bare_edges_are_read_as_those_with_more_fields_are():
    edges = [{"u": 0, "v": 2**70}, {"u": "a", "v": 1, "op": "-"}, {"v": "a", "u": "b", "ts": 1.5}]
    bare, watched = decoded(edges), decoded(edge | {"weight": 1} for edge in edges)
    assert bare == watched and bare.vs == [str(2**70), "1", "a"]
    decoder, parsed = Decoder(options_for("")), Events()
    for edge in edges:  # As from Avro.
        decoder.decode(edge, parsed, 9 * SECOND)
    assert parsed == bare
    with pytest.raises(RecordError, match="action"):
        decoded([*edges, {"u": "a", "v": "b", "action": "delete"}])


def test_a_post_with_a_text_stays_one_whatever_else_it_has():
    [post] = decoded([{"id": "p", "text": "Ferry strike ends", "entity": "desk"}]).posts
    assert "ferry" in post.terms and "desk" not in post.terms


def test_later_records_may_say_more_than_the_first():
    edge = {"src": "a", "dst": "b"}
    events = decoded([edge, edge | {"timestamp": 10**9, "action": "delete"}])
    assert (events.ops, events.times[1]) == ([0, 1], 10**9 * SECOND)
    assert decoded([edge | {"action": "add"}, edge | {"op": "remove"}]).ops == [0, 1]
