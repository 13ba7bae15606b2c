"""Reads edges from every form of graph that the library takes, and checks all before any is used.

The libraries that make those forms are optional, so none is imported here.
"""

import sys
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.library.edge_batch import EdgeBatch
from nucleid.core.library.tables import is_table, named_ends, read_table
from nucleid.core.library.vertex_ids import Key, key_of

Pairs = Any
"""An iterable of pairs or of dicts, an (n, 2) array, a table, a sparse matrix, or a graph of
NetworkX or igraph.
"""

_FEW_ENDS = 2048
_PLAIN_PAIRS = frozenset([tuple, list])


def read_edges(graph: Pairs) -> list[Key] | EdgeBatch:
    """The ends of the edges, end to end, or a batch where that takes no step for each edge."""
    if type(graph) in _PLAIN_PAIRS:
        return _read_pairs(graph)
    if isinstance(graph, np.ndarray):
        return _read_array(graph)
    if is_table(graph):
        return read_table(graph)
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(graph):
        return _read_matrix(graph)
    if hasattr(graph, "get_edgelist"):
        return _read_igraph(graph)
    if callable(getattr(graph, "edges", None)):  # A NetworkX graph, which iterates over vertices.
        graph = graph.edges()
    try:
        pairs = iter(graph)
    except TypeError:
        raise TypeError(
            "edges are pairs, an array, a table, a sparse matrix or a graph, "
            f"not {type(graph).__name__}"
        ) from None
    # An iterator may fill the same list or dict again for each pair.
    return _read_pairs([pair if type(pair) is tuple else _as_tuple(pair) for pair in pairs])


def _read_pairs(pairs: Any) -> list[Key] | EdgeBatch:
    if not _PLAIN_PAIRS.issuperset(map(type, pairs)) or set(map(len, pairs)) != {2}:
        pairs = list(map(_as_tuple, pairs))
    ends = list(chain.from_iterable(pairs))
    kinds = set(map(type, ends))
    if kinds == {str} or (kinds == {int} and -(2**63) <= min(ends) <= max(ends) < 2**63):
        return ends
    return list(map(key_of, ends))


def _as_tuple(pair: Any) -> tuple[Any, ...]:
    if isinstance(pair, Mapping):  # Iterating over it would give its keys.
        if (ends := _end_keys(tuple(pair))) is None:
            raise ValueError(
                "an edge is a pair of ids, or a dict with the keys u and v, or source and target, "
                f"not {pair!r}"
            )
        return pair[ends[0]], pair[ends[1]]
    try:
        is_pair = not isinstance(pair, str | bytes | bytearray) and len(pair) == 2
    except TypeError:
        is_pair = False
    if not is_pair:
        raise ValueError(f"an edge is a pair of ids, not {pair!r}")
    return tuple(pair)


@lru_cache(maxsize=64)
def _end_keys(keys: tuple[Any, ...]) -> tuple[Any, Any] | None:
    places = named_ends(keys)
    return places and (keys[places[0]], keys[places[1]])


def _read_array(array: Array) -> list[Key] | EdgeBatch:
    if array.dtype.kind in "iu" and array.shape[1:] == (2,) and not hasattr(array, "mask"):
        ends = np.asarray(array).ravel()
        if array.dtype != np.uint64 or ends.max(initial=0) < 2**63:
            return ends.tolist() if len(ends) < _FEW_ENDS else EdgeBatch.of_integers(ends)
    if array.ndim == 0:
        raise TypeError(f"an array of edges has the shape (n, 2), not {array.shape}")
    if array.dtype.kind in "mM" and array.size:  # `tolist` would make integers of some.
        raise TypeError(f"an id is a string or an integer, not {array.dtype}")
    return _read_pairs(array.tolist())


def _read_matrix(matrix: Any) -> EdgeBatch:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"an adjacency matrix is square, but this one has the shape {matrix.shape}"
        )
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()  # Entries that cancel are no edge.
    return EdgeBatch.of_integers(np.column_stack(matrix.nonzero()).ravel())


def _read_igraph(graph: Any) -> EdgeBatch:
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int64, 2 * graph.ecount())
    if "name" not in graph.vs.attributes():
        return EdgeBatch.of_integers(ends)
    (used, ends), names = np.unique(ends, return_inverse=True), graph.vs["name"]
    keys, places = EdgeBatch.of_keys([key_of(names[vertex]) for vertex in used.tolist()])
    if len(places) and (counts := np.bincount(places)).max() > 1:
        raise ValueError(
            f"two vertices have the name {str(keys[counts.argmax()])!r}; rename one, or delete "
            "the attribute 'name' to use their indexes"
        )
    return EdgeBatch(keys, places[ends])
