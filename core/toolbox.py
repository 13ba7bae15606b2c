"""Dense-subgraph analyses of a graph as it stands.

Each takes an `Engine`, pairs of ids, an (n, 2) array or a NetworkX graph, and answers with text
ids. As in `Engine`, a vertex exists while it has an edge. Equal graphs give equal answers.

>>> kite = ["ab", "ac", "ad", "bc", "bd", "cd", "de"]
>>> for level in levels(tuple(edge) for edge in kite):
...     print(level.vertices, level.density)
['a', 'b', 'c', 'd'] 3/2
['e'] 1
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from nucleid.core.base.arrays import Array
from nucleid.core.base.decompositions import DECOMPOSITIONS, published_number
from nucleid.core.dense import degeneracy
from nucleid.core.dense.clique_count import clique_count
from nucleid.core.dense.clique_search import clique_batches
from nucleid.core.dense.cohesion import cohesion_walk
from nucleid.core.dense.densest import exact_densest, greedy_densest
from nucleid.core.dense.levels import exact_levels, greedy_levels
from nucleid.core.engine import Engine, Pairs, frozen_graph
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.triangles import list_triangles
from nucleid.core.iterative import anytime
from nucleid.core.iterative.sketches import SKETCH_SIZE, estimate_frozen
from nucleid.core.order.peel import numbers_by_id, peel

__all__ = [
    "Bounds",
    "DenseSet",
    "cliques",
    "cohesion_plot",
    "count_cliques",
    "degeneracy_order",
    "densest_subgraph",
    "h_index_bounds",
    "lambda_estimates",
    "lambda_upper_bounds",
    "levels",
]


@dataclass(frozen=True)
class DenseSet:
    vertices: list[str]
    """Sorted."""
    density: Fraction
    """Edges, or cliques, per vertex."""


@dataclass(frozen=True)
class Bounds:
    values: dict[Any, int]
    """Keyed as in `Engine`: by a vertex, or by the sorted vertices of an edge or triangle."""
    rounds: int
    converged: bool


def levels(graph: Engine | Pairs, *, exact: bool = True) -> list[DenseSet]:
    """The locally dense decomposition, densest level first (Tatti and Gionis, WWW 2015).

    Each level is the largest set that brings the most edges per vertex, counting edges within it
    and to earlier levels. Greedy levels take linear time, and are within a factor of 2.
    """
    frozen = _frozen(graph)
    order, sizes, gains = (exact_levels if exact else greedy_levels)(frozen)
    return [
        DenseSet(sorted(_names(frozen, vertices)), Fraction(int(gain), len(vertices)))
        for vertices, gain in zip(np.split(order, np.cumsum(sizes))[:-1], gains, strict=True)
    ]


def densest_subgraph(
    graph: Engine | Pairs, clique_size: int = 2, *, exact: bool = True
) -> DenseSet:
    """The largest set with the most edges (2), triangles (3) or 4-cliques (4) per vertex.

    It is empty if the graph has none. The greedy answer has at least 1 / `clique_size` of the best
    density. The exact one raises `MemoryError` rather than store over 30 million cliques.
    See Goldberg 1984; Charikar 2000; Tsourakakis, WWW 2015.
    """
    _check_choice("clique_size", clique_size, (2, 3, 4))
    frozen = _frozen(graph)
    found = (exact_densest if exact else greedy_densest)(frozen, int(clique_size))
    return DenseSet(_names(frozen, found.vertices), found.density)


def degeneracy_order(graph: Engine | Pairs) -> tuple[int, list[str]]:
    """The least d such that some order gives each vertex at most d later neighbours, and one."""
    frozen = _frozen(graph)
    most, order = degeneracy.degeneracy_order(frozen)
    return most, _names(frozen, order)


def count_cliques(graph: Engine | Pairs, k: int) -> int:
    """How many sets of k vertices are all adjacent (Jain and Seshadhri, WSDM 2020)."""
    _check_integer("k", k, least=1)
    return clique_count(degeneracy.orient(_frozen(graph)), int(k))


def cliques(graph: Engine | Pairs, k: int) -> Iterator[tuple[str, ...]]:
    """Each k-clique that the graph has now, as a sorted tuple, found when it is asked for."""
    _check_integer("k", k, least=1)
    frozen = _frozen(graph)
    names, batches = np.array(frozen.names, object), clique_batches(degeneracy.orient(frozen), k)
    return (tuple(row) for batch in batches for row in names[np.sort(batch, axis=1)].tolist())


def h_index_bounds(
    graph: Engine | Pairs,
    number: Literal["core", "truss", "nucleus"] = "core",
    *,
    rounds: int | None = None,
) -> Bounds:
    """Upper bounds after at most `rounds` rounds; the numbers themselves once `converged`.

    Each round lowers a bound to the h-index of its neighbours' (Sarıyüce, Seshadhri and Pınar,
    PVLDB 2018).
    """
    _check_choice("number", number, tuple(DECOMPOSITIONS))
    r = DECOMPOSITIONS[number]
    return _iterate(graph, r, anytime.H_INDEX, rounds, offset=published_number(r, 0))


def lambda_upper_bounds(
    graph: Engine | Pairs,
    method: Literal["tridn", "bitridn"] = "bitridn",
    *,
    rounds: int | None = None,
) -> Bounds:
    """Upper bounds on each edge's λ, which are truss - 2 once `converged`.

    TriDN lowers a bound by one a round, and BiTriDN by halving (Wang, Zhang, Tan and Tung, PVLDB
    2010).
    """
    _check_choice("method", method, tuple(anytime.DN_RULES))
    return _iterate(graph, 2, anytime.DN_RULES[method], rounds, offset=0)


def lambda_estimates(
    graph: Engine | Pairs, *, sketch_size: int = SKETCH_SIZE, rounds: int | None = None
) -> dict[tuple[str, ...], int]:
    """StreamDN's estimate of each edge's truss - 2, by min-wise hashing. It is not a bound."""
    _check_integer("sketch_size", sketch_size, least=1)
    _check_rounds(rounds)
    frozen = _frozen(graph)
    return _keyed(frozen, 2, estimate_frozen(frozen, sketch_size, rounds)[0])


def cohesion_plot(graph: Engine | Pairs) -> list[tuple[str, int]]:
    """Each vertex with its strength, in an order that shows dense groups as plateaus.

    After the first vertex of a k-clique, strength stays at k or above until its last. The first
    vertex of a component has 1. See Wang, Parthasarathy, Tan and Tung, SIGMOD 2008.
    """
    frozen = _with_triangles(_frozen(graph))
    for r in {2, 3} - frozen.numbers.keys():
        frozen.numbers[r] = numbers_by_id(peel(frozen.graph, r), frozen.graph.id_limit(r))
    order, strengths = cohesion_walk(frozen)
    return list(zip(_names(frozen, order), strengths.tolist(), strict=True))


def _iterate(graph: Engine | Pairs, r: int, rule: int, rounds: int | None, offset: int) -> Bounds:
    _check_rounds(rounds)
    frozen = _frozen(graph) if r == 1 else _with_triangles(_frozen(graph))
    bounds, done, converged = anytime.iterate(frozen, r, rule, rounds)
    return Bounds(_keyed(frozen, r, bounds + offset), done, converged)


def _frozen(graph: Engine | Pairs) -> FrozenGraph:
    return frozen_graph(graph if isinstance(graph, Engine) else Engine(graph, maintain=["core"]))


def _with_triangles(frozen: FrozenGraph) -> FrozenGraph:
    if frozen.triangles is not None:
        return frozen
    triangles = np.sort(list_triangles(frozen.graph.edges), axis=1)
    return replace(frozen, triangles=triangles[np.lexsort((triangles[:, 1], triangles[:, 0]))])


def _names(frozen: FrozenGraph, vertices: Array) -> list[str]:
    return [frozen.names[vertex] for vertex in vertices.tolist()]


def _keyed(frozen: FrozenGraph, r: int, values: Array) -> dict[Any, int]:
    rows = np.array(frozen.names, object)[frozen.clique_vertices(r)].tolist()
    return dict(zip(frozen.names if r == 1 else map(tuple, rows), values.tolist(), strict=True))


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} is one of {', '.join(map(repr, choices))}, not {value!r}")


def _check_rounds(rounds: int | None) -> None:
    if rounds is not None:
        _check_integer("rounds", rounds, least=0)


def _check_integer(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} is an integer of {least} or more, not {value!r}")
