"""Keeps the two views of the edges in step: a table that finds an edge by its ends, and a layer
that lists it under each of them.
"""

from nucleid.core.base.arrays import NONE, Array, Id, padded
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.jit import inline, kernel
from nucleid.core.graph.layer import (
    Layer,
    drop_clique,
    enlist,
    enlist_laid_out,
    growth,
    has_room,
    new_clique,
    prefetch_tail,
    unlisted_layer,
)
from nucleid.core.graph.table import discard, new_table, prefetch_pair, store


def build_edges(pairs: Array, vertices: int, spare: int = 0) -> tuple[Layer, Array]:
    """The layer and the index of these distinct edges, with room for `spare` more.

    An edge's id is its row.
    """
    check_count("edges", len(pairs))
    edges, index = (
        unlisted_layer(padded(pairs, spare), vertices, spare=spare),
        new_table(len(pairs)),
    )
    _enter_all(edges, index)
    return edges, index


@kernel
def _enter_all(edges: Layer, index: Array) -> None:
    ends = edges.faces[: edges.tally[0].high]
    for edge in range(len(ends)):
        later = Id(min(edge + 16, len(ends) - 1))
        prefetch_pair(index, ends[later, 0], ends[later, 1])
        prefetch_tail(edges, ends[later, 1])
        u, v = ends[edge, 0], ends[edge, 1]
        enlist_laid_out(edges, edge, 0, u, v, NONE, NONE)
        enlist_laid_out(edges, edge, 1, v, u, NONE, NONE)
        store(index, u, v, edge)


@inline
def link_edge(edges: Layer, index: Array, u: int, v: int) -> int:
    """Return the new edge's id, or NONE if the layer needs more room first."""
    if not has_room(edges, 1, growth(edges, u) + growth(edges, v)):
        return NONE
    edge = new_clique(edges)
    edges.faces[edge, 0], edges.faces[edge, 1] = u, v
    enlist(edges, edge, 0, v)
    enlist(edges, edge, 1, u)
    store(index, u, v, edge)
    return edge


@inline
def unlink_edge(edges: Layer, index: Array, edge: int, u: int, v: int) -> None:
    discard(index, u, v)
    drop_clique(edges, edge)
