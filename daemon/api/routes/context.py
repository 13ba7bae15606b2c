"""What a router may ask for: the process behind the app, and the snapshot that a request names."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from threading import Event
from time import monotonic
from typing import Annotated, Literal

from fastapi import Depends, HTTPException, Query, Request

from nucleid.connectors.snapshots import NotFoundError, Snapshot
from nucleid.daemon.api.ports import Live, Service, Snapshots

MAX_INTEGER = 2**63 - 1
SECONDS_BETWEEN_LOOKS = 0.05
_WARM_SNAPSHOTS = 2


@dataclass
class Context:
    store: Snapshots
    service: Service
    live: Live | None
    has_token: bool
    origins: Sequence[str] = ()
    # Holding a snapshot keeps its indexes for the next request.
    warm: deque[Snapshot] = field(default_factory=lambda: deque(maxlen=_WARM_SNAPSHOTS))
    closing: Event = field(default_factory=Event)
    """Set when the server stops, so that answers with no end of their own do end."""
    _last_look: tuple[float, int] = (float("-inf"), 0)

    def newest_id(self) -> int:
        """Of the snapshots, or 0. Any number of clients may ask at any rate."""
        if monotonic() - self._last_look[0] > SECONDS_BETWEEN_LOOKS:
            self._last_look = monotonic(), self.service.status().get("snapshot") or 0
        return self._last_look[1]


def context(request: Request) -> Context:
    found: Context = request.app.state.context
    return found


def live(request: Request) -> Live:
    if (found := context(request).live) is None:
        raise NotFoundError(f"{request.url.path} not found: this server has no live graph")
    return found


def _chosen_snapshot(
    request: Request,
    snapshot: Annotated[
        int | None, Query(ge=0, le=MAX_INTEGER, description="Its id; by default the newest.")
    ] = None,
    at: Annotated[
        datetime | None, Query(description="The last snapshot at this time, ISO 8601 or epoch.")
    ] = None,
    clock: Annotated[
        Literal["created", "watermark"], Query(description="Which time `at` is compared with.")
    ] = "created",
) -> Snapshot:
    store, warm = context(request).store, context(request).warm
    if snapshot is not None and at is not None:
        raise HTTPException(422, "give either snapshot or at, not both")
    if snapshot is not None:
        chosen = store.get(snapshot)
    elif at is not None:
        chosen = store.at(at, clock)
    elif (newest := store.newest()) is not None:
        chosen = newest
    else:
        raise NotFoundError("snapshot not found: none has been published yet; try again later")
    if chosen not in warm.copy():  # another worker may be appending
        warm.append(chosen)
    return chosen


ChosenSnapshot = Annotated[Snapshot, Depends(_chosen_snapshot)]
