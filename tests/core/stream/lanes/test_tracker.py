"""The window against a plain model, and what readers see against the oracle."""

import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.core.base.events import ADD, NO_TIME, REMOVE, REMOVE_VERTEX, Events
from nucleid.core.frozen.graph import freeze
from nucleid.core.order.maintainer import Tuning
from nucleid.core.stream.lanes.tracker import Tracker, TrackerState
from nucleid.core.stream.window.window import WindowState
from tests import oracle

OPS = {"add": ADD, "remove": REMOVE, "remove_vertex": REMOVE_VERTEX}
NAMES = "abcdefg"


def tracker_for(width=None, min_count=1, ranks=(1, 2, 3), **options):
    return Tracker(ranks, TrackerState(WindowState(width or 0, min_count)), **options)


def events_of(rows):
    events = Events()
    for op, u, v, time in rows:
        events.append(
            OPS[op], u, u if op == "remove_vertex" else v, NO_TIME if time is None else time
        )
    return events


def shown(tracker, names, lane=-1):
    """Everything that a reader can find out, by asking about every possible clique."""
    ids = {name: tracker.names[name] for name in names if name in tracker.names}
    view, found = tracker.lanes[lane].view, {}
    for name, id in ids.items():
        if id < len(view.vertices) and view.vertices["degree"][id]:
            found[name,] = view.vertices[id].item()
    for pair in combinations(ids, 2):
        if edge := view.edge(*map(ids.get, pair)):
            found[pair] = (edge.triangles, edge.number)
    if 3 in view.ranks:
        for triple in combinations(ids, 3):
            if (number := view.triangle(*map(ids.get, triple))) is not None:
                found[triple] = number
    return found


def truth(edges, ranks=(1, 2, 3)):
    near = oracle.neighbours_of(edges)
    found = {(v,): (len(near[v]), k * (1 in ranks)) for v, k in oracle.core(edges).items()}
    for (u, v), k in oracle.kappa(edges, 2, 3).items():
        found[u, v] = (len(near[u] & near[v]) * (max(ranks) > 1), k * (2 in ranks))
    return found | (oracle.nucleus(edges) if 3 in ranks else {})


event = st.tuples(
    st.sampled_from(["add"] * 12 + ["remove"] * 2 + ["remove_vertex"]),
    st.sampled_from(NAMES[:5]),
    st.sampled_from(NAMES[:5]),
    st.integers(-12, 3),
)


@settings(max_examples=150)
@given(
    steps=st.lists(st.tuples(st.lists(event, max_size=25), st.booleans()), max_size=8),
    width=st.sampled_from([None, 1, 8, 30]),
    min_count=st.integers(1, 4),
)
def test_the_window_equals_the_model_through_any_batches_and_restarts(steps, width, min_count):
    tracker, model = tracker_for(width, min_count), oracle.WindowModel(width, min_count)
    outcomes, clock = Counter(), 0
    for batch, restart in steps:
        rows = []
        for op, u, v, step in batch:
            rows.append((op, u, v, clock + step))
            clock = max(clock, clock + step)
        outcomes.update(model.apply(*row) for row in rows)
        tracker.apply(events_of(rows))
        if restart:
            tracker = Tracker((1, 2, 3), tracker.copy().state())
        edges, boundary = model.edges(), tracker.boundary
        assert shown(tracker, NAMES) == truth(edges)
        for u, v in edges:
            counts = tracker.sightings.of(tracker.names[u], np.array([tracker.names[v]], np.uint32))
            assert counts.tolist() == [model.count(u, v)]
        assert +Counter(boundary.outcomes) == outcomes
        assert (boundary.vertices, boundary.edges) == (len(oracle.core(edges)), len(edges))
        assert boundary.watermark == (NO_TIME if model.watermark is None else model.watermark)


@pytest.mark.parametrize("ranks", [(1, 2, 3), (1,), (2,), (3,), (1, 2)])
@pytest.mark.parametrize("tuning", [Tuning(), Tuning(patience=0.01), Tuning(bulk_changes=6)])
def test_readers_see_each_batch_whether_it_was_repaired_or_peeled(ranks, tuning):
    rng, names = random.Random(3), [f"v{number:02}" for number in range(11)]
    tracker, model = tracker_for(ranks=ranks, tuning=tuning), oracle.WindowModel()
    for _ in range(60):
        ops = rng.choices(list(OPS), [30, 10, 1], k=rng.choice([1, 3, 25]))
        rows = [(op, *rng.sample(names, 2), None) for op in ops]
        for row in rows:
            model.apply(*row)
        tracker.apply(events_of(rows))
        assert shown(tracker, names) == truth(model.edges(), ranks)


def test_readers_see_the_last_finished_batch_until_the_gate_closes():
    class Gate:
        def __enter__(self):
            seen.append(shown(tracker, NAMES))

        def __exit__(self, *_):
            seen.append(shown(tracker, NAMES))

    seen, clique = [], list(combinations("abcd", 2))
    tracker = tracker_for(gate=Gate())
    tracker.apply(events_of([("add", u, v, None) for u, v in clique]))
    tracker.apply(events_of([("remove_vertex", "a", None, None), ("add", "e", "b", None)]))
    assert seen == [{}, truth(clique), truth(clique), truth([*clique[3:], ("b", "e")])]


def test_memory_follows_the_window_and_not_the_age_of_the_stream():
    def footprint(value):
        if isinstance(value, np.ndarray):
            return value.nbytes
        return sum(map(footprint, value)) if isinstance(value, tuple) else 0

    tracker, sizes = tracker_for(width=2), []
    for start in range(0, 1_000_000, 1000):
        times = list(range(start, start + 1000))
        tracker.apply(
            Events([ADD] * 1000, [str(t) for t in times], [str(t + 1) for t in times], times)
        )
        arrays = (tracker.maintainer.machine, tracker.window._seen, tracker.query_view.tables)
        sizes.append((footprint(arrays), len(tracker.names.texts)))
    assert sorted(tracker.names) == ["1000000", "999998", "999999"]
    assert max(size for size, _ in sizes[500:]) <= max(size for size, _ in sizes[:500])
    assert sizes[-1][1] < 1010


@pytest.mark.parametrize(
    ("width", "min_count", "kept"), [(0, 1, 500), (999, 1, 200), (999, 301, 302)]
)
def test_a_busy_pair_keeps_only_its_latest_times(width, min_count, kept):
    tracker, times = tracker_for(width, min_count), [*range(250)] * 2
    tracker.apply(events_of([("add", "a", "b", time) for time in sorted(times)]))
    assert tracker.window.sighted_edges()[1].tolist() == [kept]
    assert tracker.window.sighting_count == (kept // 2 if width else 1)


def test_advancing_the_clock_expires_edges_with_no_event():
    tracker = tracker_for(width=10)
    tracker.apply(events_of([("add", "a", "b", 0), ("add", "b", "c", 5)]))
    tracker.window.advance(10)
    tracker.apply(Events())
    assert shown(tracker, NAMES) == truth([("b", "c")])
    assert tracker.boundary.events == 2


def test_equal_graphs_freeze_alike_whatever_their_history():
    pairs = [pair for pair in combinations(NAMES, 2) if pair not in {("a", "b"), ("c", "g")}]
    frozen = []
    for seed in range(3):
        random.Random(seed).shuffle(pairs)
        tracker = tracker_for()
        tracker.apply(events_of([("add", "z", name, None) for name in NAMES[seed:]]))
        for u, v in pairs:
            tracker.apply(events_of([("add", v, u, None)]))
        tracker.apply(events_of([("remove_vertex", "z", None, None)]))
        state = tracker.copy().state()
        graph = freeze(state.texts, state.graph)
        arrays = [graph.edges, graph.triangles, *graph.numbers.values()]
        frozen.append((graph.names, [array.tolist() for array in arrays]))
    assert frozen[0] == frozen[1] == frozen[2]
    corners = [tuple(graph.names[v] for v in row) for row in graph.clique_vertices(3)]
    assert list(zip(corners, graph.numbers[3], strict=True)) == sorted(
        oracle.nucleus(pairs).items()
    )
