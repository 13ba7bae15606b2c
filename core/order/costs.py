"""Estimates what repairing the numbers costs, and what a peel (a recompute) would, so that a batch
can take the cheaper. The unit is about a nanosecond of a current core.

Only the ratio matters. It decides when a batch gives up on repair, and never changes a result.
"""

from nucleid.core.base.jit import inline
from nucleid.core.graph.graph import Graph, id_end
from nucleid.core.graph.layer import only_counts

# Indexed by r - 1.
_REPAIR_PER_LISTING = (220, 470, 780)
_REPAIR_PER_GROUP = (5, 7, 11)
_PEEL_PER_ITEM = (40, 100, 360)
_PEEL_PER_GROUP = (4, 8, 0)
_PEEL_PER_SCANNED_ENTRY = 1.25
_PEEL_PER_SCANNED_BIT = 0.5
_MOST_BITS_PER_TRIANGLE = 400  # As in a clique of 130 vertices.
_PEEL_CALL = 200_000
RELABEL_PER_ITEM = 20
PATCH_PER_ROW, PATCH_PER_ENTRY, PATCH_PER_COUNT, PATCH_PER_MOVE = 200, 3, 4, 60


@inline
def listing_cost(graph: Graph, r: int, item: int, groups: int) -> int:
    cost = _REPAIR_PER_LISTING[r - 1] + _REPAIR_PER_GROUP[r - 1] * groups
    if r == 3:
        spans, faces = graph.triangles.spans, graph.triangles.faces[item]
        a, b, c = spans[faces[0]].size, spans[faces[1]].size, spans[faces[2]].size
        cost += min(a + b + c, graph.tally[0].skew * min(a, b, c))
    elif r == 2 and only_counts(graph.triangles):
        spans, ends = graph.edges.spans, graph.edges.faces[item]
        a, b = spans[ends[0]].size, spans[ends[1]].size
        cost += min(a + b, graph.tally[0].skew // 4 * min(a, b))
    return cost


@inline
def peel_cost(graph: Graph, r: int) -> int:
    cost = _PEEL_CALL + _PEEL_PER_ITEM[r - 1] * id_end(graph, r)
    if r == 3:
        triangles = graph.triangles.tally[0]  # A hub makes lists long, but no row of bits.
        bits = min(triangles.squares, _MOST_BITS_PER_TRIANGLE * triangles.count)
        return int(cost + _PEEL_PER_SCANNED_BIT * bits)
    if r == 2 and only_counts(graph.triangles):
        edges = graph.edges.tally[0]  # A hub's list is probed, so its square is no guide.
        cost += int(_PEEL_PER_SCANNED_ENTRY * min(edges.squares, 4 * edges.count**1.5))
    groups = graph.edges.tally[0].count if r == 1 else graph.triangles.tally[0].count
    return int(cost + _PEEL_PER_GROUP[r - 1] * (r + 1) * groups)
