"""The part of `Engine` that reads the graph and its numbers: one at a time, or all at once."""

from typing import Any

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.decompositions import DECOMPOSITIONS, NAMES
from nucleid.core.forests.pairs import pair_numbers
from nucleid.core.frozen.graph import FrozenGraph, freeze
from nucleid.core.graph.groups import find_triangle
from nucleid.core.graph.table import lookup
from nucleid.core.library.changing_graph import ChangingGraph
from nucleid.core.library.number_arrays import (
    describe,
    in_text_order,
    numbers_as_arrow,
    numbers_as_numpy,
    present_items,
)
from nucleid.core.library.vertex_ids import Vertex, key_of


class GraphQueries(ChangingGraph):
    def core(self, vertex: Vertex) -> int:
        """The largest k such that the vertex lies in a subgraph of minimum degree k.

        An n-clique has core n - 1. See Seidman, Social Networks 1983.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.core("d"), engine.core("e")
        (3, 1)
        """
        self._require(1)
        return self._maintainer.number(1, self._vertex(vertex))

    def truss(self, u: Vertex, v: Vertex) -> int:
        """The largest k such that the edge lies in a subgraph with k - 2 triangles on every edge.

        This is NetworkX's convention: an n-clique has truss n, and a lone edge 2. Some papers count
        the triangles alone, and so get 2 less. See Cohen 2008.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.truss("a", "b"), engine.truss("d", "e")
        (4, 2)
        """
        self._require(2)
        return self._maintainer.number(2, self._edge(u, v)) + 2

    def nucleus(self, u: Vertex, v: Vertex, w: Vertex) -> int:
        """The largest k such that the triangle lies in a set of 4-cliques with k on every triangle.

        An n-clique has n - 3, and a triangle in no 4-clique has 0. See Sarıyüce, Seshadhri, Pınar
        and Çatalyürek, WWW 2015.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.nucleus("a", "b", "c")
        1
        >>> engine.nucleus("a", "d", "e")
        Traceback (most recent call last):
        KeyError: "no triangle on 'a', 'd' and 'e'"
        """
        self._require(3)
        graph = self._maintainer.graph
        triangle = find_triangle(graph, self._vertex(u), self._vertex(v), self._vertex(w))
        if triangle == NONE:
            raise KeyError(f"no triangle on {u!r}, {v!r} and {w!r}")
        return self._maintainer.number(3, triangle)

    def neighbours(self, vertex: Vertex) -> dict[str, int | None]:
        """Each neighbour, with the `truss` of the edge to it, or None if truss is not kept.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.neighbours("d")
        {'a': 4, 'b': 4, 'c': 4, 'e': 2}
        """
        maintainer, edges = self._maintainer, self._edges_of(self._vertex(vertex)).tolist()
        return {
            name: maintainer.number(2, edge) + 2 if 2 in maintainer.ranks else None
            for name, edge in sorted((self._names.text(slot), edge) for slot, edge in edges)
        }

    def edges(self) -> list[tuple[str, ...]]:
        """Every edge, as its sorted ends. The list is sorted too.

        >>> Engine([(2, 1), (2, 3)]).edges()
        [('1', '2'), ('2', '3')]
        """
        return self._named_edges(self._maintainer.graph.edges.live_ids())

    def k_core(self, k: int | None = None) -> list[tuple[str, ...]]:
        """The largest subgraph of minimum degree k: that on the vertices of `core` k or more.

        Args:
            k: By default, the highest core number in the graph.

        Returns:
            Its edges, as `edges` gives them.

        >>> Engine(zip("aabc", "bccd")).k_core(2)
        [('a', 'b'), ('a', 'c'), ('b', 'c')]
        """
        layer, is_in = self._maintainer.graph.edges, self._reach(1, k)
        edges = layer.live_ids()
        return self._named_edges(edges[is_in[layer.faces[edges]].all(axis=1)])

    def k_truss(self, k: int | None = None) -> list[tuple[str, ...]]:
        """The largest subgraph with k - 2 triangles on every edge: those of `truss` k or more.

        Args:
            k: By default, the highest truss number in the graph.

        Returns:
            Its edges, as `edges` gives them.

        >>> Engine(zip("aabc", "bccd")).k_truss(3)
        [('a', 'b'), ('a', 'c'), ('b', 'c')]
        """
        return self._named_edges(np.flatnonzero(self._reach(2, k)))

    def numbers(self, r: int, s: int) -> dict[tuple[str, ...], int]:
        """Every r-clique's number κ, computed from scratch if it is not maintained.

        κ is the largest k such that the r-clique lies in a set of s-cliques in which every r-clique
        is in at least k. Core is κ for (1,2), truss is κ + 2 for (2,3), and nucleus is κ for (3,4).
        See Sarıyüce, Seshadhri, Pınar and Çatalyürek, WWW 2015.

        Args:
            r, s: Clique sizes, with 1 ≤ r < s ≤ 4.

        Returns:
            A dict keyed by sorted tuples of r vertices.

        Raises:
            ValueError: The sizes are out of range, or s > 2 and only core is maintained.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.numbers(1, 3)
        {('a',): 3, ('b',): 3, ('c',): 3, ('d',): 3, ('e',): 0}
        """
        frozen = self._frozen()
        numbers = pair_numbers(frozen, r, s).tolist()
        cliques = np.array(frozen.names, object)[frozen.clique_vertices(r)].tolist()
        return dict(zip(map(tuple, cliques), numbers, strict=True))

    def core_numbers(self) -> dict[str, int]:
        """Every vertex's `core`.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.core_numbers()
        {'a': 3, 'b': 3, 'c': 3, 'd': 3, 'e': 1}
        """
        return self._numbers(1)

    def truss_numbers(self) -> dict[tuple[str, ...], int]:
        """Every edge's `truss`, keyed by its sorted ends.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.truss_numbers()["d", "e"]
        2
        """
        return self._numbers(2)

    def nucleus_numbers(self) -> dict[tuple[str, ...], int]:
        """Every triangle's `nucleus`, keyed by its sorted corners.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.nucleus_numbers()
        {('a', 'b', 'c'): 1, ('a', 'b', 'd'): 1, ('a', 'c', 'd'): 1, ('b', 'c', 'd'): 1}
        """
        return self._numbers(3)

    def to_numpy(self, number: str, *, text: bool = False) -> tuple[Array, Array]:
        """All the numbers of one kind as arrays, which is far quicker than as a dict.

        Args:
            number: "core", "truss" or "nucleus".
            text: Give the ids as strings. Without it, they are int64 as long as all of the
                engine's ids came as integers that fit.

        Returns:
            The ids and the numbers, in the same order, which is no particular one. The ids have
            the shape (n,) for core, (n, 2) for truss and (n, 3) for nucleus. Each row is sorted.

        >>> edges, trusses = Engine([(1, 2), (2, 3), (3, 1), (3, 10)]).to_numpy("truss")
        >>> edges[trusses == 2].tolist()
        [[3, 10]]
        """
        return numbers_as_numpy(self._maintainer, self._names, self._rank(number), text)

    def to_arrow(self, number: str, *, text: bool = False) -> Any:
        """What `to_numpy` gives, as a `pyarrow.Table` that pandas, Polars and DuckDB can read.

        Returns:
            The columns are id and core; u, v and truss; or u, v, w and nucleus.

        >>> Engine([("b", "a")]).to_arrow("truss").to_pylist()
        [{'u': 'a', 'v': 'b', 'truss': 2}]
        """
        return numbers_as_arrow(self._maintainer, self._names, self._rank(number), text)

    def _frozen(self) -> FrozenGraph:
        return freeze(self._names.texts(), self._maintainer.numbered())

    def _numbers(self, r: int) -> dict[Any, int]:
        self._require(r)
        (texts, places), maintainer = in_text_order(self._names), self._maintainer
        corners, numbers = describe(maintainer, r, present_items(maintainer, r), places)
        order, items = _sorted_items(texts, corners)
        return dict(zip(items, numbers[order].tolist(), strict=True))

    def _named_edges(self, edges: Array) -> list[tuple[str, ...]]:
        texts, places = in_text_order(self._names)
        ends = np.sort(places[self._maintainer.graph.edges.faces[edges]], axis=1)
        return list(_sorted_items(texts, ends.T)[1])

    def _reach(self, r: int, k: int | None) -> Array:
        """For each id, whether it has an item whose number is k or more."""
        self._require(r)
        if k is not None and not isinstance(k, int | np.integer):
            raise ValueError(f"k is an integer, not {k!r}")
        maintainer = self._maintainer
        items = np.arange(len(maintainer.order(r).keys))
        numbers = describe(maintainer, r, items, self._names.integers)[1]
        return numbers >= max(numbers.max(initial=0) if k is None else k, 0)

    def _rank(self, number: str) -> int:
        if not isinstance(number, str) or number not in DECOMPOSITIONS:
            raise ValueError(f"number is one of {', '.join(DECOMPOSITIONS)}, not {number!r}")
        self._require(DECOMPOSITIONS[number])
        return DECOMPOSITIONS[number]

    def _require(self, r: int) -> None:
        if r not in self._maintainer.ranks:
            raise ValueError(f"{NAMES[r]} is switched off; add it to Engine(maintain=...)")

    def _vertex(self, vertex: Vertex) -> int:
        if (slot := self._names.find(key_of(vertex))) is None:
            raise KeyError(f"no vertex {vertex!r}")
        return slot

    def _edge(self, u: Vertex, v: Vertex) -> int:
        edge = lookup(self._maintainer.graph.by_ends, self._vertex(u), self._vertex(v))
        if edge == NONE:
            raise KeyError(f"no edge between {u!r} and {v!r}")
        return edge


def _sorted_items(texts: Array, corners: Array) -> tuple[Array, Any]:
    """The order that sorts the columns of `corners`, and each as a vertex's text or a tuple."""
    order = np.lexsort(corners[::-1])
    columns = [texts.take(places.take(order)).tolist() for places in corners]
    return order, columns[0] if len(columns) == 1 else zip(*columns, strict=True)
