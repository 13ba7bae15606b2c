"""The same rows give the same events, whatever they come in."""

import json

import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.connectors.reader.records import Decoder
from nucleid.core import Engine
from nucleid.core.base.events import SECOND, Events
from tests.connectors.reader.files.trying import Way, batch_at, options_for
from tests.streams import json_lines

START = 1_750_000_000
NAMES = st.sampled_from(["ida", "joe", "Kai Lund", "o'neil", 'the "boss"', "名", "a,b", "x;y"])
WORDS = st.sampled_from(
    ["storm", "bridge", "closed,", '"now"', "north\nside", "#rail", "café", "50%"]
)
SENTENCES = st.lists(WORDS, max_size=4).map(
    lambda words: " ".join(["We hear that the line", *words])
)
SHAPES = {
    ("payer", "payee"): (NAMES, NAMES),
    ("user_id", "friend_id"): (st.integers(1, 9), st.integers(1, 9)),
    ("source", "sender", "recipient"): (st.sampled_from(["web", "app"]), NAMES, NAMES),
    ("weight", "to", "from"): (st.integers(1, 3), NAMES, NAMES),
    ("id", "screen_name", "body", "lang"): (st.uuids().map(str), NAMES, SENTENCES, st.just("en")),
    ("text", "id"): (SENTENCES, st.integers(1, 10**17)),
}


def one_by_one(records, flags):
    values = [json.dumps(record).encode() for record in records]
    decoder, events = Decoder(options_for(flags), upcoming=lambda: values), Events()
    for value in values:
        decoder.decode(value, events, 9 * SECOND)
    return events


def as_change(row):
    return {"op": "c", "before": None, "after": row, "source": {"connector": "mysql", "ts_ms": 9}}


def by_every_way(rows, folder, flags=""):
    frame, file, pipe = pandas.DataFrame(rows), Way(folder, False), Way(folder, True)
    frame.to_parquet(folder / "table")
    batches = {
        "csv": file.batch(frame.to_csv(index=False), flags),
        "json": file.batch(json_lines(rows), flags),
        "parquet": batch_at(folder / "table", flags),
        "pipe": pipe.batch(frame.to_csv(index=False, sep="\t"), flags),
    }
    assert not any(batch.rejects for batch in batches.values())
    return {way: batch.events for way, batch in batches.items()} | {
        "topic": one_by_one(rows, flags)
    }


@pytest.mark.parametrize("columns", SHAPES, ids=",".join)
@settings(max_examples=12)
@given(data=st.data())
def test_any_rows(columns, data, tmp_path):
    cells = data.draw(st.lists(st.tuples(*SHAPES[columns]), min_size=1, max_size=25))
    rows = [dict(zip(columns, row, strict=True), ts=START + n) for n, row in enumerate(cells)]
    ways = by_every_way(rows, tmp_path) | {"debezium": one_by_one(map(as_change, rows), "")}
    assert ways["csv"].times == [row["ts"] * SECOND for row in rows]
    for way, events in ways.items():
        assert events == ways["csv"], way
    if not ways["csv"].posts:
        pairs = list(zip(ways["csv"].us, ways["csv"].vs, strict=True))
        assert Engine(pandas.DataFrame(rows)).edges() == Engine(pairs).edges()
    if "sender" in columns:
        assert list(ways["csv"].us) == [row["sender"] for row in rows]


def test_the_time_is_that_of_the_event_and_not_of_the_account(tmp_path):
    rows = [
        {
            "src": n,
            "dst": n + 1,
            "account_created": START - 10**7 * (n % 5),
            "event_time": START + n,
        }
        for n in range(30)
    ]
    for way, events in by_every_way(rows, tmp_path, "--window 1h").items():
        assert events.times == [row["event_time"] * SECOND for row in rows], way


def test_a_mapping_that_was_stored_is_not_inferred_again():
    first, later = Decoder(options_for("")), Decoder(options_for(""))
    first.decode(json.dumps({"src": 1, "dst": 2, "date": START}).encode(), Events())
    record = json.dumps({"src": 1, "dst": 2, "date": START, "timestamp": START + 5}).encode()
    later.resume(first.stored)
    for decoder in (first, later):
        decoder.decode(record, events := Events())
        assert events.times == [START * SECOND]


def test_a_topic_of_an_earlier_release_is_still_read_by_its_names():
    decoder, events = Decoder(options_for("")), Events()
    decoder.resume(None)
    record = {"src": 1, "dst": 2, "account_created": START, "event_time": START + 5}
    decoder.decode(json.dumps(record).encode(), events)
    assert events.times == [START * SECOND]
