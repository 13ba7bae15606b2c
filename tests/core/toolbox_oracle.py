"""Dense sets by exhaustive search, and small graphs to try them on. Nothing here is nucleid's."""

from fractions import Fraction
from itertools import combinations

from hypothesis import strategies as st

from tests import oracle


@st.composite
def small_graphs(draw, most=9):
    """Each vertex has its own pull, so that a graph has dense and sparse parts."""
    rng = draw(st.randoms(use_true_random=True))
    pulls = {chr(97 + n): rng.uniform(0.2, 1.2) for n in range(rng.randint(most // 2, most))}
    return [(u, v) for u, v in combinations(pulls, 2) if rng.random() < pulls[u] * pulls[v]]


def vertices_of(edges):
    return sorted(oracle.neighbours_of(edges))


def within(cliques, vertices):
    return sum(map(set(vertices).issuperset, cliques))


def best_addition(cliques, taken, rest):
    """(density, vertices) of the largest part of `rest` that adds the most cliques per vertex."""
    before = within(cliques, taken)
    density, _, part = max(
        (Fraction(within(cliques, [*taken, *part]) - before, size), size, part)
        for size in range(1, len(rest) + 1)
        for part in combinations(rest, size)
    )
    return density, list(part)


def levels(edges):
    chain, taken = [], []
    while rest := [vertex for vertex in vertices_of(edges) if vertex not in taken]:
        chain.append(best_addition(edges, taken, rest))
        taken += chain[-1][1]
    return chain


def densest(edges, size):
    cliques = oracle.cliques(edges, size)
    return best_addition(cliques, [], vertices_of(edges)) if cliques else (0, [])


def edge_strengths(edges):
    strengths, nucleus = {}, oracle.nucleus(edges)
    for edge, truss in oracle.truss(edges).items():
        around = [number for corners, number in nucleus.items() if set(edge) < set(corners)]
        strengths[edge] = min(truss, 3 + max(around, default=0))
    return strengths
