import json

import pytest

from nucleid.connectors.kafka.client.wire import records_of, removal_for
from nucleid.connectors.reader.faults import RecordError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import ADD, POST, REMOVE_POST, SECOND, Events
from nucleid.daemon.settings.reading import Reading


def decode(record, **options):
    events = Events()
    Decoder(DecodeOptions(**options)).decode(json.dumps(record).encode(), events)
    return events


def test_a_post_has_its_id_time_and_text():
    events = decode({"id": 7, "ts": 5, "text": "Ferry strike"})
    [post] = events.posts
    assert (events.ops, events.times) == ([POST], [5 * SECOND])
    assert (post.id, post.terms, post.text) == ("7", ("ferry", "strike"), "Ferry strike")


@pytest.mark.parametrize("fields", [{}, {"ts": "at"}])
def test_an_edge_with_a_text_or_an_odd_id_stays_an_edge(fields):
    events = decode({"u": "a", "v": "b", "text": "hello there", "id": [1]}, fields=fields)
    assert (events.ops, events.posts) == ([ADD], [])
    events = decode({"entities": ["a", "b"], "text": 3, "id": {}}, fields=fields)
    assert (events.ops, [(post.id, post.text) for post in events.posts]) == ([ADD], [("", None)])


def test_a_tweet_is_a_post_though_it_has_an_object_called_entities():
    assert decode({"id": 1, "text": "ferry", "entities": {"hashtags": []}}).ops == [POST]


def test_an_id_and_a_text_may_be_made_of_several_fields():
    record = {"user": "ana", "at": {"key": 3}, "head": "Ferry", "body": None, "v": 2}
    for field in [(("id", "user,at.key"),), (("id", "user"), ("id", "at.key"))]:
        fields = Reading(field=(*field, ("text", "head,body"))).fields()
        assert [(post.id, post.text) for post in decode(record, fields=fields).posts] == [
            ("ana/3", "Ferry")
        ]


def test_where_needs_each_path_and_any_of_its_values():
    where = {"kind": ("post", "reply"), "meta.langs": ("en",), "spam": ("false", "null")}
    records = [
        {"id": 1, "text": "a", "kind": "reply", "meta": {"langs": ["fr", "en"]}},
        {"id": 2, "text": "a", "kind": "post", "meta": {"langs": ["fr"]}},
        {"id": 3, "text": "a", "kind": "post", "meta": {"langs": "en"}, "spam": True},
        {"kind": "like", "op": "nonsense"},
    ]
    events = decode(records, where=where)
    assert ([post.id for post in events.posts], events.passed_over) == (["1"], 3)


@pytest.mark.parametrize(
    ("record", "options", "reason"),
    [
        ({"text": 5}, {}, "not a string"),
        ({"text": "a", "id": 1.5}, {}, "an id is text"),
        ({"text": "a"}, {"needs_time": True}, "no time"),
        ({"text": "a", "op": "remove"}, {}, "remove_post"),
        ({"op": "remove_post"}, {}, "id is missing"),
        ({"op": "remove_post", "u": "a", "v": "b"}, {}, "no u or v"),
        ({"body": "a"}, {"fields": {"text": "bdy"}}, "--field text"),
        ({"text": "a", "a": 1}, {"fields": {"id": "a,b"}}, "id is missing"),
        ({"text": "a"}, {"posts": False}, "this is a post"),
    ],
)
def test_a_bad_post_is_rejected_with_the_reason(record, options, reason):
    with pytest.raises(RecordError, match=reason):
        decode(record, **options)


def test_posts_come_through_a_topic_as_they_were_and_a_tombstone_removes_one():
    sent = decode(
        [
            {"id": "p", "ts": 5, "text": "Ferry"},
            {"entities": ["a", "b", "c"], "ts": 6},
            {"u": "a", "v": "d"},
            {"op": "remove_post", "id": "p"},
        ]
    )
    records, received, decoder = list(records_of(sent)), Events(), Decoder(DecodeOptions())
    for _, _, value in records:
        decoder.decode(value, received)
    assert (len(records), received) == (4, sent)
    assert records[0][1] == records[3][1]
    tombstone = decode(json.loads(removal_for(records[0][1])))
    assert (tombstone.ops, tombstone.posts[0].id) == ([REMOVE_POST], "p")
