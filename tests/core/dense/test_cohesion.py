from itertools import combinations

from hypothesis import example, given

from nucleid.core import toolbox
from tests import oracle
from tests.core.toolbox_oracle import edge_strengths, small_graphs, vertices_of


@given(small_graphs(12))
@example([])
def test_the_walk_takes_the_strongest_tie(edges):
    strengths, visited = edge_strengths(edges), set()
    for vertex, strength in toolbox.cohesion_plot(edges):
        ties = {edge: tie for edge, tie in strengths.items() if len(visited & set(edge)) == 1}
        assert strength == max(ties.values(), default=1)
        assert strength == max((tie for edge, tie in ties.items() if vertex in edge), default=1)
        assert vertex not in visited
        visited.add(vertex)
    assert sorted(visited) == vertices_of(edges)


@given(small_graphs(14))
def test_a_k_clique_lies_under_a_plateau_of_height_k(edges):
    plot = toolbox.cohesion_plot(edges)
    places = {vertex: place for place, (vertex, _) in enumerate(plot)}
    for k in range(2, 9):
        for clique in oracle.cliques(edges, k):
            first, *_, last = sorted(map(places.get, clique))
            assert min(strength for _, strength in plot[first + 1 : last + 1]) >= k


def test_nucleus_sees_that_an_octahedron_has_no_four_clique():
    octahedron = [(u, v) for u, v in combinations(range(6), 2) if u + v != 5]
    plot = toolbox.cohesion_plot([*octahedron, *combinations("wxyz", 2)])
    assert [strength for _, strength in plot] == [1, 4, 4, 4, 1, 3, 3, 3, 3, 3]
