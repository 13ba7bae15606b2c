"""Groups on demand against the oracle, through the library."""

import random
from itertools import combinations

import pytest

from nucleid.core import Engine
from nucleid.core.stream.lanes import local_nuclei
from tests import oracle
from tests.storytelling import cliques


@pytest.mark.parametrize("maintain", ["core,truss,nucleus", "nucleus"])
@pytest.mark.parametrize("seed", range(3))
def test_groups_equal_the_oracles_under_churn(seed, maintain):
    rng, engine, edges = random.Random(seed), Engine(maintain=maintain.split(",")), set()
    names, most = [f"v{number:02}" for number in range(16)], dict.fromkeys((1, 2, 3), 0)
    for _ in range(40):
        added = cliques(rng.sample(names, rng.choice([2, 3, 4, 4, 5, 6])))
        removed = set(rng.sample(sorted(edges), max(0, len(edges) - 48)))
        engine.remove_edges(removed)
        engine.add_edges(added)
        edges = edges - removed | added
        for r in (1, 2, 3) if "core" in maintain else (3,):
            for vertex in rng.sample(sorted(oracle.neighbours_of(edges)), 2):
                for k in (None, 1, 2, 9):
                    level, wanted = oracle.nuclei_holding(edges, r, vertex, k)
                    found = engine.groups(vertex, (r, r + 1), k)
                    assert sorted(sorted(group.members) for group in found) == wanted
                    for group in found:
                        assert (group.k, group.truncated) == (level, False)
                        assert group.edges == oracle.edges_among(edges, group.members)
                    most[r] = max(most[r], len(found))
    assert most[3] > 1


@pytest.mark.parametrize("r", [1, 2, 3])
def test_a_group_that_is_too_large_is_cut_short_and_says_so(r):
    engine = Engine(combinations(range(12), 2))
    [whole], [cut] = (engine.groups(0, (r, r + 1), max_members=most) for most in (12, 11))
    assert (whole.truncated, whole.size, whole.density) == (False, 12, 1)
    assert (cut.truncated, cut.size, cut.edges) == (True, 11, 55)
    assert "0" in cut.members


@pytest.mark.parametrize("r", [1, 2, 3])
def test_the_steps_follow_the_group_and_not_the_graph(r, monkeypatch):
    crowd = [f"c{number}" for number in range(40)]
    engine = Engine([*cliques("abcde", crowd), *[("a", "c0")] * (r > 1)])
    engine.groups("b")
    monkeypatch.setitem(local_nuclei._STEPS, r, 200)
    [small], [large] = (
        local_nuclei.nuclei_around(engine._view, r, engine._names[name], 2, None)
        for name in ("b", "c1")
    )
    assert (small.truncated, len(small.members), large.truncated) == (False, 5, True)


def test_a_search_that_runs_out_of_links_says_so(monkeypatch):
    engine = Engine(combinations(range(9), 2))
    engine.groups(0)
    for r in (2, 3):
        for links in range(1, 30):
            monkeypatch.setattr(local_nuclei, "_LINKED", links)
            assert local_nuclei.nuclei_around(engine._view, r, 0, 1, None)[-1].truncated


def test_what_cannot_be_answered_is_refused():
    engine = Engine(cliques("abc"), maintain=["core"])
    assert engine.neighbours("a") == {"b": None, "c": None}
    for arguments, words in (([(2, 3)], "switched off"), ([(1, 3)], "forest"), ([None, 0], "1 or")):
        with pytest.raises(ValueError, match=words):
            engine.groups("a", *arguments)
    with pytest.raises(KeyError):
        engine.groups("z")
