"""Counts the vertices and induced edges of all nuclei at once. In plain steps:

    for each nucleus:
        members = the vertices of its own cliques, and of all its descendants'
        count the members, and the edges with both ends among them

That would visit a vertex again for each nucleus that holds it, and forests are deep. So a vertex is
*listed* only at the deepest nuclei that hold it, and belongs to those and their ancestors. Taken in
preorder, each listing adds one path to that set: from itself up to, but short of, its *joint*, the
first ancestor that holds the listing before. A path is counted by +1 at its foot and −1 at its
joint, and summing over subtrees. An edge lies in the part of each path of one end that holds the
other end too; it takes time in proportion to the listings of the end that has fewer.
"""

from typing import NamedTuple

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.buckets import bucketed, starts_of
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.forests.nesting import Nesting


class Listings(NamedTuple):
    """Vertex v is listed at the nodes `nodes[starts[v] : starts[v + 1]]`, which rise."""

    starts: Array
    nodes: Array


class _Tree(NamedTuple):
    parent: Array
    last_descendant: Array
    jump: Array
    """An ancestor, so chosen that any other is a logarithmic number of steps away (Myers 1983)."""


def list_vertices(
    nesting: Nesting, corners: Array, vertices: int, sides: Array | None = None
) -> Listings:
    """`corners` holds the vertices of each item. For triangles it may hold those of each edge
    instead, if `sides` holds the edges of each triangle.
    """
    starts, items = bucketed(nesting.homes, len(nesting.k))
    latest = np.full(vertices, len(nesting.k), np.int32)
    found = np.empty((2, (corners if sides is None else sides).size), np.int32)
    corners = np.require(corners, Id, ["C", "W"])
    sides = np.zeros((0, 3), Id) if sides is None else sides
    count = _list_deepest(nesting.last_descendant, starts, items, corners, sides, latest, found)
    nodes, listed = found[:, :count][:, ::-1]
    starts, rows = bucketed(listed, vertices)
    return Listings(starts, nodes[rows])


def count_within(
    parent: Array, last: Array, listings: Listings, edges: Array, clique: int = 0
) -> tuple[Array, Array]:
    """For each nucleus, how many vertices it has, and how many of these edges they induce.

    A tree of at most `clique` vertices is known to have every edge. Most trees are such.
    """
    tree = _Tree(parent, last, np.zeros_like(last))
    _choose_jumps(tree, np.zeros_like(last))
    joints = np.empty_like(listings.nodes)
    vertex_marks, edge_marks = np.zeros((2, len(last)), np.int64)
    _mark_vertices(tree, listings, joints, vertex_marks)
    sizes = _subtree_sums(vertex_marks, last)
    roots = np.flatnonzero(parent[1:] == 0)
    is_known = np.repeat(sizes[roots] <= clique, last[1:][roots] - roots)
    kept = ~is_known[listings.nodes - 1]
    others = Listings(starts_of(kept)[listings.starts], listings.nodes[kept])
    _mark_edges(tree, others, joints[kept], edges, edge_marks)
    return sizes, np.where(is_known, sizes * (sizes - 1) // 2, _subtree_sums(edge_marks, last))


def _subtree_sums(marks: Array, last: Array) -> Array:
    before = starts_of(marks)
    return np.asarray(before[last[1:] + 1] - before[1:-1])


@kernel
def _list_deepest(
    last: Array,
    starts: Array,
    items: Array,
    corners: Array,
    sides: Array,
    latest: Array,
    found: Array,
) -> int:
    count = 0
    for node in range(len(last) - 1, 0, -1):
        for place in range(starts[node], starts[node + 1]):
            item = items[place]
            prefetch(sides, items[min(place + 16, len(items) - 1)])
            for side in range(2 if len(sides) else 1):
                for vertex in corners[sides[item, side] if len(sides) else item]:
                    if latest[vertex] > last[node]:
                        latest[vertex] = node
                        found[0, count], found[1, count] = node, vertex
                        count += 1
    return count


@kernel
def _choose_jumps(tree: _Tree, depth: Array) -> None:
    for node in range(1, len(depth)):
        parent = tree.parent[node]
        near = tree.jump[parent]
        far = tree.jump[near]
        depth[node] = depth[parent] + 1
        tree.jump[node] = far if depth[parent] + depth[far] == 2 * depth[near] else parent


@inline
def _holds_neither(tree: _Tree, node: int, before: int, after: int) -> bool:
    return bool(before < node and tree.last_descendant[node] < after)


@helper
def _climb(tree: _Tree, node: int, before: int, after: int) -> int:
    """The deepest of `node` and its ancestors to hold the node `before` it or the one `after`."""
    while _holds_neither(tree, node, before, after):
        jump = tree.jump[node]
        node = jump if _holds_neither(tree, jump, before, after) else tree.parent[node]
    return node


@kernel
def _mark_vertices(tree: _Tree, listings: Listings, joints: Array, marks: Array) -> None:
    for vertex in range(len(listings.starts) - 1):
        before = 0
        for listing in range(listings.starts[vertex], listings.starts[vertex + 1]):
            node = listings.nodes[listing]
            joints[listing] = _climb(tree, node, before, len(marks))
            marks[node] += 1
            marks[joints[listing]] -= 1
            before = node


@kernel
def _mark_edges(tree: _Tree, listings: Listings, joints: Array, edges: Array, marks: Array) -> None:
    starts, nodes = listings
    for edge in range(len(edges)):
        u, v = edges[edge, 0], edges[edge, 1]
        if starts[u + 1] - starts[u] > starts[v + 1] - starts[v]:
            u, v = v, u
        low, end = starts[v], starts[v + 1]
        for listing in range(starts[u], starts[u + 1]):
            node, high, stride = nodes[listing], low, 1
            while high < end and nodes[high] < node:  # The next is seldom far, so gallop.
                low, high, stride = high + 1, min(high + stride, end), 2 * stride
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if nodes[middle] < node else (low, middle)
            before = nodes[low - 1] if low > starts[v] else 0
            foot = _climb(tree, node, before, nodes[low] if low < end else len(marks))
            if foot > joints[listing]:
                marks[foot] += 1
                marks[joints[listing]] -= 1
