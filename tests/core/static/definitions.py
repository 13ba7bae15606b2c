"""Nuclei, λ and DN-graphs straight from their definitions. It imports nothing from nucleid."""

from itertools import combinations

import networkx as nx

from tests.oracle import cliques, kappa


def nuclei(edges, r, s):
    """A sorted list of ((k, vertices), the same for the parent or (), induced edges)."""
    numbers = kappa(edges, r, s)
    groups = [list(combinations(clique, r)) for clique in cliques(edges, s)]
    highest = {}
    for k in range(1, max(numbers.values(), default=0) + 1):
        links = nx.Graph()
        for group in groups:
            if all(numbers[item] >= k for item in group):
                nx.add_path(links, group)
        highest.update(dict.fromkeys(map(frozenset, nx.connected_components(links)), k))

    def label(items):
        return (highest[items], sorted(set().union(*items))) if items else ()

    def row(items):
        parent = min((other for other in highest if items < other), key=len, default=None)
        vertices = set().union(*items)
        return label(items), label(parent), sum(set(edge) <= vertices for edge in edges)

    return sorted(map(row, highest))
