"""Each lane is exact at its own boundary, however far apart the two are."""

import random
from itertools import combinations

import pytest

from nucleid.core.order.maintainer import Tuning
from nucleid.core.stream.lanes.tracker import Tracker
from tests import oracle
from tests.core.stream.lanes.test_shedding import allowance, clique
from tests.core.stream.lanes.test_tracker import OPS, events_of, shown, tracker_for, truth


@pytest.mark.parametrize("ranks", [(1, 2, 3), (1, 3), (2, 3)])
@pytest.mark.parametrize("tuning", [Tuning(), Tuning(patience=0.01), Tuning(bulk_changes=6)])
def test_both_are_exact_while_names_come_and_go(ranks, tuning, monkeypatch):
    monkeypatch.setattr("nucleid.core.stream.lanes.backlog._MOST_BATCHES", 3)
    rng, model = random.Random(4), oracle.WindowModel(width=9)
    tracker = tracker_for(width=9, ranks=ranks, tuning=tuning, splits=True)
    history, leg, gaps = [set()], None, set()
    for step in range(200):
        names = [f"v{number:03}" for number in range(step // 4, step // 4 + 7)]
        ops = rng.choices(list(OPS), [30, 6, 3], k=rng.choice([0, 1, 3, 14]))
        rows = [(op, *rng.sample(names, 2), step) for op in ops]
        for row in rows:
            model.apply(*row)
        tracker.apply(events_of(rows))
        history.append(model.edges())
        if leg is None:
            leg = tracker.next_leg() if rng.random() < 0.4 else None
        elif rng.random() < 0.4:
            leg.run()
            leg = tracker.finish(leg)
        for number, lane in enumerate(tracker.lanes):
            edges, boundary = history[lane.boundary.batch], lane.boundary
            assert shown(tracker, sorted(tracker.names), number) == truth(edges, boundary.ranks)
            assert (boundary.vertices, boundary.edges) == (len(oracle.core(edges)), len(edges))
        gaps.add(tracker.front.batch - tracker.boundary.batch)
    assert max(gaps) > 8
    assert len(tracker.names.texts) < 20  # Of 56, so ids were used again.


def test_a_copy_is_of_its_mark_though_the_quick_lane_has_gone_on():
    tracker = tracker_for(splits=True)
    tracker.apply(clique("abcd"))
    mark, leg = tracker.mark(), tracker.next_leg()
    tracker.apply(clique("ab", "remove"))
    tracker.apply(clique("xy"))
    leg.run()
    tracker.finish(leg)
    restarted = Tracker((1, 2, 3), tracker.copy(mark).state(), splits=True)
    assert shown(restarted, "abcdxy") == truth(list(combinations("abcd", 2)))
    assert sorted(restarted.names) == list("abcd")


@pytest.mark.parametrize("ranks", [(1, 2, 3), (1, 3)])
def test_either_lane_can_run_out_of_room_and_come_back(ranks):
    tracker = tracker_for(ranks=ranks, allowance=allowance, sheds=True, splits=True)
    tracker.apply(clique("abc"))
    leg = tracker.next_leg()
    tracker.apply(clique("abcdef"))
    leg.run()
    tracker.finish(leg)
    tracker.catch_up()
    assert [lane.boundary.ranks for lane in tracker.lanes] == [ranks[:-1]]
    assert shown(tracker, "abcdef") == truth(list(combinations("abcdef", 2)), ranks[:-1])
    tracker.apply(events_of([("remove_vertex", "f", None, None)]))
    assert tracker.resume()
    assert len(tracker.lanes) == 2
    assert shown(tracker, "abcdef") == truth(list(combinations("abcde", 2)), ranks)


def test_the_top_list_is_mended_and_not_sorted_afresh():
    rng, model, tracker = random.Random(2), oracle.WindowModel(), tracker_for(ranks=(1,))
    names, orders = [f"v{number}" for number in range(40)], set()
    for _ in range(300):
        ops = rng.choices(list(OPS), [30, 10, 1], k=rng.choice([1, 2, 4]))
        rows = [(op, *rng.sample(names, 2), None) for op in ops]
        for row in rows:
            model.apply(*row)
        tracker.apply(events_of(rows))
        near, view = oracle.neighbours_of(model.edges()), tracker.query_view
        rank = {name: (k, len(near[name])) for name, k in oracle.core(model.edges()).items()}
        top = [rank[tracker.names.texts[id]] for id in view.top_vertices("core", 7)]
        assert top == sorted(rank.values(), reverse=True)[:7]
        top = [rank[tracker.names.texts[id]][1] for id in view.top_vertices("degree", 99)]
        assert top == sorted(map(len, near.values()), reverse=True)
        orders.add(view._rankings._orders["core"])
    assert len(orders) < 30
