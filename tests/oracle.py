"""Right answers by brute force, straight from the definitions. It imports nothing from nucleid."""

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import chain, combinations


def neighbours_of(edges):
    neighbours = defaultdict(set)
    for u, v in edges:
        neighbours[u].add(v)
        neighbours[v].add(u)
    return neighbours


def cliques(edges, size):
    """Every clique of `size` vertices, as a sorted tuple."""
    return list(_cliques(_key(edges), size))


def _key(edges):
    """Tests ask about one graph many times, so answers are remembered, and given as copies."""
    return frozenset(map(tuple, edges))


@lru_cache(1024)
def _cliques(edges, size):
    neighbours = neighbours_of(edges)
    if size == 1:
        return sorted((vertex,) for vertex in neighbours)
    return [
        (*clique, vertex)
        for clique in _cliques(edges, size - 1)
        for vertex in set.intersection(*(neighbours[member] for member in clique))
        if vertex > clique[-1]
    ]


def kappa(edges, r, s):
    """For each r-clique, the largest k for which it lies in a set of s-cliques where each r-clique
    is in at least k of them."""
    return dict(_kappa(_key(edges), r, s))


@lru_cache(1024)
def _kappa(edges, r, s):
    numbers = dict.fromkeys(cliques(edges, r), 0)
    groups = [list(combinations(clique, r)) for clique in cliques(edges, s)]
    k = 1
    while groups:
        counts = Counter(chain.from_iterable(groups))
        short = {member for member, count in counts.items() if count < k}
        kept = [group for group in groups if short.isdisjoint(group)]
        if len(kept) == len(groups):
            numbers.update(dict.fromkeys(counts, k))
            k += 1
        groups = kept
    return numbers


def core(edges):
    return {vertex: number for (vertex,), number in kappa(edges, 1, 2).items()}


def truss(edges):
    return {edge: number + 2 for edge, number in kappa(edges, 2, 3).items()}


def nucleus(edges):
    return kappa(edges, 3, 4)


def lambda_of_set(edges, vertices):
    """The least number of common neighbours within the set over the edges that it induces."""
    inside = [(u, v) for u, v in edges if u in vertices and v in vertices]
    neighbours = neighbours_of(inside)
    return min((len(neighbours[u] & neighbours[v]) for u, v in inside), default=0)


class WindowModel:
    """Keeps every sighting for ever, and counts them afresh for each question."""

    def __init__(self, width=None, min_count=1):
        self.width, self.min_count = width, min_count
        self.sightings = defaultdict(list)
        self.watermark = None

    def apply(self, op, u, v=None, time=None):
        """Return the event's outcome."""
        if time is not None:
            self.watermark = time if self.watermark is None else max(self.watermark, time)
        if op == "remove_vertex":
            for edge in [edge for edge in self.sightings if u in edge]:
                del self.sightings[edge]
            return "vertex_removed"
        if u == v:
            return "self_loop"
        edge = (min(u, v), max(u, v))
        was_present = self._is_present(edge)
        if op == "remove":
            self.sightings.pop(edge, None)
            return "removed" if was_present else "absent"
        if not self._is_recent(time):
            return "late"
        self.sightings[edge].append(time)
        return "duplicate" if was_present else "added" if self._is_present(edge) else "pending"

    def edges(self):
        return {edge for edge in self.sightings if self._is_present(edge)}

    def count(self, u, v):
        return sum(map(self._is_recent, self.sightings[min(u, v), max(u, v)]))

    def _is_recent(self, time):
        return self.width is None or time > self.watermark - self.width

    def _is_present(self, edge):
        return sum(map(self._is_recent, self.sightings.get(edge, ()))) >= self.min_count


def nuclei_holding(edges, r, vertex, k=None):
    """The level, and the members of each k-(r, r+1) nucleus that holds the vertex."""
    numbers = kappa(edges, r, r + 1)
    k = k or max([1, *(number for clique, number in numbers.items() if vertex in clique)])
    parts = []
    for clique in cliques(edges, r + 1):
        joined = set(combinations(clique, r))
        if all(numbers[member] >= k for member in joined):
            touching = [part for part in parts if part & joined]
            parts = [part for part in parts if not part & joined] + [joined.union(*touching)]
    groups = (sorted({corner for member in part for corner in member}) for part in parts)
    return k, sorted(members for members in groups if vertex in members)


def edges_among(edges, members):
    return sum(u in members and v in members for u, v in edges)
