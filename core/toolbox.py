"""Other ways to find what is dense in a graph, beside the numbers that `Engine` maintains.

Each function takes a `graph`, which is an `Engine` or edges in any form that `Engine` takes.
It works on the graph as it stands, computes whatever an engine does not maintain, and
answers with text ids. Equal graphs give equal answers. As in `Engine`, a vertex exists while it has
an edge, a bad id raises `TypeError`, and an edge that is not a pair `ValueError`. So does any other
argument outside the range that is given for it.

The examples use `kite`: a 4-clique on a, b, c and d, with a tail from d to e.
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
    """A vertex set and its exact density, which here is per vertex and not a share of all pairs."""

    vertices: list[str]
    """Sorted."""
    density: Fraction
    """Edges, or cliques, per vertex."""


@dataclass(frozen=True)
class Bounds:
    """Upper bounds after some `rounds` of an iteration. If it `converged`, no more could fall."""

    values: dict[Any, int]
    """Keyed as in `Engine`: by a vertex, or by the sorted vertices of an edge or triangle."""
    rounds: int
    converged: bool


def levels(graph: Engine | Pairs, *, exact: bool = True) -> list[DenseSet]:
    """Split the vertices into levels of falling density: the locally dense decomposition.

    Each level is the largest set that brings the most edges per vertex, counting edges within it
    and to earlier levels. See Tatti and Gionis, WWW 2015.

    Args:
        exact: If false, find greedy levels in linear time. Their density at each place in the
            order is within a factor of 2 of the exact one.

    Returns:
        The levels, densest first. Each has only the vertices that it adds.

    >>> from nucleid.core.toolbox import levels
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> for level in levels(kite):
    ...     print(level.vertices, level.density)
    ['a', 'b', 'c', 'd'] 3/2
    ['e'] 1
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
    """The largest vertex set with the most edges, triangles or 4-cliques per vertex.

    It need not be connected. See Goldberg 1984; Charikar 2000; Tsourakakis, WWW 2015.

    Args:
        clique_size: What to count: edges (2), triangles (3) or 4-cliques (4).
        exact: If false, peel greedily, which reaches at least 1 / `clique_size` of the best.

    Returns:
        The set and its density. It is empty if the graph has no clique of that size.

    Raises:
        MemoryError: The exact answer would store over 30 million triangles or 4-cliques.

    >>> from nucleid.core.toolbox import densest_subgraph
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> densest_subgraph(kite)
    DenseSet(vertices=['a', 'b', 'c', 'd'], density=Fraction(3, 2))
    >>> densest_subgraph(kite, 4).density
    Fraction(1, 4)
    """
    _check_choice("clique_size", clique_size, (2, 3, 4))
    frozen = _frozen(graph)
    found = (exact_densest if exact else greedy_densest)(frozen, int(clique_size))
    return DenseSet(_names(frozen, found.vertices), found.density)


def degeneracy_order(graph: Engine | Pairs) -> tuple[int, list[str]]:
    """The least d such that some order gives each vertex at most d later neighbours.

    This d, the degeneracy, is also the highest core number. See Matula and Beck 1983.

    Returns:
        d, and the vertices in one such order.

    >>> from nucleid.core.toolbox import degeneracy_order
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> most, order = degeneracy_order(kite)
    >>> most, order[0]
    (3, 'e')
    """
    frozen = _frozen(graph)
    most, order = degeneracy.degeneracy_order(frozen)
    return most, _names(frozen, order)


def count_cliques(graph: Engine | Pairs, k: int) -> int:
    """How many sets of k vertices are all adjacent, found without listing them.

    See Jain and Seshadhri, WSDM 2020.

    Args:
        k: 1 or more. Cliques inside larger ones count too.

    >>> from nucleid.core.toolbox import count_cliques
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> [count_cliques(kite, k) for k in range(1, 6)]
    [5, 7, 4, 1, 0]
    """
    _check_integer("k", k, least=1)
    return clique_count(degeneracy.orient(_frozen(graph)), int(k))


def cliques(graph: Engine | Pairs, k: int) -> Iterator[tuple[str, ...]]:
    """Each set of k vertices that are all adjacent. See Danisch, Balalau and Sozio, WWW 2018.

    Args:
        k: 1 or more. Cliques inside larger ones are listed too.

    Returns:
        An iterator of sorted tuples, which finds them as they are asked for. Later updates of an
        engine do not change it.

    >>> from nucleid.core.toolbox import cliques
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> list(cliques(kite, 4))
    [('a', 'b', 'c', 'd')]
    """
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
    """Upper bounds on core, truss or nucleus numbers, which tighten with each round.

    A vertex starts from its degree. Each round lowers its bound to the h-index of its neighbours'
    bounds: the largest h such that h of them are h or more. Edges do likewise with their triangles,
    and triangles with their 4-cliques. See Sarıyüce, Seshadhri and Pınar, PVLDB 2018.

    Args:
        number: Which to bound. Truss is in `Engine.truss`'s convention.
        rounds: The most rounds to take, 0 or more. None goes on until nothing changes.

    Returns:
        The bounds, which are the numbers themselves once `converged`.

    >>> from nucleid.core.toolbox import h_index_bounds
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> h_index_bounds(kite, rounds=0).values["d"]
    4
    >>> bounds = h_index_bounds(kite)
    >>> bounds.values["d"], bounds.converged
    (3, True)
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
    """Upper bounds on each edge's λ (see `Engine.lambda_bounds`), which tighten with each round.

    An edge starts from its number of triangles. See Wang, Zhang, Tan and Tung, PVLDB 2010.

    Args:
        method: "tridn" lowers a bound by one a round, and "bitridn" halves its range.
        rounds: As for `h_index_bounds`.

    Returns:
        The bounds, which are truss - 2 once `converged`.

    >>> from nucleid.core.toolbox import lambda_upper_bounds
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> bounds = lambda_upper_bounds(kite)
    >>> bounds.values["a", "b"], bounds.values["d", "e"]
    (2, 0)
    """
    _check_choice("method", method, tuple(anytime.DN_RULES))
    return _iterate(graph, 2, anytime.DN_RULES[method], rounds, offset=0)


def lambda_estimates(
    graph: Engine | Pairs, *, sketch_size: int = SKETCH_SIZE, rounds: int | None = None
) -> dict[tuple[str, ...], int]:
    """StreamDN's estimate of each edge's truss - 2, from a sample of its triangles.

    It can err either way, so it is not a bound. For a file that does not fit in memory, use
    `nucleid.connectors.streamdn`. See Wang, Zhang, Tan and Tung, PVLDB 2010.

    Args:
        sketch_size: How many neighbours each vertex keeps for sampling, 1 or more. If no degree
            exceeds it, the estimates converge to the exact values.
        rounds: As for `h_index_bounds`.

    Returns:
        A dict keyed by each edge's sorted ends.

    >>> from nucleid.core.toolbox import lambda_estimates
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> lambda_estimates(kite)["a", "b"]
    2
    """
    _check_integer("sketch_size", sketch_size, least=1)
    _check_rounds(rounds)
    frozen = _frozen(graph)
    return _keyed(frozen, 2, estimate_frozen(frozen, sketch_size, rounds)[0])


def cohesion_plot(graph: Engine | Pairs) -> list[tuple[str, int]]:
    """The vertices in an order that shows dense groups as plateaus, when strength is plotted.

    The walk takes next the vertex with the strongest edge to one already taken, where strength is
    an upper bound on the largest clique that holds the edge. After the first vertex of a k-clique,
    strength so stays at k or above until its last. A plateau need not hold a clique, though. See
    Wang, Parthasarathy, Tan and Tung, SIGMOD 2008.

    Returns:
        (vertex, strength) in the order of the walk. The first vertex of a component has 1.

    >>> from nucleid.core.toolbox import cohesion_plot
    >>> kite = [*zip("aaabbcd", "bcdcdde")]
    >>> [strength for _, strength in cohesion_plot(kite)]
    [1, 4, 4, 4, 2]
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
    triangles = np.sort(list_triangles(frozen.lean.edges), axis=1)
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
