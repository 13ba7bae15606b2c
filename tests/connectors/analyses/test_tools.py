from functools import partial
from itertools import combinations

import networkx as nx
import pytest

from benchmarks.toolbox import TOOLBOX
from nucleid.connectors.analyses import dense_sets
from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.analyses.numbers import add_numbers
from nucleid.core.engine import Engine, frozen_graph

KARATE = nx.karate_club_graph()
EVERYTHING = ("core", "truss", "nucleus")


def drafted(edges, names, maintain=EVERYTHING):
    draft = Draft(frozen_graph(Engine(edges, maintain=maintain)))
    add_numbers(draft)
    for name in names:
        TOOLBOX[name].add(draft)
    return draft


@pytest.mark.long
def test_the_order_of_the_analyses_does_not_matter():
    forward, backward = drafted(KARATE, TOOLBOX), drafted(KARATE, reversed(TOOLBOX))
    assert forward.facts == backward.facts
    assert forward.facts["levels"] == {"method": "exact"}
    for name, table in forward.tables.items():
        assert table.to_pydict() == backward.tables[name].to_pydict()


@pytest.mark.parametrize("edges", [[], KARATE])
@pytest.mark.parametrize("name", TOOLBOX)
def test_an_analysis_needs_only_what_it_declares(name, edges):
    maintain = [EVERYTHING[r - 1] for r in TOOLBOX[name].needs] or ["core"]
    assert len(drafted(edges, [name], maintain).facts) == 1


def test_converged_bounds_equal_the_numbers_beside_them():
    draft = drafted(KARATE, ["h-index", "tridn", "bitridn", "streamdn"])
    for table, number in zip(("vertices", "edges", "triangles"), EVERYTHING, strict=True):
        assert draft.tables[table][f"{number}_bound"] == draft.tables[table][number]
    for column in ("tridn", "bitridn", "streamdn"):
        assert draft.tables["edges"][column] == draft.tables["edges"]["lambda_upper"]
    assert draft.facts["streamdn"]["error"]["share_exact"] == 1
    TOOLBOX["tridn"].add(draft, 1)
    assert draft.facts["tridn"] == {"method": "upper bound", "rounds": 1, "converged": False}


def test_a_cut_list_of_cliques_keeps_the_true_count(monkeypatch):
    monkeypatch.setattr(dense_sets, "MAX_LISTED_VERTICES", 40)
    draft = drafted(combinations(range(8), 2), ["cliques"])
    assert draft.facts["cliques"] == {"4": {"method": "exact", "count": "70", "listed": 10}}
    assert len(set(map(tuple, draft.tables["cliques"]["vertices"].to_pylist()))) == 10


def test_greedy_stands_in_for_an_exact_answer_that_would_not_fit(monkeypatch):
    limited = partial(dense_sets.exact_densest, max_cliques=1)
    monkeypatch.setattr(dense_sets, "exact_densest", limited)
    draft = drafted(KARATE, ["exact-densest-triangles"])
    assert draft.tables["densest"]["method"].to_pylist() == ["greedy"]
    assert "the limit is 1" in draft.facts["densest"]["3"]["reason"]
