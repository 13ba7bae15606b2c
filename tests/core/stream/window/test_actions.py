"""Actions in the window, against an oracle that tries every pair of them."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.core.base import events as ops
from nucleid.core.base.events import NO_TIME, Events
from nucleid.core.stream.actions.state import ActionsState
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.window import WindowState
from tests import acting, oracle
from tests.core.stream.lanes.test_tracker import shown, truth
from tests.core.stream.window.test_posts import restarted

NAMES = "abcdefg"


def tracker_for(within=None, width=0, min_count=1, most_actors=150, ranks=(1, 2, 3), **more):
    actions = ActionsState(within, most_actors, **more)
    return Tracker(ranks, TrackerState(WindowState(width, min_count, actions=actions)))


def events_of(rows):
    events = Events()
    for kind, u, v, time in rows:
        ends = {"remove_vertex": (u, u), "remove_all": ("", "")}.get(kind, (u, v))
        events.append(getattr(ops, kind.upper()), *ends, time)
    return events


def acts(actions):
    return events_of(("act", *action) for action in actions)


def counted_edges(tracker):
    edges, counts = tracker.window.sighted_edges()
    names = (tuple(sorted(tracker.names.texts[end] for end in edge)) for edge in edges.tolist())
    return dict(zip(names, counts.tolist(), strict=True))


def standing(rows, width):
    """The actions that no later row took back, and that the window has not passed."""
    kept = []
    for kind, u, v, time in rows:
        if kind == "act":
            kept.append((u, v, time))
        elif kind == "remove_action":
            kept = [action for action in kept if action[:2] != (u, v)]
        elif kind in ("remove_vertex", "remove_all"):
            kept = [action for action in kept if kind != "remove_all" and action[0] != u]
    latest = max((time for *_, time in rows), default=0)
    return {action for action in kept if not width or action[2] > latest - width}


# Items are named as actors are, and must not be confused with them.
event = st.tuples(
    st.sampled_from(["act"] * 60 + ["remove_action"] * 3 + ["remove_vertex"] * 2 + ["remove_all"]),
    st.sampled_from(NAMES),
    st.sampled_from("abx"),
    st.integers(-7, 2),
)


@pytest.mark.long
@settings(max_examples=200)
@given(
    steps=st.lists(st.tuples(st.lists(event, max_size=25), st.booleans()), max_size=7),
    within=st.sampled_from([None, 0, 1, 3, 9]),
    width=st.sampled_from([0, 2, 6, 12]),
    min_count=st.integers(1, 3),
    most=st.sampled_from([1, 3, 4, 100]),
)
def test_actions_equal_the_oracle_through_any_batches_and_restarts(
    steps, within, width, min_count, most
):
    tracker, everything, clock = tracker_for(within, width, min_count, most), [], 0
    for batch, restart in steps:
        for *row, step in batch:
            everything.append((*row, clock + step))
            clock = max(clock, clock + step)
        tracker.apply(events_of(everything[len(everything) - len(batch) :]))
        tracker = restarted(tracker, 1) if restart else tracker
        actions = standing(everything, width)
        edges = acting.shared_items(actions, within, min_count, most)
        assert counted_edges(tracker) == edges
        assert shown(tracker, NAMES) == truth(edges)
        store, crowds = tracker.window.actions, acting.crowds(actions, within)
        assert (len(store), store.viral_items) == (
            len(actions),
            sum(n > most for n in crowds.values()),
        )
    at_once = tracker_for(within, width, min_count, most, ranks=(1,))
    at_once.apply(events_of(everything))
    assert at_once.boundary.outcomes == tracker.boundary.outcomes
    assert at_once.window.actions.peak_bytes == tracker.window.actions.peak_bytes
    assert tracker.boundary.events == len(everything)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_long_shuffled_streams_with_windows_equal_the_oracle(seed):
    rng = random.Random(seed)
    within, width = rng.choice([None, 5, 30]), rng.choice([0, 100, 700])
    min_count, most = rng.randint(1, 3), rng.choice([6, 12, 150])
    actions = [
        (f"u{rng.randrange(40)}", f"i{int(rng.paretovariate(0.5)) % 90}", n + rng.randrange(150))
        for n in range(1500)
    ]
    tracker, done = tracker_for(within, width, min_count, most, ranks=(1,)), 0
    while done < len(actions):
        tracker.apply(acts(actions[done : (done := done + rng.choice([1, 7, 60, 300]))]))
        live = standing([("act", *action) for action in actions[:done]], width)
        assert counted_edges(tracker) == acting.shared_items(live, within, min_count, most)
    rng.shuffle(actions)
    shuffled = tracker_for(within, width, min_count, most, ranks=(1,))
    for start in range(0, len(actions), 100):
        shuffled.apply(acts(actions[start : start + 100]))
    assert counted_edges(shuffled) == counted_edges(tracker)


def test_the_bound_is_included_and_a_pair_lasts_as_long_as_its_earlier_action():
    tracker = tracker_for(within=60, width=100)
    tracker.apply(acts([("a", "x", 0), ("b", "x", 60), ("c", "y", 0), ("d", "y", 61)]))
    tracker.apply(acts([("e", "z", 99)]))
    assert counted_edges(tracker) == {("a", "b"): 1}
    tracker.window.advance(100)
    tracker.apply(Events())
    assert counted_edges(tracker) == {}
    tracker.apply(acts([("a", "x", 0)]))
    assert Counter(tracker.boundary.outcomes) == Counter(acted=5, late=1)


def test_actions_with_no_time_are_together_when_any_time_will_do():
    tracker = tracker_for()
    tracker.apply(acts([("a", "x", NO_TIME), ("b", "x", NO_TIME), ("c", "x", 10**15)]))
    assert counted_edges(tracker) == {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1}


def test_sightings_and_shared_items_each_make_an_edge_on_their_own():
    rows = [("act", actor, item, 1) for actor in "ab" for item in "xy"]
    rows += [("add", "a", "b", 2), ("remove", "a", "b", 3), ("add", "c", "d", 3)]
    rows += [("act", "c", "z", 3), ("act", "d", "z", 3), ("add", "x", "a", 3), ("add", "x", "a", 3)]
    tracker, model = tracker_for(min_count=2), oracle.WindowModel(None, 2)
    tracker.apply(events_of(rows))
    outcomes = Counter(model.apply(*row) for row in rows if row[0] != "act") + Counter(acted=6)
    assert counted_edges(tracker) == {("a", "b"): 2, ("a", "x"): 2}
    assert Counter(tracker.boundary.outcomes) == outcomes


@pytest.mark.long
def test_a_viral_item_or_one_that_a_few_repeat_makes_little_work():
    tracker = tracker_for(within=60_000)
    viral = [(f"fan{n}", "viral", n) for n in range(50_000)]
    spam = [(f"bot{n % 3}", "spam", n) for n in range(300_000)]
    for start in range(0, len(spam), 10_000):
        tracker.apply(acts(viral[start : start + 10_000] + spam[start : start + 10_000]))
    assert set(counted_edges(tracker)) == {("bot0", "bot1"), ("bot0", "bot2"), ("bot1", "bot2")}
    assert (tracker.window.actions.viral_items, tracker.window.pair_count) == (1, 3)


def test_a_batch_whose_pairs_cannot_fit_is_refused_before_they_are_listed():
    tracker = tracker_for(most_shares=1000)
    with pytest.raises(MemoryError, match=r"over 1,275 pairs.*--max-actors"):
        tracker.apply(acts([(str(n), "x", 0) for n in range(100)]))


@pytest.mark.long
def test_memory_follows_the_window_and_not_the_age_of_the_stream():
    tracker = tracker_for(within=5, width=100, ranks=(1,))
    for start in range(0, 30_000, 200):
        tracker.apply(acts((f"u{n}", f"i{n // 2}", n) for n in range(start, start + 200)))
    store = tracker.window.actions
    state = store.copy().state()
    assert (len(store), tracker.boundary.edges, len(tracker.names)) == (100, 50, 100)
    assert max(len(state.actor_names), len(state.item_names), len(store._held.actions)) < 1000
