"""Answers point queries (about one vertex, edge or triangle) in a running daemon.

It reads the query view, which shows the last finished batch, so no query waits for the next.
"""

from collections.abc import Sequence

import numpy as np

from nucleid.connectors.snapshots import NotFoundError
from nucleid.core.base.arrays import NONE
from nucleid.core.base.decompositions import NAMES
from nucleid.core.stream.query_view import EdgeReading
from nucleid.core.stream.tracker import Tracker
from nucleid.daemon.api.ports import AsOf, Edge, Found, Ranking, Triangle, UnavailableError, Vertex


class LiveQueries:
    def __init__(self) -> None:
        self.tracker: Tracker | None = None

    def look_up(
        self,
        vertices: Sequence[str] = (),
        edges: Sequence[tuple[str, str]] = (),
        triangles: Sequence[tuple[str, str, str]] = (),
    ) -> Found:
        tracker = self._keeping(3 if triangles else None)
        with tracker.gate:
            return Found(
                _as_of(tracker),
                [_vertex(tracker, name) for name in vertices],
                [_edge(tracker, *ends) for ends in edges],
                [_triangle(tracker, *corners) for corners in triangles],
            )

    def top_vertices(self, by: Ranking, limit: int) -> tuple[AsOf, Sequence[Vertex]]:
        """Ties go to the greater degree."""
        tracker = self._keeping(1 if by == "core" else None)
        with tracker.gate:
            rows = tracker.query_view.vertices
            scores = rows[by].astype(np.int64) << 32 | rows["degree"]
            best = (
                np.argpartition(-scores, limit)[:limit] if limit < len(rows) else range(len(rows))
            )
            names = tracker.names.sorted_texts(id for id in best if rows["degree"][id])
            found = [vertex for name in names if (vertex := _vertex(tracker, name))]
            as_of = _as_of(tracker)
        return as_of, sorted(found, key=lambda row: (-getattr(row, by), -row.degree))

    def witness(self, u: str, v: str) -> tuple[AsOf, Sequence[str] | None]:
        tracker = self._keeping(2)
        with tracker.gate:
            if 2 not in tracker.boundary.ranks:
                raise UnavailableError("truss is suspended until the graph fits: see /v1/status")
            view, reading = tracker.query_view, _reading(tracker, u, v)
            if reading is None:
                return _as_of(tracker), None
            ids = [tracker.names[u], tracker.names[v], *([reading.apex] if reading.lower else [])]
            if reading.witness != NONE:
                members = view.witnesses.vertices_of(reading.witness)
                ids = members[view.vertices["degree"][members] > 0].tolist()
            return _as_of(tracker), tracker.names.sorted_texts(ids)

    def _keeping(self, r: int | None) -> Tracker:
        if self.tracker is None:
            raise UnavailableError("the daemon is starting: wait for /readyz")
        if r is not None and r not in self.tracker.ranks:
            raise NotFoundError(f"{NAMES[r]} is switched off: add it to --maintain")
        return self.tracker


def _as_of(tracker: Tracker) -> AsOf:
    return AsOf(tracker.boundary.batch, tracker.boundary.events)


def _ids(tracker: Tracker, *names: str) -> list[int] | None:
    ids = [id for name in names if (id := tracker.names.get(name)) is not None]
    return ids if len(ids) == len(names) else None


def _vertex(tracker: Tracker, name: str) -> Vertex | None:
    id, rows = tracker.names.get(name), tracker.query_view.vertices
    if id is None or id >= len(rows):
        return None
    degree, core = rows[id].item()
    return Vertex(name, degree, core if 1 in tracker.boundary.ranks else None) if degree else None


def _reading(tracker: Tracker, u: str, v: str) -> EdgeReading | None:
    ids = _ids(tracker, u, v)
    return tracker.query_view.edge(*ids) if ids else None


def _edge(tracker: Tracker, u: str, v: str) -> Edge | None:
    if (reading := _reading(tracker, u, v)) is None:
        return None
    triangles = reading.triangles if tracker.boundary.keeps_triangles else None
    if 2 not in tracker.boundary.ranks:
        return Edge(u, v, triangles, None, None, None)
    return Edge(u, v, triangles, reading.number + 2, reading.lower, reading.number)


def _triangle(tracker: Tracker, u: str, v: str, w: str) -> Triangle | None:
    if 3 not in tracker.boundary.ranks:
        sides = (_reading(tracker, *ends) for ends in ((u, v), (u, w), (v, w)))
        return Triangle(u, v, w, None) if all(sides) else None
    ids = _ids(tracker, u, v, w)
    number = tracker.query_view.triangle(*ids) if ids else None
    return None if number is None else Triangle(u, v, w, number)
