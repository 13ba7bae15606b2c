"""Where a first run is asked to begin in a topic.

The decision is kept in the position, as its `origin`. Otherwise a restart before the first event
would choose again, and "the newest record" would by then be a later one.
"""

import time
from dataclasses import dataclass
from typing import Any

from nucleid.connectors.source import Position

Origin = dict[str, Any]
"""{"from": "newest", "ms": when the run began}, and "offsets" once the cluster has answered."""


@dataclass(frozen=True, slots=True)
class Start:
    kind: str = "oldest"
    """oldest, newest, window or time."""
    ms: int = 0
    """The width of the window, or the time."""

    def __str__(self) -> str:
        return f"{self.kind} {self.ms}" if self.ms else self.kind

    def origin(self, earlier: Origin | None) -> Origin | None:
        """An earlier try's decision stands if the same was asked for."""
        if self.kind == "oldest":
            return None
        if earlier and earlier["from"] == str(self):
            return earlier
        return {"from": str(self), "ms": time.time_ns() // 10**6}


def origins_in(position: Position) -> Position:
    """What is left of a position when the records that it has passed are to be read again."""
    if topics := {
        name: o for name, p in position.get("topics", {}).items() if (o := origins_in(p))
    }:
        return {"topics": topics}
    return {"origin": position["origin"]} if "origin" in position else {}
