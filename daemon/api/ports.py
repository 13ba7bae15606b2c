"""What the HTTP API needs from the process that it serves.

Every method is called on the server's event loop, so it must return quickly and never wait for a
batch to finish.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple, Protocol

from prometheus_client import CollectorRegistry

from nucleid.connectors.snapshots import Manifest, Snapshot
from nucleid.connectors.snapshots.rows import Edge, Triangle, Vertex
from nucleid.connectors.snapshots.store import Clock

__all__ = [
    "AsOf",
    "Edge",
    "Found",
    "Live",
    "Ranking",
    "Service",
    "Snapshots",
    "Triangle",
    "UnavailableError",
    "Vertex",
]

Ranking = Literal["core", "degree"]


class Service(Protocol):
    @property
    def registry(self) -> CollectorRegistry:
        """Served at /metrics. The API adds its own `nucleid_http_*` metrics to it."""

    def status(self) -> Mapping[str, Any]:
        """The fields of `models.Status`: vertices, edges, events, rejected and lag at least.

        Further keys are served as they are. A TypedDict will do.
        """

    def health(self) -> list[str]:
        """Problems that a restart would cure; empty when there are none."""

    def readiness(self) -> list[str]:
        """Reasons to send queries elsewhere for now; empty when there are none."""


class Snapshots(Protocol):
    """What queries use of a `SnapshotStore`. These are called on worker threads, and may wait."""

    def newest(self) -> Snapshot | None: ...

    def get(self, id: int) -> Snapshot: ...

    def at(self, time: datetime, by: Clock = "created") -> Snapshot: ...

    def manifests(self) -> list[Manifest]: ...


@dataclass(frozen=True)
class AsOf:
    """The batch boundary that an answer describes. A read replica also names its snapshot."""

    batch: int | None
    events: int
    snapshot: int | None = None


class Found(NamedTuple):
    """One row for each thing asked about, in order; None where the graph has no such thing."""

    as_of: AsOf
    vertices: Sequence[Vertex | None]
    edges: Sequence[Edge | None]
    triangles: Sequence[Triangle | None]


class Live(Protocol):
    """Point queries. Each call is answered from one batch boundary.

    Raise `NotFoundError` (404) for what is switched off, such as triangles without nucleus, and
    `UnavailableError` (503) while there is no state to answer from.
    """

    def look_up(
        self,
        vertices: Sequence[str] = (),
        edges: Sequence[tuple[str, str]] = (),
        triangles: Sequence[tuple[str, str, str]] = (),
    ) -> Found:
        """Ids come in any order and may repeat; a row gives them as they were asked."""

    def top_vertices(self, by: Ranking, limit: int) -> tuple[AsOf, Sequence[Vertex]]:
        """Highest first. It may scan the vertices: this alone is called on a worker thread."""

    def witness(self, u: str, v: str) -> tuple[AsOf, Sequence[str] | None]:
        """A vertex set that holds the edge and proves its `lambda_lower`; None if no such edge."""


class UnavailableError(Exception):
    """There is nothing to answer from yet. The message says why."""
