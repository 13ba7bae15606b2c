from collections import Counter
from itertools import combinations, pairwise

import pytest

from nucleid.connectors.demo.script import START, WINDOW_SLOTS, Feed, FeedShape
from nucleid.connectors.demo.source import DEMO_SEED, DEMO_SLOTS, SNAPSHOT_EVERY, WINDOW, FeedSource
from nucleid.connectors.demo.words import handles
from nucleid.connectors.errors import UserError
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


def test_it_resumes_after_any_batch():
    whole = batches(FeedSource(slots=3), 500)
    for done, batch in enumerate(whole, 1):
        assert batches(FeedSource(slots=3), 500, batch.position) == whole[done:]
        assert len({time // SNAPSHOT_EVERY for time in batch.events.times}) == 1
    assert FeedSource(slots=3).progress(whole[-1].position) == 1


def test_an_endless_feed_resumes_years_in_and_still_has_stories():
    source = FeedSource(slots=None)
    source.open({"slot": 500_000, "post": 0})
    assert source.read(10).events.times[0] > START + 500_000 * SNAPSHOT_EVERY
    assert source.progress({"slot": 500_000, "post": 0}) is None
    assert 5 <= len(source.feed.planted(500_000)) <= 20


def test_another_stream_is_told_apart():
    sources = FeedSource(1), FeedSource(2), FeedSource(1, shape=FeedShape(accounts=99))
    assert len({source.identity for source in sources}) == 3
    with pytest.raises(UserError, match="no position in the built-in feed"):
        FeedSource().open({"line": 3})


def test_the_demo_has_every_kind_of_plot():
    slots = [Feed(DEMO_SEED).planted(slot) for slot in range(DEMO_SLOTS)]
    assert {len(story.sources) for slot in slots for story in slot} == {0, 1, 2}
    sizes = [{story.name: len(story.members) for story in slot} for slot in slots]
    changes = [now.get(name, 0) / old[name] for old, now in pairwise(sizes) for name in old]
    assert min(changes) == 0
    assert max(changes) > 1
    assert any(0 < change < 1 for change in changes)
    assert any(set(a.members) & set(b.members) for a, b in combinations(slots[15], 2))


def test_a_window_holds_a_few_thousand_edges_around_hubs():
    feed = Feed(DEMO_SEED)
    assert WINDOW == WINDOW_SLOTS * SNAPSHOT_EVERY
    posts = [post for slot in range(10, 10 + WINDOW_SLOTS) for post in feed.posts(slot)]
    edges = {frozenset(pair) for post in posts for pair in combinations(post.entities, 2)}
    degrees = sorted(Counter(end for edge in edges for end in edge).values())
    assert 2000 < len(edges) < 5000
    assert degrees[-1] > 30 * degrees[len(degrees) // 2]


def test_handles_never_repeat():
    assert len(set(handles(6000))) == 6000
