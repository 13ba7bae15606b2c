"""Posts that come one entity at a time end as the same posts would if they came whole."""

from collections import Counter, defaultdict
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.core.base.events import EXTEND_POST, REMOVE_POST, Events
from nucleid.core.base.posts import Post
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.post_store import PostsState
from nucleid.core.stream.window.window import WindowState
from tests.core.stream.window.test_actions import counted_edges
from tests.core.stream.window.test_posts import restarted


def events_of(rows):
    events = Events()
    for id, tag, time in rows:
        post = Post(id, time, (tag,) if tag else (), entities=bool(tag), named=True)
        events.append_post(post, EXTEND_POST if tag else REMOVE_POST)
    return events


row = st.tuples(st.sampled_from("01234"), st.sampled_from([*"abcdef" * 4, None]))


@pytest.mark.long
@settings(max_examples=150)
@given(
    steps=st.lists(st.tuples(st.lists(row, max_size=15), st.booleans()), max_size=5),
    width=st.sampled_from([0, 2, 4]),
    min_count=st.integers(1, 2),
)
def test_rows_in_any_order_and_batches_make_the_same_posts(steps, width, min_count):
    empty = TrackerState(WindowState(width, min_count))
    tracker, tags, everything = Tracker((1,), empty), defaultdict(set), []
    for batch, restart in steps:
        everything += (rows := [(id, tag, int(id)) for id, tag in batch])
        for id, tag in batch:
            tags[id].add(tag) if tag else tags[id].clear()
        tracker.apply(events_of(rows))
        tracker = restarted(tracker, 100) if restart else tracker
        latest = max((time for *_, time in everything), default=0)
        live = {id: sorted(t) for id, t in tags.items() if t and not 0 < width <= latest - int(id)}
        assert {post.id: list(post.terms) for post in tracker.window.posts.state().posts} == live
        pairs = Counter(pair for each in live.values() for pair in combinations(each, 2))
        assert counted_edges(tracker) == {pair: n for pair, n in pairs.items() if n >= min_count}
    at_once = Tracker((1,), empty)
    at_once.apply(events_of(everything))
    assert at_once.boundary.outcomes == tracker.boundary.outcomes
    assert tracker.boundary.events == len(everything)


def test_a_post_keeps_the_entities_that_sort_first_when_it_has_too_many():
    for order in ("abcde", "edcba"):
        tracker = Tracker((1,), TrackerState(WindowState(posts=PostsState(most_entities=3))))
        tracker.apply(events_of([("p", tag, 0) for tag in order]))
        assert set(counted_edges(tracker)) == set(combinations("abc", 2))
        assert tracker.window.posts.entities_left_out == 2
