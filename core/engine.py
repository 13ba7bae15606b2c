"""`Engine`, the library's entry point: a changing graph with text ids and exact numbers.

It checks input and translates ids, so that the compiled code below sees only small integers.
"""

from collections.abc import Iterable
from typing import Any, SupportsIndex

import numpy as np

from nucleid.core.base.arrays import NONE, Array, as_pairs
from nucleid.core.base.decompositions import DECOMPOSITIONS, NAMES, ranks_of
from nucleid.core.base.names import Names
from nucleid.core.forests.forest import build_forest
from nucleid.core.forests.pairs import pair_numbers
from nucleid.core.frozen.graph import FrozenGraph, freeze
from nucleid.core.graph.groups import find_triangle
from nucleid.core.graph.table import lookup, lookup_all
from nucleid.core.order.journal import new_journal
from nucleid.core.order.maintainer import Maintainer
from nucleid.core.stream.local_nuclei import highest_level, nuclei_around
from nucleid.core.stream.query_view import QueryView
from nucleid.core.subgraphs import DNGraph, Group, Nucleus, named_dn_graphs, named_nuclei
from nucleid.core.witnesses.dn_graphs import find_dn_graphs
from nucleid.core.witnesses.edge_clique import clique_through
from nucleid.core.witnesses.lower_bounds import best_witness, no_witnesses, weaken
from nucleid.core.witnesses.search import find_witnesses

Vertex = str | SupportsIndex
Pairs = Iterable[tuple[Vertex, Vertex]] | Array

_NO_PAIRS = as_pairs([])


class Engine:
    """A simple undirected graph that keeps its core, truss and (3,4)-nucleus numbers exact.

    Ids are text; an integer stands for its decimal text, and results always give text. A vertex
    exists while it has an edge. The ends of an edge, or corners of a triangle, may come in any
    order. Use an engine from one thread at a time.

    Args:
        edges: The first edges: pairs of ids, an (n, 2) array or a NetworkX graph.
        maintain: The numbers to keep, out of "core", "truss" and "nucleus". With "core" alone, no
            triangle is stored.

    The methods share these errors:

    Raises:
        KeyError: A number was asked of a vertex, edge or triangle that does not exist.
        TypeError: An id is neither a string nor an integer.
        ValueError: An edge is not a pair, or the call needs a number that is not in `maintain`.
        RuntimeError: An earlier update was interrupted, as by Ctrl-C. Make a new engine.

    Each method's example starts from this graph, a 4-clique with a tail from d to e:

    >>> from itertools import combinations
    >>> from nucleid.core import Engine
    >>> engine = Engine([*combinations("abcd", 2), ("d", "e")])
    >>> engine.core("a"), engine.truss("a", "b"), engine.nucleus("a", "b", "c")
    (3, 4, 1)
    """

    def __init__(
        self, edges: Pairs = (), *, maintain: Iterable[str] = tuple(DECOMPOSITIONS)
    ) -> None:
        self._names = Names()
        self._sound: Maintainer | None = Maintainer(ranks_of(maintain))
        self._witnesses = no_witnesses()
        self._view: QueryView | None = None
        self.add_edges(edges)

    def __repr__(self) -> str:
        return f"<Engine with {self.vertex_count:,} vertices and {self.edge_count:,} edges>"

    @property
    def vertex_count(self) -> int:
        """How many vertices have an edge.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.vertex_count
        5
        """
        return len(self._names)

    @property
    def edge_count(self) -> int:
        """How many edges there are.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.edge_count
        7
        """
        return self._maintainer.edge_count

    def add_edge(self, u: Vertex, v: Vertex) -> bool:
        """Add the edge between `u` and `v`, and update every number.

        Each call spends tens of microseconds in Python, so prefer `add_edges` for many.

        Returns:
            Whether the graph changed. An edge that is present, or a self-loop, changes nothing.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.add_edge("c", "e"), engine.core("e")
        (True, 2)
        >>> engine.add_edge("e", "c")
        False
        """
        u, v = _text(u), _text(v)
        if u == v or self.has_edge(u, v):
            return False
        self._update(_NO_PAIRS, as_pairs([self._names[u], self._names[v]]))
        return True

    def remove_edge(self, u: Vertex, v: Vertex) -> bool:
        """Remove the edge between `u` and `v`, and update every number.

        Returns:
            Whether the edge was there. An absent edge is no error.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.remove_edge("d", "c")
        True
        >>> engine.core("a"), engine.truss("a", "b"), engine.nucleus("a", "b", "c")
        (2, 3, 0)
        """
        u, v = _text(u), _text(v)
        if not self.has_edge(u, v):
            return False
        self._update(as_pairs([self._names[u], self._names[v]]), _NO_PAIRS)
        return True

    def add_edges(self, pairs: Pairs) -> int:
        """Add a batch of edges, and update every number once.

        Args:
            pairs: Pairs of ids, an (n, 2) array or a NetworkX graph. Repeats and self-loops are
                skipped. One bad pair raises an error, and nothing is added.

        Returns:
            How many edges were new.

        >>> from itertools import combinations
        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.add_edges(combinations("abcde", 2)), engine.core("e")
        (3, 4)
        """
        ends = [end for pair in _text_pairs(pairs) for end in pair]
        edges = _distinct(self._names.intern(ends))
        added = edges[lookup_all(self._maintainer.graph.by_ends, edges) == NONE]
        self._update(_NO_PAIRS, added)
        return len(added)

    def remove_edges(self, pairs: Pairs) -> int:
        """Remove a batch of edges, and update every number once.

        Args:
            pairs: As for `add_edges`. Absent edges are skipped.

        Returns:
            How many edges were there.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.remove_edges([("d", "e"), ("x", "y")]), engine.vertex_count
        (1, 4)
        """
        known = self._names
        ends = [end for u, v in _text_pairs(pairs) if u in known and v in known for end in (u, v)]
        edges = _distinct(self._names.intern(ends))
        removed = edges[lookup_all(self._maintainer.graph.by_ends, edges) != NONE]
        self._update(removed, _NO_PAIRS)
        return len(removed)

    def has_edge(self, u: Vertex, v: Vertex) -> bool:
        """Whether `u` and `v` are adjacent. An unknown vertex is no error.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.has_edge("b", "a"), engine.has_edge("a", "x")
        (True, False)
        """
        a, b = self._names.get(_text(u)), self._names.get(_text(v))
        return (
            a is not None and b is not None and lookup(self._maintainer.graph.by_ends, a, b) != NONE
        )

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

    def lambda_bounds(self, u: Vertex, v: Vertex) -> tuple[int, int]:
        """Bounds on the edge's λ, which is NP-hard to compute. All methods about λ need truss.

        The λ of a vertex set is the least number of common neighbours, within it, of any edge that
        it induces. An edge's λ is the greatest of any set that holds it: n - 2 in an n-clique. See
        Wang, Zhang, Tan and Tung, PVLDB 2010.

        Returns:
            (lower, upper). `lambda_witness` proves the lower bound, and the upper is truss - 2.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.lambda_bounds("a", "b")
        (2, 2)
        """
        return self._witness(u, v)[0], self.truss(u, v) - 2

    def lambda_witness(self, u: Vertex, v: Vertex) -> frozenset[str]:
        """The vertices that prove the edge's lower bound: their λ is at least that high.

        Returns:
            A set with `u` and `v` in it. It is the better of a clique that is grown now, and what
            `tighten_lambda_bounds` last stored.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> sorted(engine.lambda_witness("a", "b"))
        ['a', 'b', 'c', 'd']
        """
        return frozenset(self._names.sorted_texts(self._witness(u, v)[1].tolist()))

    def tighten_lambda_bounds(self) -> None:
        """Search the whole graph for witnesses, to raise the lower bounds of `lambda_bounds`.

        This helps where a dense set is not a clique. Later updates weaken only the witnesses that
        they touch, so the bounds stay valid.

        >>> from itertools import combinations
        >>> dense = Engine((u, v) for u, v in combinations(range(14), 2) if u % 4 != v % 4)
        >>> dense.lambda_bounds(0, 1)
        (2, 6)
        >>> dense.tighten_lambda_bounds()
        >>> dense.lambda_bounds(0, 1)
        (6, 6)
        """
        self._require(2)
        frozen = frozen_graph(self)
        self._witnesses = find_witnesses(frozen).witnesses.renumbered(frozen.live_ids)

    def dn_graphs(self) -> list[DNGraph]:
        """Search the whole graph for DN-graphs: vertex sets at a local peak of λ (see `DNGraph`).

        Returns:
            Those found with λ ≥ 2, by falling λ and then size. The problem is NP-hard, so there
            may be others.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> [(found.lambda_, sorted(found.members)) for found in engine.dn_graphs()]
        [(2, ['a', 'b', 'c', 'd'])]
        """
        self._require(2)
        frozen = frozen_graph(self)
        return named_dn_graphs(frozen.names, find_dn_graphs(frozen, find_witnesses(frozen)))

    def neighbours(self, vertex: Vertex) -> dict[str, int | None]:
        """Each neighbour, with the `truss` of the edge to it, or None if truss is not kept.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.neighbours("d")
        {'a': 4, 'b': 4, 'c': 4, 'e': 2}
        """
        maintainer, texts = self._maintainer, self._names.texts
        start, size, _ = maintainer.graph.edges.spans[self._vertex(vertex)].item()
        edges = maintainer.graph.edges.entries[start : start + size].tolist()
        return {
            name: maintainer.number(2, edge) + 2 if 2 in maintainer.ranks else None
            for name, edge in sorted((texts[id] or "", edge) for id, edge in edges)
        }

    def groups(
        self,
        vertex: Vertex,
        pair: tuple[int, int] | None = None,
        k: int | None = None,
        *,
        max_members: int | None = None,
    ) -> list[Group]:
        """The nuclei (see `Nucleus`) that hold a vertex, found without building a forest.

        The first call indexes the graph, and updates then keep that index. Later calls take time in
        proportion to the groups.

        Args:
            vertex: Whose groups to find.
            pair: (1, 2), (2, 3) or (3, 4). By default, the highest that is maintained.
            k: Their level, from 1. By default, the highest that holds the vertex.
            max_members: Stop at so many members in all, and mark the last group `truncated`.

        Returns:
            The largest first. It is empty if no such nucleus holds the vertex.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> [(group.k, sorted(group.members)) for group in engine.groups("d", (2, 3))]
        [(2, ['a', 'b', 'c', 'd'])]
        >>> engine.groups("e", (2, 3)), engine.groups("d", (1, 2), k=1)[0].size
        ([], 5)
        """
        r, s = pair or (max(self._maintainer.ranks), max(self._maintainer.ranks) + 1)
        if r not in NAMES or s != r + 1:
            raise ValueError(f"groups takes (1, 2), (2, 3) or (3, 4), not {pair!r}; see forest()")
        if any(limit is not None and limit < 1 for limit in (k, max_members)):
            raise ValueError("k and max_members must be 1 or more")
        self._require(r)
        id, groups = self._vertex(vertex), []
        view = self._view = self._view or QueryView(self._maintainer, no_witnesses())
        k = k or max(highest_level(view, r, id), 1)
        for ids, edges, truncated in nuclei_around(view, r, id, k, max_members, bounded=False):
            members, size = frozenset(self._names.sorted_texts(ids.tolist())), len(ids)
            density = 2 * edges / max(size * (size - 1), 1)
            groups.append(Group(k, size, edges, density, members, truncated))
        return sorted(groups, key=lambda group: (-group.size, sorted(group.members)))

    def forest(self, r: int, s: int) -> list[Nucleus]:
        """Every (r,s) nucleus: the dense groups of the graph, and how they nest (see `Nucleus`).

        Each call reads the whole graph, and later updates do not change what it returned.

        Args:
            r, s: Clique sizes, as for `numbers`, which also has the errors.

        Returns:
            A list in which each nucleus is followed by its descendants.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> [(nucleus.k, sorted(nucleus.members)) for nucleus in engine.forest(1, 2)]
        [(1, ['a', 'b', 'c', 'd', 'e']), (3, ['a', 'b', 'c', 'd'])]
        """
        frozen = frozen_graph(self)
        return named_nuclei(frozen.names, build_forest(frozen, r, s))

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
        frozen = frozen_graph(self)
        numbers = pair_numbers(frozen, r, s).tolist()
        cliques = np.array(frozen.names, object)[frozen.clique_vertices(r)].tolist()
        return dict(zip(map(tuple, cliques), numbers, strict=True))

    def core_numbers(self) -> dict[str, int]:
        """Every vertex's `core`.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.core_numbers()
        {'a': 3, 'b': 3, 'c': 3, 'd': 3, 'e': 1}
        """
        return {vertex: number for (vertex,), number in self._numbers(1).items()}

    def truss_numbers(self) -> dict[tuple[str, ...], int]:
        """Every edge's `truss`, keyed by its sorted ends.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.truss_numbers()["d", "e"]
        2
        """
        return {edge: number + 2 for edge, number in self._numbers(2).items()}

    def nucleus_numbers(self) -> dict[tuple[str, ...], int]:
        """Every triangle's `nucleus`, keyed by its sorted corners.

        >>> engine = Engine(zip("aaabbcd", "bcdcdde"))
        >>> engine.nucleus_numbers()
        {('a', 'b', 'c'): 1, ('a', 'b', 'd'): 1, ('a', 'c', 'd'): 1, ('b', 'c', 'd'): 1}
        """
        return self._numbers(3)

    @property
    def _maintainer(self) -> Maintainer:
        if self._sound is None:
            raise RuntimeError(
                "an update was interrupted and left this engine unsound; make a new one"
            )
        return self._sound

    def _update(self, removed: Array, added: Array) -> None:
        if not len(removed) and not len(added):
            return
        maintainer, self._sound = self._maintainer, None
        efforts = maintainer.update(removed, added, len(self._names.texts))
        if self._view:
            self._view.commit(self._view.stage(removed, added, efforts, no_witnesses()))
        graph = maintainer.graph
        if len(self._witnesses.bounds):
            weaken(self._witnesses, graph, new_journal(), removed, added)
        if len(removed):
            self._names.release(removed[graph.degrees[removed] == 0].tolist())
        self._sound = maintainer

    def _numbers(self, r: int) -> dict[tuple[str, ...], int]:
        self._require(r)
        return self.numbers(r, r + 1)

    def _witness(self, u: Vertex, v: Vertex) -> tuple[int, Array]:
        """The better of the stored witness and a clique grown now, with the bound it proves."""
        upper, maintainer, stored = self.truss(u, v) - 2, self._maintainer, self._witnesses
        best = best_witness(stored, self._vertex(u), self._vertex(v))
        bound = NONE if best == NONE else int(stored.bounds[best])
        if bound < upper:
            clique = clique_through(maintainer.graph, maintainer.order(2).keys, self._edge(u, v))
            if len(clique) - 2 > bound:
                return len(clique) - 2, clique
        return bound, stored.vertices_of(best)

    def _require(self, r: int) -> None:
        if r not in self._maintainer.ranks:
            raise ValueError(f"{NAMES[r]} is switched off; add it to Engine(maintain=...)")

    def _vertex(self, vertex: Vertex) -> int:
        if (id := self._names.get(_text(vertex))) is None:
            raise KeyError(f"no vertex {vertex!r}")
        return id

    def _edge(self, u: Vertex, v: Vertex) -> int:
        edge = lookup(self._maintainer.graph.by_ends, self._vertex(u), self._vertex(v))
        if edge == NONE:
            raise KeyError(f"no edge between {u!r} and {v!r}")
        return edge


def frozen_graph(engine: Engine) -> FrozenGraph:
    """For the analyses in this package, which work on a graph that holds still."""
    return freeze(engine._names.texts, engine._maintainer.numbered())


def _text(vertex: Any) -> str:
    if isinstance(vertex, str):
        return str(vertex)
    if isinstance(vertex, int | np.integer) and not isinstance(vertex, bool):
        return str(int(vertex))
    raise TypeError(f"an id is a string or an integer, not {vertex!r}; convert it with str()")


def _text_pairs(pairs: Any) -> list[tuple[str, str]]:
    """Check every pair, and drop self-loops."""
    if isinstance(pairs, np.ndarray):
        pairs = pairs.tolist()
    elif callable(getattr(pairs, "edges", None)):  # A NetworkX graph, which iterates over vertices.
        pairs = pairs.edges()
    texts = []
    for pair in pairs:
        if isinstance(pair, str | bytes) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"an edge is a pair of ids, not {pair!r}")
        u, v = map(_text, pair)
        if u != v:
            texts.append((u, v))
    return texts


def _distinct(ends: Array) -> Array:
    pairs = np.sort(as_pairs(ends), axis=1)
    return as_pairs(np.unique(pairs.view(np.int64)).view(pairs.dtype))
