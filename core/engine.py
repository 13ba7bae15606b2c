"""`Engine`, the library's entry point: a changing graph with exact numbers.

It inherits its updates from `library.changing_graph` and its numbers from `library.graph_queries`.
Here are the searches for dense groups.
"""

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.decompositions import NAMES
from nucleid.core.forests.forest import build_forest
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.library.graph_queries import GraphQueries
from nucleid.core.library.inputs import Pairs
from nucleid.core.library.vertex_ids import Vertex
from nucleid.core.stream.lanes.local_nuclei import highest_level, nuclei_around
from nucleid.core.stream.lanes.query_view import QueryView
from nucleid.core.subgraphs import DNGraph, Group, Nucleus, named_dn_graphs, named_nuclei
from nucleid.core.witnesses.dn_graphs import find_dn_graphs
from nucleid.core.witnesses.edge_clique import clique_through
from nucleid.core.witnesses.lower_bounds import best_witness, no_witnesses
from nucleid.core.witnesses.search import find_witnesses

__all__ = ["Engine", "Pairs", "Vertex", "frozen_graph"]

_NO_WITNESSES = no_witnesses()


class Engine(GraphQueries):
    """A simple undirected graph that keeps its core, truss and (3,4)-nucleus numbers exact.

    Ids are text; an integer stands for its decimal text, and results give text, but for those
    of `to_numpy` and `to_arrow`. A vertex exists while it has an edge. The ends of an edge, or
    corners of a triangle, may come in any order. Use an engine from one thread at a time. A copy
    or a pickle is an independent engine.

    Args:
        edges: The first edges: pairs of ids, or dicts with u and v; an (n, 2) array; a pandas,
            Polars or Arrow table with two columns, or with two named like u and v; a SciPy sparse
            adjacency matrix; or a graph of NetworkX or igraph.
        maintain: The numbers to keep, out of "core", "truss" and "nucleus". With "core" alone, no
            triangle is stored.
        track_changes: Keep a copy of the numbers, so that `changes` can say which have changed.
        threads: How many threads may share the work when numbers are computed from scratch.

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

    def __repr__(self) -> str:
        return f"<Engine with {self.vertex_count:,} vertices and {self.edge_count:,} edges>"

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
        return frozenset(map(self._names.text, self._witness(u, v)[1].tolist()))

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
        frozen = self._frozen()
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
        frozen = self._frozen()
        return named_dn_graphs(frozen.names, find_dn_graphs(frozen, find_witnesses(frozen)))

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
            members, size = frozenset(map(self._names.text, ids.tolist())), len(ids)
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
        frozen = self._frozen()
        return named_nuclei(frozen.names, build_forest(frozen, r, s))

    def _witness(self, u: Vertex, v: Vertex) -> tuple[int, Array]:
        """The better of the stored witness and a clique grown now, with the bound it proves."""
        upper, maintainer = self.truss(u, v) - 2, self._maintainer
        stored = self._witnesses or _NO_WITNESSES
        best = best_witness(stored, self._vertex(u), self._vertex(v))
        bound = NONE if best == NONE else int(stored.bounds[best])
        if bound < upper:
            clique = clique_through(maintainer.graph, maintainer.order(2).keys, self._edge(u, v))
            if len(clique) - 2 > bound:
                return len(clique) - 2, clique
        return bound, stored.vertices_of(best)


def frozen_graph(engine: Engine) -> FrozenGraph:
    """For the analyses in this package, which work on a graph that holds still."""
    return engine._frozen()
