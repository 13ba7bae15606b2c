"""Estimates what repairing the numbers costs, and what a peel (a recompute) would, so that a batch
can take the cheaper. The unit is about a nanosecond of a current core.

Only the ratio matters. It decides when a batch gives up on repair, and never changes a result.
"""

from nucleid.core.base.jit import inline
from nucleid.core.graph.graph import Graph, id_end

# Indexed by r - 1.
_REPAIR_PER_LISTING = (220, 470, 780)
_REPAIR_PER_GROUP = (5, 7, 11)
_PEEL_PER_ITEM = (40, 100, 400)
_PEEL_PER_GROUP = (4, 8, 0)
_PEEL_PER_SCANNED_ENTRY = 1.25
_PEEL_CALL = 200_000
RELABEL_PER_ITEM = 20


@inline
def listing_cost(graph: Graph, r: int, item: int, groups: int) -> int:
    cost = _REPAIR_PER_LISTING[r - 1] + _REPAIR_PER_GROUP[r - 1] * groups
    if r == 3:
        spans, faces = graph.triangles.spans, graph.triangles.faces[item]
        a, b, c = spans[faces[0]].size, spans[faces[1]].size, spans[faces[2]].size
        cost += min(a + b + c, graph.tally[0].skew * min(a, b, c))
    return cost


@inline
def peel_cost(graph: Graph, r: int) -> int:
    cost = _PEEL_CALL + _PEEL_PER_ITEM[r - 1] * id_end(graph, r)
    if r == 3:
        return int(cost + _PEEL_PER_SCANNED_ENTRY * graph.triangles.tally[0].squares)
    groups = graph.edges.tally[0].count if r == 1 else graph.triangles.tally[0].count
    return int(cost + _PEEL_PER_GROUP[r - 1] * (r + 1) * groups)
