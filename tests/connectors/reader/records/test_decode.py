import json
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import ADD, NO_TIME, POST, REMOVE, REMOVE_VERTEX, SECOND, Events

MOMENT = 1_704_182_400 * SECOND  # 2024-01-02T08:00:00Z


def decode(record, fallback=NO_TIME, **options):
    if not isinstance(record, bytes):
        record = (record if isinstance(record, str) else json.dumps(record)).encode()
    events = Events()
    try:
        Decoder(DecodeOptions(**options)).decode(record, events, fallback)
    except RecordError:
        assert events == Events()
        raise
    return list(zip(events.ops, events.us, events.vs, events.times, strict=True))


def changes(record, **options):
    return [event[:3] for event in decode(record, **options)]


def time_of(ts, **options):
    return decode({"u": "a", "v": "b", "ts": ts}, **options)[0][3]


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("a b", [(ADD, "a", "b")]),
        ("+ a b", [(ADD, "a", "b")]),
        (" -\ta  b\r\n", [(REMOVE, "a", "b")]),
        ("a a", [(ADD, "a", "a")]),
        ("-1 +2 0.5", [(ADD, "-1", "+2")]),
        ("NA null", [(ADD, "NA", "null")]),
        ("#ai #ml", [(ADD, "#ai", "#ml")]),
        ('"New York" a\u00a0b # note', [(ADD, "New York", "a\u00a0b")]),
        ('\ufeff{"u": 7, "v": "007"}', [(ADD, "7", "007")]),
        ({"u": 2**53 + 1, "v": 2**64}, [(ADD, "9007199254740993", "18446744073709551616")]),
        ({"op": "remove", "u": "a", "v": "b", "more": [1]}, [(REMOVE, "a", "b")]),
        ({"op": "remove_vertex", "u": "a"}, [(REMOVE_VERTEX, "a", "a")]),
        ({"entities": ["a", 7, "a", "7", "c"]}, [(ADD, *pair) for pair in ("a7", "ac", "7c")]),
        ({"entities": ["a"]}, [(POST, "", "")]),
        ([{"u": 1, "v": 2}, {"op": "remove", "u": 2, "v": 1}], [(ADD, *"12"), (REMOVE, *"21")]),
        ('{\n  "u": "a",\n  "v": "b"\n}', [(ADD, "a", "b")]),
        ('{"u": 1, "v": 2}\n# note\n\n- 1 2', [(ADD, *"12"), (REMOVE, *"12")]),
    ],
)
def test_every_form_of_record(record, expected):
    assert changes(record) == expected


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (b"", "empty"),
        (b"# note", "only comments"),
        (b"a \xff", "not UTF-8"),
        (b'{"u": 1, "v": 2, "x": "\xff"}', "not UTF-8"),
        (b"\x00\x01 \x02", "control"),
        (b'{"u": "a", ', "not valid JSON"),
        (rb'{"u": "\ud800", "v": "b"}', "not valid JSON"),
        ("this is not json", "follows the two ids"),
        ("a, b", "separated by spaces"),
        ("alone", "two ids"),
        ("- a", "two ids"),
        ("a b\nalone", "line 2"),
        pytest.param("[" * 100_000, "--max-depth", id="deep"),
        pytest.param("a b" + " " * 2**20, "--max-record-bytes", id="long"),
        ({"u": None, "v": "b"}, "u is missing or null"),
        ({"u": "a", "v": True}, "v is True"),
        ({"u": 1.5, "v": "b"}, "u is 1.5"),
        ({"u": "", "v": "b"}, "u is empty"),
        ({"u": "é" * 513, "v": "b"}, "--max-id-bytes"),
        ({"wer": "a", "wen": "b"}, "--field u="),
        ({"op": "link", "u": "a", "v": "b"}, "--op"),
        ({"entities": list(range(257))}, "--max-entities"),
        ({"entities": ["a", "b", None]}, "null"),
        ({"entities": "ab"}, "not an array"),
        ({"entities": ["a", "b"], "op": "remove"}, "only be added"),
        ({"entities": ["a", "b"], "u": "c"}, "both"),
        (["a", "b"], "not an event"),
        ([{"u": 1, "v": 2}] * 40 + [{"u": 1}], "event 41"),
    ],
)
def test_a_bad_record_appends_nothing_and_says_why(record, reason):
    with pytest.raises(RecordError, match=reason):
        decode(record)


def test_limits_are_inclusive_and_brackets_in_strings_do_not_nest():
    record = {"u": "é" * 4, "v": '\\"[[[[[{{{{', "x": [[1]]}
    assert len(decode(record, max_depth=3, max_id_bytes=11)) == 1
    assert len(decode({"entities": [1, 2, 3]}, max_entities=3)) == 3
    with pytest.raises(RecordError, match="--max-depth"):
        decode(record, max_depth=2)


def test_one_record_cannot_expand_without_bound():
    event = json.dumps({"entities": list(range(30))})
    for record in ("\n".join([event] * 5), f"[{','.join([event] * 5)}]"):
        with pytest.raises(RecordError, match="more than 1000 edges"):
            decode(record, max_record_bytes=1000, max_entities=30)


@pytest.mark.parametrize(
    ("ts", "offset"),
    [
        (1704182400, 0),
        (1704182400.000001, 1),
        ("1704182400.25", 250_000),
        ("1.704182400000e+09", 0),
        (1704182400123, 123_000),
        ("2024-01-02T08:00:00Z", 0),
        ("2024-01-02 08:00:00.5", 500_000),
        ("2024-01-02T09:00:00+01:00", 0),
        ("2024-01-02", -8 * 3600 * SECOND),
    ],
)
def test_times(ts, offset):
    assert time_of(ts, needs_time=True) == MOMENT + offset


@pytest.mark.parametrize("ts", ["01/02/2024", "1.7E+09", "nan", True, [1], 10**30, 4_000_000_000])
def test_an_unusable_time_matters_only_when_times_are_needed(ts):
    assert time_of(ts) == NO_TIME
    with pytest.raises(RecordError, match="the time"):
        time_of(ts, needs_time=True)


def test_the_future_is_limited_by_max_future():
    soon = int(time.time()) + 3600
    assert time_of(soon, needs_time=True, max_future=7200 * SECOND) == soon * SECOND
    assert time_of(4 * 10**9, needs_time=True, max_future=None) == 4 * 10**9 * SECOND
    with pytest.raises(RecordError, match="--max-future"):
        time_of(soon, needs_time=True, max_future=60 * SECOND)
    with pytest.raises(RecordError, match="--max-future"):
        decode("a b", soon * SECOND, needs_time=True, max_future=0)


def test_an_untimed_event_takes_the_fallback_then_the_clock():
    assert decode("a b 5", MOMENT, needs_time=True)[0][3] == 5 * SECOND
    assert decode("a b 5", MOMENT)[0][3] == MOMENT
    assert decode("a b", MOMENT, stamp_untimed=True)[0][3] == MOMENT
    before = time.time_ns() // 1000
    stamp = decode("a b", needs_time=True, stamp_untimed=True)[0][3]
    assert before <= stamp <= time.time_ns() // 1000


def test_only_adds_need_a_time():
    assert decode("- a b", needs_time=True) == [(REMOVE, "a", "b", NO_TIME)]
    with pytest.raises(RecordError, match="--columns"):
        decode("a b 1 2", needs_time=True)
    with pytest.raises(RecordError, match="--field ts="):
        decode({"u": 1, "v": 2}, needs_time=True)


def test_named_columns():
    assert decode("5 x a b -1", columns=("ts", "_", "u", "v", "op")) == [
        (REMOVE, "a", "b", 5 * SECOND)
    ]


def test_other_peoples_json():
    fields = {"u": "after.from", "v": "after.to.0", "op": "kind", "ts": "at.ms"}
    record = {"kind": "d", "after": {"from": 1, "to": [2]}, "at.ms": 5, "entities": {}}
    assert decode(record, fields=fields, ops={"d": "remove"}) == [(REMOVE, "1", "2", 5 * SECOND)]
    post = {"u": "author", "tags": [{"text": "ai"}, {"text": "ml"}]}
    assert changes([post], fields={"entities": "tags.text"}) == [(ADD, "ai", "ml")]


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"fields": {"w": "x"}}, "--field"),
        ({"fields": {"u": "v"}}, "--field"),
        ({"ops": {"d": "drop"}}, "--op"),
        ({"columns": ("u", "ts")}, "--columns"),
        ({"columns": ("u", "v", "v")}, "--columns"),
        ({"max_id_bytes": 0}, "--max-id-bytes"),
        ({"max_depth": 10**6}, "--max-depth"),
        ({"max_future": -1}, "--max-future"),
        ({"format": "docx"}, "--format"),
        ({"encoding": "hex"}, "--encoding"),
        ({"delimiter": "::"}, "--delimiter"),
    ],
)
def test_bad_options_name_their_flag(options, flag):
    with pytest.raises(UserError, match=flag):
        DecodeOptions(**options)


VALUES = st.sampled_from(["a", "5", "", 7, -1, 2**63, 2**70, 1704182400123, 1.5, True, None, []])
ODD_EVENTS = st.fixed_dictionaries(
    {"u": VALUES, "v": st.just("b")},
    optional={"ts": VALUES, "op": st.sampled_from(["remove", "remove_vertex", "ADD", "x", 1, []])},
)


@settings(max_examples=200)
@given(ODD_EVENTS, st.sampled_from([None, 9, "9"]), st.booleans())
def test_a_long_array_equals_its_events_one_by_one(odd, ts, needs_time):
    array = [{"u": n, "v": "x", "ts": ts} for n in range(16)] + [odd]
    try:
        expected = [decode(event, MOMENT, needs_time=needs_time)[0] for event in array]
    except RecordError:
        with pytest.raises(RecordError):
            decode(array, MOMENT, needs_time=needs_time)
    else:
        assert decode(array, MOMENT, needs_time=needs_time) == expected
