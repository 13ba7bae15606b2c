"""Lists k-cliques along a degeneracy order (kClist: Danisch, Balalau and Sozio, WWW 2018).

In plain steps, with each edge pointing to its later end:

    extend(path, candidates):
        if the path has k vertices, it is a clique
        otherwise, for each candidate v: extend(path + [v], the candidates that v points to)

No set of candidates is built: `reach` counts how many vertices of the path point to each vertex.
The search keeps its stack in arrays, so it can stop when a buffer is full and go on later.
"""

from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id
from nucleid.core.base.jit import inline, kernel
from nucleid.core.dense.degeneracy import Upward

_BATCH_CELLS: Final = 1 << 16


class Search(NamedTuple):
    """It starts from a root, one vertex past the last, whose list holds the vertices to search."""

    starts: Array
    heads: Array
    reach: Array
    """How many vertices of the path, after the root, point to each; NONE if the root does not."""
    path: Array
    cursors: Array
    depth: Array
    """One cell: the path's last index, or NONE when the search has ended."""


def new_search(upward: Upward, k: int) -> Search:
    """A search of all vertices, for cliques of up to k."""
    root, arcs = len(upward.starts) - 1, len(upward.heads)
    return Search(
        starts=np.append(upward.starts, arcs + root),
        heads=np.concatenate((upward.heads, np.arange(root, dtype=Id))),
        reach=np.zeros(root, np.int32),
        path=np.full(k, root, np.int64),
        cursors=np.full(k, arcs, np.int64),
        depth=np.zeros(1, np.int64),
    )


def new_batch(k: int) -> Array:
    return np.empty((_BATCH_CELLS // k + 1, k), Id)


def clique_batches(upward: Upward, k: int) -> Iterator[Array]:
    """Every k-clique once, as a row of vertices in the degeneracy order."""
    if k > np.diff(upward.starts).max(initial=0) + 1:
        return
    search = new_search(upward, k)
    while rows := find_cliques(search, batch := new_batch(k)):
        yield batch[:rows]


def first_cliques(upward: Upward, k: int, count: int) -> Array:
    """`count` is at most the number of k-cliques."""
    cliques = np.empty((count, k), Id)
    if count:
        find_cliques(new_search(upward, k), cliques)
    return cliques


@inline
def restart(search: Search) -> None:
    """Empty the root's list of a search that has ended."""
    search.depth[0] = 0
    search.starts[-1] = search.cursors[0] = search.starts[-2]


@inline
def include(search: Search, vertex: int) -> None:
    search.heads[search.starts[-1]], search.reach[vertex] = vertex, 0
    search.starts[-1] += 1


@inline
def _move_reach(search: Search, vertex: int, old: int, new: int) -> int:
    moved = 0
    for head in search.heads[search.starts[vertex] : search.starts[vertex + 1]]:
        matches = search.reach[head] == old
        search.reach[head] += matches * (new - old)
        moved += matches
    return moved


@kernel
def find_cliques(search: Search, out: Array) -> int:
    """Fill `out` with the next cliques, as large as it is wide. Return how many rows are filled."""
    starts, path, cursors = search.starts, search.path, search.cursors
    k, depth, rows = out.shape[1], search.depth[0], 0
    while depth != NONE and rows < len(out):
        if cursors[depth] == starts[path[depth] + 1]:
            _move_reach(search, path[depth], depth, depth - 1)
            depth -= 1
            continue
        vertex = search.heads[cursors[depth]]
        cursors[depth] += 1
        if search.reach[vertex] != depth:
            continue
        if depth == k - 1:
            for side in range(depth):
                out[rows, side] = path[side + 1]
            out[rows, depth] = vertex
            rows += 1
        else:
            depth += 1
            enough = _move_reach(search, vertex, depth - 1, depth) >= k - depth
            path[depth], cursors[depth] = vertex, starts[vertex] if enough else starts[vertex + 1]
    search.depth[0] = depth
    return rows
