"""A set of edges: found by their ends, and listed under each."""

from nucleid.core.arrays import NONE, Array
from nucleid.core.graph.layer import (
    Layer,
    drop_clique,
    enlist,
    growth,
    has_room,
    new_clique,
    unlisted_layer,
)
from nucleid.core.graph.table import discard, new_table, store
from nucleid.core.jit import inline, kernel


def build_edges(pairs: Array, vertices: int) -> tuple[Layer, Array]:
    """The layer and the index of these distinct edges. An edge's id is its row."""
    edges, index = unlisted_layer(pairs.copy(), vertices), new_table(len(pairs))
    _enter_all(edges, index)
    return edges, index


@inline
def _enter(edges: Layer, index: Array, edge: int, u: int, v: int) -> None:
    edges.faces[edge, 0], edges.faces[edge, 1] = u, v
    enlist(edges, edge, 0, v)
    enlist(edges, edge, 1, u)
    store(index, u, v, edge)


@kernel
def _enter_all(edges: Layer, index: Array) -> None:
    for edge in range(len(edges.faces)):
        _enter(edges, index, edge, edges.faces[edge, 0], edges.faces[edge, 1])


@inline
def link_edge(edges: Layer, index: Array, u: int, v: int) -> int:
    """Return the new edge's id, or NONE if the layer needs more room first."""
    if not has_room(edges, 1, growth(edges, u) + growth(edges, v)):
        return NONE
    edge = new_clique(edges)
    _enter(edges, index, edge, u, v)
    return edge


@inline
def unlink_edge(edges: Layer, index: Array, edge: int) -> None:
    discard(index, edges.faces[edge, 0], edges.faces[edge, 1])
    drop_clique(edges, edge)
