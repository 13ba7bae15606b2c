"""Numbers that do not fit are suspended, and those that are shown are always exact."""

import random
from itertools import combinations

import pytest

from nucleid.core.order.maintainer import Tuning
from nucleid.core.stream.lanes.tracker import Tracker
from tests import oracle
from tests.core.stream.lanes.test_tracker import events_of, shown, tracker_for, truth

ROOM = {3: 12, 2: 30, 1: 10**9}
NAMES = "abcdefghi"


def allowance(*sizes):
    return ROOM[sizes[-1]]


def clique(members, op="add"):
    return events_of([(op, u, v, None) for u, v in combinations(members, 2)])


@pytest.mark.parametrize("ranks", [(1, 2, 3), (1, 3), (2,)])
@pytest.mark.parametrize("tuning", [Tuning(), Tuning(bulk_changes=4)])
def test_what_is_shown_is_exact_and_as_much_as_fits(ranks, tuning):
    options = {"tuning": tuning, "allowance": allowance, "sheds": True}
    rng, model, tracker = (
        random.Random(5),
        oracle.WindowModel(),
        tracker_for(ranks=ranks, **options),
    )
    states = []
    for step in range(120):
        weights = [5, 1] if step // 20 % 2 == 0 else [1, 5]
        ops = rng.choices(["add", "remove"], weights, k=rng.choice([1, 4, 12]))
        rows = [(op, *rng.sample(NAMES, 2), None) for op in ops]
        for row in rows:
            model.apply(*row)
        tracker.apply(events_of(rows))
        assert shown(tracker, NAMES) == truth(model.edges(), tracker.boundary.ranks)
        if step % 7 == 0:
            tracker = Tracker(ranks, tracker.copy().state(), **options)
        tracker.resume()
        kept, triangles = tracker.boundary.ranks, len(oracle.nucleus(model.edges()))
        assert shown(tracker, NAMES) == truth(model.edges(), kept)
        assert triangles <= ROOM[max(kept)]
        assert all(r in kept for r in ranks if triangles <= 0.9 * ROOM[r] - 1)
        assert (tracker.shortage is None) == (kept == ranks)
        states.append(kept)
    assert (1,) in states
    assert ranks in states[states.index((1,)) :]


def test_unless_it_may_shed_it_fails():
    with pytest.raises(MemoryError, match="more than 12 triangles"):
        tracker_for(allowance=allowance).apply(clique("abcdef"))


def test_what_was_shed_for_want_of_real_memory_returns_only_once_the_graph_has_shrunk():
    tracker = tracker_for(sheds=True)
    tracker.apply(clique("abcdef"))
    assert tracker.shed("the process is too large")
    assert (tracker.resume(), tracker.boundary.ranks) == (False, (1, 2))
    tracker.apply(clique("ab", "remove"))
    assert (tracker.resume(), tracker.boundary.ranks) == (True, (1, 2, 3))
    assert [tracker.shed("again") for _ in range(3)] == [True, True, False]
