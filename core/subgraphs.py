"""The dense subgraphs that `Engine` returns. Later updates leave them be.

They hold text ids, but a `Nucleus` from `nuclei` holds the nodes of its NetworkX graph.

The examples share this graph, a 5-clique and a 4-clique with the edge de in common:

>>> from itertools import combinations
>>> from nucleid.core import Engine
>>> engine = Engine([*combinations("abcde", 2), *combinations("defg", 2)])
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.forests.forest import Forest
from nucleid.core.witnesses.lower_bounds import Witnesses


@dataclass(frozen=True)
class DNGraph:
    """A connected vertex set at a local peak of λ, as `Engine.dn_graphs` returns it.

    Adding any neighbour to it lowers λ, and removing any member does not raise it. See Wang, Zhang,
    Tan and Tung, PVLDB 2010.

    Attributes:
        lambda_: The least number of common neighbours, among the members, of two adjacent ones.
        members: Its vertices.

    >>> best = engine.dn_graphs()[0]
    >>> best.lambda_, sorted(best.members)
    (3, ['a', 'b', 'c', 'd', 'e'])
    """

    lambda_: int
    members: frozenset[str]


@dataclass(frozen=True)
class Group:
    """One of the nuclei that hold a vertex, as `Engine.groups` returns it.

    Attributes:
        k: The level at which it was looked for. For (2,3), that is truss - 2.
        size: How many members it has.
        edges: How many edges they induce.
        density: `edges` over the number of pairs of members.
        members: Its vertices.
        truncated: Whether `max_members` cut it short. The others then describe the part found.

    >>> [group] = engine.groups("g", (2, 3))
    >>> group.k, group.size, group.edges
    (2, 7, 15)
    """

    k: int
    size: int
    edges: int
    density: float
    members: frozenset[str]
    truncated: bool


class _Family(NamedTuple):
    forest: Forest
    names: Sequence[Any]
    nuclei: list["Nucleus"]


class Nucleus:
    """One dense group of the list that `Engine.forest` or `nuclei` returns.

    A k-(r,s) nucleus, for k ≥ 1, is a maximal set of s-cliques in which every r-clique is in at
    least k, and whose r-cliques are connected through shared s-cliques. For (1,2) that is a
    connected component of a k-core. See Sarıyüce, Seshadhri, Pınar and Çatalyürek, WWW 2015.

    A nucleus is equal only to itself, so compare those of different calls by `k` and `members`.

    >>> outer, inner = engine.forest(1, 2)
    >>> inner
    <4-(1,2) nucleus of 5 vertices, density 1.00>
    """

    __slots__ = ("_family", "_id")

    def __init__(self, family: _Family, id: int) -> None:
        self._family, self._id = family, id

    def __repr__(self) -> str:
        r, s = self._family.forest.r, self._family.forest.s
        return f"<{self.k}-({r},{s}) nucleus of {self.size:,} vertices, density {self.density:.2f}>"

    @property
    def k(self) -> int:
        """The highest k for which it is a k-nucleus. For (2,3), that is truss - 2.

        >>> outer.k, inner.k
        (3, 4)
        """
        return int(self._family.forest.k[self._id])

    @property
    def size(self) -> int:
        """How many vertices it has.

        >>> outer.size
        7
        """
        return int(self._family.forest.size[self._id])

    @property
    def edges(self) -> int:
        """How many edges its vertices induce, including any that are in none of its cliques.

        >>> outer.edges
        15
        """
        return int(self._family.forest.edges[self._id])

    @property
    def density(self) -> float:
        """`edges` over the number of pairs of vertices, so 1 for a clique.

        >>> round(outer.density, 2), inner.density
        (0.71, 1.0)
        """
        return 2 * self.edges / (self.size * (self.size - 1))

    @property
    def members(self) -> frozenset[Any]:
        """The vertices of its cliques. The set is built anew at each access.

        >>> sorted(inner.members)
        ['a', 'b', 'c', 'd', 'e']
        """
        return _named(self._family.names, self._family.forest.vertices(self._id))

    @property
    def parent(self) -> "Nucleus | None":
        """The smallest nucleus that contains it, or None at a root.

        >>> inner.parent is outer, outer.parent
        (True, None)
        """
        parent = int(self._family.forest.parent[self._id])
        return None if parent == NONE else self._family.nuclei[parent]

    @property
    def children(self) -> list["Nucleus"]:
        """The nuclei directly inside it. Their k is higher, though not always by 1.

        >>> outer.children == [inner]
        True
        """
        last, children, child = self._family.forest.last_descendant, [], self._id + 1
        while child <= last[self._id]:
            children.append(self._family.nuclei[child])
            child = int(last[child]) + 1
        return children

    def overlaps(self) -> dict["Nucleus", int]:
        """The nuclei that share vertices with it, but are neither above nor below it.

        Nuclei nest by their r-cliques, so this can happen only for r > 1. It takes time in
        proportion to the forest.

        Returns:
            A dict from each such nucleus to how many vertices they share.

        >>> small, large = sorted(engine.forest(3, 4), key=lambda nucleus: nucleus.size)
        >>> small.overlaps() == {large: 2}
        True
        """
        others, shared = (array.tolist() for array in self._family.forest.overlaps(self._id))
        return {self._family.nuclei[id]: count for id, count in zip(others, shared, strict=True)}


def named_nuclei(names: Sequence[Any], forest: Forest) -> list[Nucleus]:
    family = _Family(forest, names, [])
    family.nuclei.extend(Nucleus(family, id) for id in range(len(forest)))
    return family.nuclei.copy()


def named_dn_graphs(names: Sequence[str], found: Witnesses) -> list[DNGraph]:
    return [
        DNGraph(bound, _named(names, found.vertices_of(id)))
        for id, bound in enumerate(found.bounds.tolist())
    ]


def _named(names: Sequence[Any], vertices: Array) -> frozenset[Any]:
    return frozenset(map(names.__getitem__, vertices.tolist()))
