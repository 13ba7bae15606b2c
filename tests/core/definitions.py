"""Nuclei, λ and DN-graphs straight from their definitions. It imports nothing from nucleid."""

from itertools import combinations

import networkx as nx

from tests.oracle import cliques, kappa, lambda_of_set, neighbours_of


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


def best_lambdas(edges):
    """λ(e) for every edge, by trying every set of vertices."""
    bit = {vertex: 1 << place for place, vertex in enumerate(neighbours_of(edges))}
    near = {vertex: sum(map(bit.get, others)) for vertex, others in neighbours_of(edges).items()}
    masks = {(u, v): (bit[u] | bit[v], near[u] & near[v]) for u, v in edges}
    best = dict.fromkeys(edges, 0)
    for chosen in range(1 << len(bit)):
        inside = [edge for edge, (ends, _) in masks.items() if ends & chosen == ends]
        if least := min(((masks[edge][1] & chosen).bit_count() for edge in inside), default=0):
            best.update((edge, least) for edge in inside if best[edge] < least)
    return best


def is_dn_graph(edges, vertices, claimed):
    graph, vertices = nx.Graph(list(edges)), set(vertices)
    return (
        nx.is_connected(graph.subgraph(vertices))
        and lambda_of_set(edges, vertices) == claimed
        and all(
            lambda_of_set(edges, vertices | {vertex}) < claimed
            for vertex in nx.node_boundary(graph, vertices)
        )
        and all(lambda_of_set(edges, vertices - {vertex}) <= claimed for vertex in vertices)
    )
