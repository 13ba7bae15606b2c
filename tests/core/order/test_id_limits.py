"""The limits of 32-bit ids, scaled down to a 10-clique: 45 edges and 120 triangles."""

from itertools import combinations

import numpy as np
import pytest

from nucleid.core.base.arrays import as_pairs
from nucleid.core.base.buckets import bucketed
from nucleid.core.base.events import ADD, Events
from nucleid.core.base.id_limits import MOST
from nucleid.core.base.names import Names
from nucleid.core.frozen.graph import decompose
from nucleid.core.graph.triangles import TooManyTrianglesError
from nucleid.core.order.maintainer import Maintainer, Tuning
from nucleid.core.order.sequence import TOP
from nucleid.core.order.state import GraphState
from nucleid.core.stream.window.window import Window, WindowState

NAMES, CLIQUE, NOTHING = list("abcdefghij"), as_pairs([*combinations(range(10), 2)]), as_pairs([])


def edge_by_edge():
    maintainer = Maintainer((2,))
    for edge in CLIQUE:
        maintainer.update(NOTHING, as_pairs(edge), 10)


def in_bulk():
    Maintainer((2,), tuning=Tuning(bulk_changes=1)).update(NOTHING, CLIQUE, 10)


def from_a_checkpoint():
    edge = {pair: id for id, pair in enumerate(combinations(range(10), 2))}
    rows = [[edge[u, v], edge[u, w], edge[v, w]] for u, v, w in combinations(range(10), 3)]
    Maintainer((2,), GraphState(10, CLIQUE, np.array(rows, CLIQUE.dtype)))


def frozen():
    decompose(NAMES, CLIQUE, (2,))


def window():
    events = Events()
    for u, v in combinations(NAMES, 2):
        events.append(ADD, u, v)
    Window(WindowState(), 0).apply(events, Names())


def sorting():
    bucketed(CLIQUE.ravel(), 10)


BUILDS = [edge_by_edge, in_bulk, from_a_checkpoint, frozen]


@pytest.mark.parametrize(
    ("things", "count", "build"),
    [
        *(("triangles", 120, build) for build in BUILDS),
        *(("edges", 45, build) for build in BUILDS),
        ("vertices", 10, window),
        ("sightings", 45, window),
        ("rows in one analysis", 90, sorting),
    ],
)
def test_the_last_id_is_used_and_one_more_is_refused(monkeypatch, things, count, build):
    monkeypatch.setitem(MOST, things, count)
    build()
    monkeypatch.setitem(MOST, things, count - 1)
    with pytest.raises(MemoryError, match=f"more than {count - 1} {things}") as refusal:
        build()
    # Only an excess of triangles is cured by doing without them.
    assert isinstance(refusal.value, TooManyTrianglesError) == (things == "triangles")


def test_the_real_limits_fit_the_arrays():
    assert max(MOST["edges"], MOST["triangles"], MOST["sightings"]) < 2**31
    assert MOST["vertices"] * 3 // 2 + 2 < 2**31
    assert MOST["edges"] < TOP * (TOP - 1) // 2
    assert 2 * MOST["edges"] <= MOST["rows in one analysis"] < 2**32
