import doctest
from functools import partial

import networkx as nx
import numpy as np
import pytest

from nucleid.core import Engine, toolbox

KARATE = nx.karate_club_graph()


def test_the_example_runs():
    failed, attempted = doctest.testmod(toolbox)
    assert attempted and not failed


@pytest.mark.parametrize(
    "analysis",
    [
        toolbox.levels,
        partial(toolbox.levels, exact=False),
        partial(toolbox.densest_subgraph, clique_size=3, exact=False),
        toolbox.degeneracy_order,
        lambda graph: list(toolbox.cliques(graph, 3)),
        partial(toolbox.h_index_bounds, number="nucleus", rounds=1),
        partial(toolbox.lambda_upper_bounds, rounds=1),
        partial(toolbox.lambda_estimates, sketch_size=3),
        toolbox.cohesion_plot,
    ],
)
def test_equal_graphs_give_equal_answers_in_any_form_and_after_any_history(analysis):
    edges, detour = list(KARATE.edges), [("x", vertex) for vertex in range(9)]
    engine = Engine(detour + edges[::-1])
    engine.remove_edges(detour)
    assert (
        analysis(KARATE) == analysis(engine) == analysis(np.array(edges)) == analysis(iter(edges))
    )


@pytest.mark.parametrize(
    ("analysis", "name", "value"),
    [
        (toolbox.densest_subgraph, "clique_size", 5),
        (toolbox.cliques, "k", 0),
        (toolbox.count_cliques, "k", 2.5),
        (toolbox.h_index_bounds, "number", "cores"),
        (toolbox.h_index_bounds, "rounds", -1),
        (toolbox.lambda_upper_bounds, "method", "streamdn"),
        (toolbox.lambda_estimates, "sketch_size", 0),
    ],
)
def test_a_bad_argument_is_named(analysis, name, value):
    with pytest.raises(ValueError, match=f"^{name} is .*, not {value!r}"):
        analysis(KARATE, **{name: value})
