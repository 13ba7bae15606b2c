"""Dense subgraphs as the library returns them: by name, and unmoved by later updates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.forests.forest import Forest
from nucleid.core.witnesses.lower_bounds import Witnesses


@dataclass(frozen=True)
class DNGraph:
    """Adding any neighbour to `members` lowers λ, and removing any of them does not raise it."""

    lambda_: int
    members: frozenset[str]


class _Family(NamedTuple):
    forest: Forest
    names: Sequence[str]
    nuclei: list["Nucleus"]


class Nucleus:
    """One nucleus of the list that `Engine.forest` returns. It is equal only to itself."""

    __slots__ = ("_family", "_id")

    def __init__(self, family: _Family, id: int) -> None:
        self._family, self._id = family, id

    def __repr__(self) -> str:
        r, s = self._family.forest.r, self._family.forest.s
        return f"<{self.k}-({r},{s}) nucleus of {self.size:,} vertices, density {self.density:.2f}>"

    @property
    def k(self) -> int:
        """The highest k for which it is a k-nucleus."""
        return int(self._family.forest.k[self._id])

    @property
    def size(self) -> int:
        return int(self._family.forest.size[self._id])

    @property
    def edges(self) -> int:
        """How many edges its vertices induce."""
        return int(self._family.forest.edges[self._id])

    @property
    def density(self) -> float:
        """`edges` over the number of pairs of vertices."""
        return 2 * self.edges / (self.size * (self.size - 1))

    @property
    def members(self) -> frozenset[str]:
        return _named(self._family.names, self._family.forest.vertices(self._id))

    @property
    def parent(self) -> "Nucleus | None":
        parent = int(self._family.forest.parent[self._id])
        return None if parent == NONE else self._family.nuclei[parent]

    @property
    def children(self) -> list["Nucleus"]:
        last, children, child = self._family.forest.last_descendant, [], self._id + 1
        while child <= last[self._id]:
            children.append(self._family.nuclei[child])
            child = int(last[child]) + 1
        return children

    def overlaps(self) -> dict["Nucleus", int]:
        """How many vertices it shares with each nucleus that is neither above nor below it."""
        others, shared = (array.tolist() for array in self._family.forest.overlaps(self._id))
        return {self._family.nuclei[id]: count for id, count in zip(others, shared, strict=True)}


def named_nuclei(names: Sequence[str], forest: Forest) -> list[Nucleus]:
    family = _Family(forest, names, [])
    family.nuclei.extend(Nucleus(family, id) for id in range(len(forest)))
    return family.nuclei.copy()


def named_dn_graphs(names: Sequence[str], found: Witnesses) -> list[DNGraph]:
    return [
        DNGraph(bound, _named(names, found.vertices_of(id)))
        for id, bound in enumerate(found.bounds.tolist())
    ]


def _named(names: Sequence[str], vertices: Array) -> frozenset[str]:
    return frozenset(map(names.__getitem__, vertices.tolist()))
