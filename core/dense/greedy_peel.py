"""Greedy peeling: always remove a vertex of least degree (Charikar 2000).

The peel in `order.peel` takes any vertex at or below the current level. That is enough for core
numbers, but passes by the dense sets that lie between two cores.
"""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.jit import kernel
from nucleid.core.graph.layer import Layer, cofaces


class Removals(NamedTuple):
    order: Array
    """Vertices, the first removed first."""
    losses: Array
    """How many edges, or cliques, went with each."""


def peel_by_degree(edges: Layer) -> Removals:
    """Linear time: the vertices stay sorted by degree (Batagelj and Zaversnik 2003)."""
    degrees = edges.spans["size"].astype(np.int64)
    order, places = np.empty(len(degrees), Id), np.empty(len(degrees), np.int64)
    _peel(edges, degrees, np.cumsum(np.bincount(degrees)), order, places)
    return Removals(order, degrees[order])


@kernel
def _peel(edges: Layer, degrees: Array, borders: Array, order: Array, places: Array) -> None:
    # `borders[d]` comes as the end of the vertices of degree d, and sorting makes it their start.
    for vertex in range(len(order)):
        borders[degrees[vertex]] -= 1
        places[vertex] = borders[degrees[vertex]]
        order[places[vertex]] = vertex
    for place in range(len(order)):
        for entry in cofaces(edges, order[place]):
            neighbour = entry.apex
            if places[neighbour] > place:
                front = max(borders[degrees[neighbour]], place + 1)
                displaced = order[front]
                order[places[neighbour]], places[displaced] = displaced, places[neighbour]
                order[front], places[neighbour] = neighbour, front
                borders[degrees[neighbour]] = front + 1
                degrees[neighbour] -= 1
