"""Functions that take a NetworkX graph, and answer in its own nodes, whatever their type.

Those that NetworkX also has give its results and raise its errors. So all refuse a multigraph or a
self-loop with `networkx.NetworkXNotImplemented`, and all but the two for cores refuse a directed
graph. None changes the graph that it is given.

The examples use `kite`: a 4-clique on 0, 1, 2 and 3, with a tail from 3 to 4.

>>> import networkx
>>> kite = networkx.lollipop_graph(4, 1)
"""

import sys
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from nucleid.core.base.arrays import Array, as_pairs
from nucleid.core.forests.forest import build_forest
from nucleid.core.frozen.graph import decompose
from nucleid.core.graph.graph import build_graph
from nucleid.core.graph.triangles import fixed_triangles, list_triangles
from nucleid.core.order.peel import numbers_by_id, peel
from nucleid.core.subgraphs import Nucleus, named_nuclei


def core_number(G: Any) -> dict[Any, int]:
    """Each node's core number: the largest k such that it lies in a subgraph of minimum degree k.

    As in NetworkX, a node with no edge has 0, and the degree in a directed graph is the in-degree
    plus the out-degree.

    >>> from nucleid.core import core_number
    >>> core_number(kite)
    {0: 3, 1: 3, 2: 3, 3: 3, 4: 1}
    """
    nodes, edges = _indexed(G, may_be_directed=True)
    # Arcs both ways are two edges, so a node can have twice as many as there are nodes.
    graph = build_graph(len(nodes) * (1 + G.is_directed()), edges)
    numbers = numbers_by_id(peel(graph, 1), len(nodes))
    return dict(zip(nodes.tolist(), numbers.tolist(), strict=True))


def truss_number(G: Any) -> dict[tuple[Any, ...], int]:
    """Each edge's truss number: the largest k such that `k_truss(G, k)` holds it.

    Returns:
        A dict keyed as `G.edges` lists them: with the end first that comes first in `G`.

    >>> from nucleid.core import truss_number
    >>> trusses = truss_number(kite)
    >>> trusses[0, 1], trusses[3, 4]
    (4, 2)
    """
    nodes, edges = _indexed(G)
    return _keyed(nodes, edges, _peeled(len(nodes), edges, 2)[0] + 2)


def nucleus_number(G: Any) -> dict[tuple[Any, ...], int]:
    """Each triangle's (3,4)-nucleus number, as `Engine.nucleus` defines it.

    Returns:
        A dict keyed by the three corners, in the order in which they come in `G`.

    >>> from nucleid.core import nucleus_number
    >>> nucleus_number(kite)[0, 1, 2]
    1
    """
    nodes, edges = _indexed(G)
    numbers, triangles = _peeled(len(nodes), edges, 3)
    # A triangle's three edges name each corner twice.
    corners = np.sort(edges[triangles].reshape(-1, 6), axis=1)[:, ::2]
    return _keyed(nodes, corners, numbers)


def k_core(G: Any, k: int | None = None, core_number: Mapping[Any, int] | None = None) -> Any:
    """The largest subgraph of minimum degree k, as a new graph with copies of the attributes.

    Args:
        k: By default, the highest core number in the graph.
        core_number: The result of `core_number(G)`, if you have it.

    >>> from nucleid.core import k_core
    >>> list(k_core(kite, 2))
    [0, 1, 2, 3]
    """
    _check_kind(G, may_be_directed=True)
    cores = _core_number(G) if core_number is None else core_number
    least = max(cores.values()) if k is None else k
    kept = {node for node, core in cores.items() if core >= least}
    nodes = [node for node in G if node in kept]
    return _subgraph(G, nodes, (edge for edge in G.edges(nodes, data=True) if edge[1] in kept))


_core_number = core_number  # NetworkX's name for the argument hides the function.


def k_truss(G: Any, k: int) -> Any:
    """The largest subgraph with k - 2 triangles on every edge, and no node without an edge.

    Returns:
        A new graph with copies of the attributes.

    >>> from nucleid.core import k_truss
    >>> list(k_truss(kite, 4)), list(k_truss(kite, 5))
    ([0, 1, 2, 3], [])
    """
    nodes, edges = _indexed(G)
    kept = edges[_peeled(len(nodes), edges, 2)[0] >= k - 2]
    neighbours, (us, vs) = dict(G.adjacency()), nodes[kept.T].tolist()
    with_data = ((u, v, neighbours[u][v]) for u, v in zip(us, vs, strict=True))
    return _subgraph(G, nodes[np.unique(kept)].tolist(), with_data)


def nuclei(G: Any, r: int, s: int) -> list[Nucleus]:
    """Every (r,s) nucleus: the dense groups of the graph, and how they nest (see `Nucleus`).

    Args:
        r, s: Clique sizes, with 1 ≤ r < s ≤ 4. Others raise `ValueError`.

    Returns:
        A list in which each nucleus is followed by its descendants. Their `members` are nodes.

    >>> from nucleid.core import nuclei
    >>> [group] = nuclei(kite, 3, 4)
    >>> group.k, kite.subgraph(group.members).number_of_edges()
    (1, 6)
    """
    nodes, edges = _indexed(G)
    # Any other pair needs the triangles, which come with truss.
    rank = {(1, 2): 1, (3, 4): 3}.get((r, s), 2)
    frozen = decompose(list(map(str, range(len(nodes)))), edges, [rank])
    return named_nuclei(nodes[frozen.live_ids].tolist(), build_forest(frozen, r, s))


def _check_kind(G: Any, may_be_directed: bool) -> None:
    networkx = sys.modules.get("networkx")  # Whoever has one of its graphs has imported it.
    if networkx is None or not isinstance(G, networkx.Graph):
        raise TypeError(f"G is a NetworkX graph, not {type(G).__name__}; Engine takes other edges")
    if G.is_directed() and not may_be_directed:
        raise networkx.NetworkXNotImplemented("not implemented for directed type")
    if G.is_multigraph():
        raise networkx.NetworkXNotImplemented("not implemented for multigraph type")


def _indexed(G: Any, may_be_directed: bool = False) -> tuple[Array, Array]:
    """The nodes, and each edge as two places among them, in the order of `G.edges`."""
    _check_kind(G, may_be_directed)
    adjacency = dict(G.adjacency())
    place = {node: place for place, node in enumerate(G)}
    lists = [adjacency[node] for node in place]
    seconds = np.fromiter(map(place.__getitem__, chain.from_iterable(lists)), np.int64)
    firsts = np.repeat(np.arange(len(lists)), np.fromiter(map(len, lists), np.int64))
    if (firsts == seconds).any():
        raise sys.modules["networkx"].NetworkXNotImplemented(
            "Input graph has self loops, for which these numbers are not defined; "
            "drop them with G.remove_edges_from(list(networkx.selfloop_edges(G)))"
        )
    once = slice(None) if G.is_directed() else firsts < seconds
    edges = as_pairs(np.column_stack([firsts[once], seconds[once]]))
    return np.fromiter(place, object, len(place)), edges


def _peeled(vertices: int, edges: Array, r: int) -> tuple[Array, Array]:
    """κ of each edge or triangle, and the triangles as rows of edges."""
    graph = build_graph(vertices, edges)
    triangles = list_triangles(graph.edges)
    graph = graph._replace(triangles=fixed_triangles(graph.edges, triangles))
    return numbers_by_id(peel(graph, r), graph.id_limit(r)), triangles


def _keyed(nodes: Array, cliques: Array, numbers: Array) -> dict[tuple[Any, ...], int]:
    return dict(zip(zip(*nodes[cliques.T].tolist(), strict=True), numbers.tolist(), strict=True))


def _subgraph(G: Any, nodes: list[Hashable], edges: Iterable[tuple[Any, Any, Any]]) -> Any:
    """Several times quicker than copying a filtered view."""
    subgraph = type(G)()
    subgraph.graph.update(G.graph)
    subgraph.add_nodes_from((node, G.nodes[node]) for node in nodes)
    subgraph.add_edges_from(edges)
    return subgraph
