"""Actions and long tables, from every kind of file and through the records of `produce`."""

import json
from contextlib import closing

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nucleid.connectors.errors import UserError
from nucleid.connectors.kafka.client.wire import records_of, removal_for
from nucleid.connectors.reader.files.sources import FileSource
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import (
    ACT,
    ADD,
    EXTEND_POST,
    REMOVE_ACTION,
    REMOVE_VERTEX,
    SECOND,
    Events,
)
from nucleid.daemon.settings.topics import parse_topics
from tests.connectors.reader.files.reading import batches, joined, read

FIELDS = {"actor": "who", "item": "link"}
ROWS = [(f"user{n % 7}", f"https://example.org/{n % 5}?a=1", 1_700_000_000 + n) for n in range(40)]


def rows_in(events):
    times = (time // SECOND for time in events.times)
    return list(zip(events.ops, events.us, events.vs, times, strict=True))


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize(
    ("top", "line", "options"),
    [
        ("link,text,created,who\n", "{1},some words,{2},{0}", {"fields": FIELDS}),
        ("actor\titem\tts\n", "{0}\t{1}\t{2}", {"acts": True}),
        ("", "{1} {0} {2}", {"columns": ("item", "actor", "ts")}),
        ("", '{{"actor": "{0}", "item": "{1}", "ts": {2}}}', {}),
        ("", '{{"actor": "{0}", "item": "{1}", "ts": {2}, "text": "hi"}}', {"acts": True}),
        ("", '{{"actor": "{0}", "item": "{1}", "at": {2}}}', {"fields": {"ts": "at"}}),
        ("", '{{"who": "{0}", "link": ["{1}"], "ts": {2}, "text": "hi"}}', {"fields": FIELDS}),
    ],
)
def test_actions_are_read_from_text(tmp_path, top, line, options, count):
    batch = read(tmp_path, top + "".join(line.format(*r) + "\n" for r in ROWS[:count]), **options)
    assert (rows_in(batch.events), batch.rejects) == ([(ACT, *row) for row in ROWS[:count]], [])


def test_a_list_of_items_in_parquet_is_an_action_on_each(tmp_path):
    table = {"who": [1, 2, 3], "link": [["x", "y"], [], ["x"]], "ts": [5, 6, 7]}
    pq.write_table(pa.table(table), path := tmp_path / "rows.parquet")
    found = rows_in(joined(batches(path, fields=FIELDS)).events)
    assert found == [(ACT, "1", "x", 5), (ACT, "1", "y", 5), (ACT, "3", "x", 7)]


def test_an_item_may_be_a_hashtag_in_the_first_column(tmp_path):
    batch = read(tmp_path, "link,who,ts\n#vote,ana,1\n#vote,bo,2\n", fields=FIELDS)
    assert rows_in(batch.events) == [(ACT, "ana", "#vote", 1), (ACT, "bo", "#vote", 2)]


def test_a_row_that_lacks_a_part_is_rejected_by_its_name(tmp_path):
    table = "who,link,ts\nana,x,1\nbo,,2\n,x,3\ncy,x,\n"
    batch = read(tmp_path, table, fields=FIELDS, needs_time=True)
    assert [reject.reason[:14] for reject in batch.rejects] == ["actor is empty", "the row has no"]
    assert batch.events.passed_over == 1  # A post with no link.
    records = [{"actor": "a", "item": "x"}, {"actor": "a"}, {"actor": "a", "item": ["x", 1.5]}, {}]
    batch = read(tmp_path, lines(records), acts=True)
    assert len(batch.events) == 1
    reasons = [reject.reason[:15] for reject in batch.rejects]
    assert reasons == ["item is missing", "item is 1.5, bu", "actor is missin"]


def test_a_table_without_the_columns_says_which_flag_is_wanted(tmp_path):
    with pytest.raises(UserError, match="no column 'actor' for --field actor"):
        read(tmp_path, "account,url,timestamp\nana,x,1\nbo,x,2\n", acts=True)


@pytest.mark.parametrize(
    "options",
    [
        {"fields": FIELDS | {"text": "body"}},
        {"fields": {"entity": "tag"}, "acts": True},
        {"fields": FIELDS, "posts": False},
        {"fields": {"actor": "x", "item": "x"}},
    ],
)
def test_flags_that_clash_are_refused(options):
    with pytest.raises(UserError, match="act"):
        DecodeOptions(**options)


@pytest.mark.parametrize("options", [{}, {"acts": True}])
def test_actions_mix_with_other_events_and_survive_the_wire(tmp_path, options):
    records = [
        {"actor": "ana", "item": "x", "ts": 1},
        {"u": "ana", "v": "bo", "ts": 2},
        {"op": "remove", "actor": "ana", "item": "x", "ts": 3},
        {"op": "remove_vertex", "u": "ana", "ts": 4},
        {"id": "p", "entity": "tag", "ts": 5},
    ]
    events, again = read(tmp_path, lines(records), **options).events, Events()
    assert events.ops == [ACT, ADD, REMOVE_ACTION, REMOVE_VERTEX, EXTEND_POST]
    decoder, sent = Decoder(DecodeOptions(**options)), list(records_of(events))
    for _, _, value in sent:
        decoder.decode(value, again)
    assert (rows_in(again), again.posts) == (rows_in(events), events.posts)
    decoder.decode(removal_for(sent[0][1]), tombstone := Events(), 3 * SECOND)
    assert rows_in(tombstone) == [(REMOVE_ACTION, "ana", "x", 3)]


def test_each_topic_may_hold_its_own_kind():
    shared, fields = DecodeOptions(acts=True), {"u": "from", "v": "to"}
    follows, links = parse_topics({"follows": {"field": fields}, "links": {"field": FIELDS}})
    Decoder(follows.over(shared)).decode(b'{"from": "a", "to": "b"}', events := Events(), 0)
    Decoder(links.over(shared)).decode(b'{"who": "a", "link": "x"}', events, 0)
    assert rows_in(events) == [(ADD, "a", "b", 0), (ACT, "a", "x", 0)]


@pytest.mark.parametrize(
    "content",
    [
        'tag,post\nNew York,1\n#ai,2\n"a, b",1\n',
        lines({"post": p, "tag": t} for p, t in ((1, "New York"), (2, "#ai"), (1, "a, b"))),
    ],
)
def test_a_row_of_a_long_table_is_one_whole_entity(tmp_path, content):
    events = read(tmp_path, content, fields={"id": "post", "entity": "tag"}).events
    assert events.ops == [EXTEND_POST] * 3
    found = [(post.id, *post.terms) for post in events.posts]
    assert found == [("1", "New York"), ("2", "#ai"), ("1", "a, b")]


def test_likely_misreadings_are_warned_of(tmp_path, caplog):
    read(tmp_path, "post,tag\n1,a\n1,b\n2,a\n", fields={"id": "post", "entities": "tag"})
    assert "--field entity=tag" in caplog.text
    read(tmp_path, "actor,item,ts\nana,x,1\nbo,x,2\n")
    assert "--field actor=actor" in caplog.text


def test_a_source_says_that_it_reads_actors_and_items(tmp_path):
    (path := tmp_path / "shares.csv").write_text("link,who\nx,ana\nx,bo\ny,ana\n")
    with closing(FileSource(path, DecodeOptions(FIELDS))) as source:
        source.open(None)
        assert "columns item,actor;" in source.describe()
