import json
import re
from collections import Counter

import pytest

from nucleid.connectors.demo.script import START, Feed
from nucleid.connectors.demo.source import (
    DEMO_SEED,
    DEMO_SLOTS,
    SNAPSHOT_EVERY,
    FeedSource,
    record_of,
)
from nucleid.connectors.demo.words import handles
from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.records import Decoder
from nucleid.core.base.events import Events


def batches(source, limit, position=None):
    source.open(position)
    return list(iter(lambda: source.read(limit), None))


def events_of(batches):
    events = Events()
    for batch in batches:
        events.extend(batch.events)
    return events


def test_the_seed_alone_decides_the_events():
    events = events_of(batches(FeedSource(3, slots=2), 10**6))
    assert events == events_of(batches(FeedSource(3, slots=2), 1))
    assert events != events_of(batches(FeedSource(4, slots=2), 10**6))
    assert events.times == sorted(events.times)
    assert START < events.times[0] < START + SNAPSHOT_EVERY < events.times[-1]


def test_the_daemon_gets_what_a_file_of_the_posts_would_give():
    decoder, events = Decoder(DecodeOptions()), Events()
    for post in Feed(DEMO_SEED).posts(0):
        decoder.decode(record_of(post).encode(), events)
    assert events == events_of(batches(FeedSource(slots=1), 7))
    assert "ts" not in json.loads(record_of(post, timed=False))


def test_it_resumes_after_any_batch():
    whole = batches(FeedSource(slots=3), 50)
    assert len(whole) > 3
    for done, batch in enumerate(whole, 1):
        assert batches(FeedSource(slots=3), 50, batch.position) == whole[done:]
        assert len({time // SNAPSHOT_EVERY for time in batch.events.times}) == 1
    assert FeedSource(slots=3).progress(whole[-1].position) == 1


def test_an_endless_feed_resumes_years_in_and_still_has_stories():
    source = FeedSource(slots=None)
    source.open({"slot": 500_000, "post": 0})
    assert source.read(10).events.times[0] > START + 500_000 * SNAPSHOT_EVERY
    assert source.progress({"slot": 500_000, "post": 0}) is None
    assert 5 <= len(source.feed.planted(500_000)) <= 20


def test_another_stream_is_told_apart():
    assert FeedSource(1).identity != FeedSource(2).identity
    with pytest.raises(UserError, match="no position in the built-in feed"):
        FeedSource().open({"line": 3})


def test_posts_are_varied_and_wholly_filled_in():
    posts = [post for slot in range(2 * DEMO_SLOTS) for post in Feed(DEMO_SEED).posts(slot)]
    assert len({post.id for post in posts}) == len(posts)
    assert len({post.text for post in posts}) > len(posts) / 2
    assert not [post.text for post in posts if re.search(r"[(){}|]", post.text)]
    for mark in ("^RT @", " #", "https://"):
        assert 0.05 < sum(bool(re.search(mark, post.text)) for post in posts) / len(posts) < 0.5
    assert 0.1 < sum(post.story is None for post in posts) / len(posts) < 0.5


def test_stories_start_swell_and_fade():
    feed = Feed(DEMO_SEED)
    slots = [Counter(post.story for post in feed.posts(slot)) for slot in range(DEMO_SLOTS)]
    whole = {story.name for story in feed.planted(DEMO_SLOTS // 2)}
    assert len(whole) >= 5
    for name in whole:
        volume = [slot[name] for slot in slots if slot[name]]
        assert volume[0] < max(volume) > 3 * volume[-1]
    assert any(story.sources for story in feed.planted(DEMO_SLOTS // 2))


def test_handles_never_repeat():
    assert len(set(handles(6000))) == 6000
