"""Finds the nuclei that hold one vertex, from a query view, in time that follows them and not the
graph. In plain steps, where an *item* is an r-clique:

    for each item that holds the vertex, has κ ≥ k, and has not been reached:
        start a nucleus with it
        while some (r+1)-clique has a reached item, and κ ≥ k on all its items:
            reach those too

What the tuning adds:

- A triangle in a dense group is in hundreds of 4-cliques, nearly all of which lead nowhere new. So
  each edge gets a *link*: its triangles with κ ≥ k. A triangle is tried only against those of the
  link that are still waiting, and in a dense group none is after the first few.
- The scratch arrays are as long as the graph, but take no time or memory until they are written.

A search stops when it runs out of members, steps or links, and then says so.
"""

from typing import Any, Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array, Id, record
from nucleid.core.base.jit import helper, inline, kernel
from nucleid.core.graph.table import lookup
from nucleid.core.stream.lanes.query_view import QueryView, Tables, edges_of, lesser_first

_STEPS: Final = {1: 10_000_000, 2: 15_000_000, 3: 40_000_000}
"""A step is about one look-up. A batch waits for a search, and least for core and truss."""
_LINKED: Final = 4_000_000
_PROBE_COST: Final = 8

_LINK = record(start=np.int32, waiting=np.int32, u=Id, v=Id)
_SIDE = record(edge=Id, apex=Id, from_u=Id, from_v=Id)
_TALLY = record(
    k=np.int64,
    least_truss=np.int64,  # The least κ of an edge of a triangle with κ ≥ k, where truss is known.
    seeds_done=np.int64,
    nucleus=np.int64,
    size=np.int64,
    room=np.int64,
    steps=np.int64,
    linked=np.int64,
    stacked=np.int64,
    cut_short=np.int64,
)


class LocalNucleus(NamedTuple):
    members: Array
    edges: int
    truncated: bool
    """If so, the other two describe the part that was reached."""


class _Search(NamedTuple):
    homes: Array
    """For each vertex, the last nucleus that it joined, from 1."""
    members: Array
    reached: Array
    """For each edge, with r = 2."""
    links: Array
    """For each edge, with r = 3. Its `start` is 0 until it has been laid out."""
    sides: Array
    """The links' entries, each a triangle as seen from one edge. With r = 2, the queue."""
    stack: Array
    tally: Array


def highest_level(view: QueryView, r: int, vertex: int) -> int:
    """The greatest κ of the r-cliques that hold the vertex."""
    if r == 1:
        return int(view.vertices["core"][vertex])
    if r == 2:
        return int(view.neighbours(vertex)[1].max())
    return _highest_nucleus(view.tables, vertex, 2 in view.ranks)


def nuclei_around(
    view: QueryView, r: int, vertex: int, k: int, most_members: int | None, bounded: bool = True
) -> list[LocalNucleus]:
    """The k-(r, r+1) nuclei that hold the vertex, with at most so many members in all.

    Only the last can be truncated, and more may then be missing. Unless the search is `bounded`,
    it takes whatever time and memory it needs.
    """
    tables, found = view.tables, []
    edges = len(tables.edges)
    sides = (0, edges, 3 * len(tables.triangles))[r - 1]
    sides = 1 + (min(sides, _LINKED) if bounded else sides)
    search = _Search(
        homes=np.zeros(len(tables.vertices), np.int32),
        members=np.empty(len(tables.vertices), Id),
        reached=np.zeros(edges * (r == 2), np.bool_),
        links=np.zeros(edges * (r == 3), _LINK),
        sides=np.empty(sides, _SIDE),
        stack=np.empty(sides, Id),
        tally=np.zeros(1, _TALLY),
    )
    tally = search.tally[0]
    k = min(k, 2**31)
    tally["k"], tally["least_truss"] = k, k + 1 if 2 in view.ranks else 0
    tally["room"], tally["linked"] = min(most_members or 2**62, 2**62), 1
    tally["steps"] = _STEPS[r] if bounded else 2**62
    while not tally["cut_short"] and _find_next(tables, search, r, vertex):
        members = search.members[: tally["size"]].copy()
        found.append(LocalNucleus(members, _count_edges(tables, search), bool(tally["cut_short"])))
    return found


@kernel
def _find_next(tables: Tables, search: _Search, r: int, vertex: int) -> bool:
    """Leave the next nucleus in `members`, and return whether there was one."""
    tally, seeds = search.tally[0], edges_of(tables, vertex)
    tally.nucleus += 1
    tally.size = 0
    if r == 1 and tally.nucleus == 1 and tables.vertices[vertex].core >= tally.k:
        _grow_core(tables, search, vertex)
    while r > 1 and tally.seeds_done < len(seeds) and not tally.size and not tally.cut_short:
        edge, other = seeds[tally.seeds_done].clique, seeds[tally.seeds_done].apex
        if r == 2 and tables.edges[edge].number >= tally.k and not search.reached[edge]:
            _grow_truss(tables, search, edge, vertex, other)
        elif r == 3 and _lay_out(tables, search, edge, vertex, other):
            _grow_nucleus(tables, search, edge)
        else:
            tally.seeds_done += 1
    return bool(tally.size or tally.cut_short)


@helper
def _enrol(search: _Search, vertex: int) -> None:
    tally = search.tally[0]
    if search.homes[vertex] == tally.nucleus:
        return
    if tally.room:
        search.homes[vertex], search.members[tally.size] = tally.nucleus, vertex
        tally.size += 1
        tally.room -= 1
    else:
        tally.cut_short = True


@inline
def _spend(search: _Search, steps: int) -> bool:
    """Return whether the search may go on."""
    tally = search.tally[0]
    tally.cut_short |= tally.steps < 0
    tally.steps -= steps
    return not tally.cut_short


@helper
def _grow_core(tables: Tables, search: _Search, vertex: int) -> None:
    tally, done = search.tally[0], 0
    _enrol(search, vertex)
    while done < tally.size and _spend(search, tables.spans[search.members[done]].size):
        for entry in edges_of(tables, search.members[done]):
            if tables.vertices[entry.apex].core >= tally.k:
                _enrol(search, entry.apex)
        done += 1


@helper
def _grow_truss(tables: Tables, search: _Search, edge: int, u: int, v: int) -> None:
    tally = search.tally[0]
    done = tally.linked
    _enrol(search, u)
    _reach_edge(search, edge, u, v)
    while done < tally.linked:
        u, v = lesser_first(tables, search.sides[done].from_u, search.sides[done].from_v)
        if not _spend(search, tables.spans[u].size):
            return
        for entry in edges_of(tables, u):
            if tables.edges[entry.clique].number >= tally.k:
                third = lookup(tables.by_ends, v, entry.apex)
                if third != NONE and tables.edges[third].number >= tally.k:
                    _reach_edge(search, entry.clique, u, entry.apex)
                    _reach_edge(search, third, v, entry.apex)
        done += 1


@inline
def _reach_edge(search: _Search, edge: int, u: int, v: int) -> None:
    """`u` is a member already. The queue holds the two ends."""
    tally = search.tally[0]
    if search.reached[edge]:
        return
    if tally.linked == len(search.sides):
        tally.cut_short = True
        return
    search.reached[edge] = True
    search.sides[tally.linked].from_u, search.sides[tally.linked].from_v = u, v
    tally.linked += 1
    _enrol(search, v)


@inline
def _nucleus_of(tables: Tables, a: int, b: int, c: int) -> int:
    return lookup(tables.triangles, min(a, b, c), max(a, b, c))


@helper
def _lay_out(tables: Tables, search: _Search, edge: int, u: int, v: int) -> int:
    """Make the edge's link if it has none, and return how many of its triangles are waiting."""
    tally, link = search.tally[0], search.links[edge]
    if link.start or tables.edges[edge].number < tally.least_truss:
        return int(link.waiting)
    u, v = lesser_first(tables, u, v)
    tally.cut_short |= tally.linked + tables.edges[edge].triangles > len(search.sides)
    if not _spend(search, tables.spans[u].size):
        return 0
    link.start, link.u, link.v = tally.linked, u, v
    for entry in edges_of(tables, u):
        if tables.edges[entry.clique].number >= tally.least_truss:
            third = lookup(tables.by_ends, v, entry.apex)
            if third != NONE and _nucleus_of(tables, edge, entry.clique, third) >= tally.k:
                side = search.sides[tally.linked]
                side.edge, side.apex, side.from_u, side.from_v = (
                    edge,
                    entry.apex,
                    entry.clique,
                    third,
                )
                tally.linked += 1
    link.waiting = tally.linked - link.start
    return int(link.waiting)


@helper
def _reach_side(search: _Search, edge: int, place: int) -> None:
    """Those that are waiting stay first in the link."""
    tally, link = search.tally[0], search.links[edge]
    link.waiting -= 1
    a, b = search.sides[place], search.sides[link.start + link.waiting]
    a.apex, b.apex = b.apex, a.apex
    a.from_u, b.from_u = b.from_u, a.from_u
    a.from_v, b.from_v = b.from_v, a.from_v
    search.stack[tally.stacked] = link.start + link.waiting
    tally.stacked += 1
    _enrol(search, b.apex)


@helper
def _grow_nucleus(tables: Tables, search: _Search, edge: int) -> None:
    tally, link = search.tally[0], search.links[edge]
    _enrol(search, link.u)
    _enrol(search, link.v)
    _reach_side(search, edge, link.start)
    while tally.stacked and _spend(search, 1):
        tally.stacked -= 1
        side = search.sides[search.stack[tally.stacked]]
        link = search.links[side.edge]
        tally.steps -= link.waiting
        for place in range(link.start + link.waiting - 1, link.start - 1, -1):
            if _share_a_clique(tables, side, search.sides[place], tally.k):
                _reach_side(search, side.edge, place)
        _reach_across(tables, search, side.from_u, link.u, side.apex, link.v)
        _reach_across(tables, search, side.from_v, link.v, side.apex, link.u)


@inline
def _share_a_clique(tables: Tables, side: Any, other: Any, k: int) -> bool:
    """Whether two triangles on one edge make a 4-clique whose other two have κ ≥ k."""
    far = lookup(tables.by_ends, side.apex, other.apex)
    return bool(
        far != NONE
        and _nucleus_of(tables, side.from_u, other.from_u, far) >= k
        and _nucleus_of(tables, side.from_v, other.from_v, far) >= k
    )


@helper
def _reach_across(tables: Tables, search: _Search, edge: int, u: int, v: int, apex: int) -> None:
    """Reach a triangle from another of its edges."""
    waiting = _lay_out(tables, search, edge, u, v)
    search.tally[0].steps -= waiting // _PROBE_COST
    for place in range(search.links[edge].start, search.links[edge].start + waiting):
        if search.sides[place].apex == apex:
            _reach_side(search, edge, place)
            return


@kernel
def _highest_nucleus(tables: Tables, vertex: int, has_truss: bool) -> int:
    best = 0
    for seed in edges_of(tables, vertex):
        if has_truss and tables.edges[seed.clique].number <= best + 1:
            continue  # A triangle's κ is below that of each of its edges.
        u, v = lesser_first(tables, vertex, seed.apex)
        for entry in edges_of(tables, u):
            third = lookup(tables.by_ends, v, entry.apex)
            if third != NONE:
                best = max(best, _nucleus_of(tables, seed.clique, entry.clique, third))
    return best


@kernel
def _count_edges(tables: Tables, search: _Search) -> int:
    tally, ends = search.tally[0], 0
    members = search.members[: tally.size]
    for member in members:
        if tables.spans[member].size <= _PROBE_COST * len(members):
            for entry in edges_of(tables, member):
                ends += search.homes[entry.apex] == tally.nucleus
        else:
            for other in members:
                ends += lookup(tables.by_ends, member, other) != NONE
    return ends // 2
