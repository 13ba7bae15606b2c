"""Decides where a first run begins in a topic.

The decision is kept in the position, as its `origin`. Otherwise a restart before the first event
would choose again, and "the newest record" would by then be a later one.
"""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from nucleid.connectors.source import Position

if TYPE_CHECKING:
    from nucleid.connectors.kafka.cursor import Survey
    from nucleid.connectors.kafka.link import Link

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

    def offsets(self, link: "Link", survey: "Survey", began_ms: int | None) -> dict[int, int]:
        """`began_ms` is when the run began, if the cluster did not answer then."""
        if self.kind == "newest" and began_ms is None:
            return dict(survey.ends)
        if self.kind == "window":
            since = _latest_time(link, began_ms or time.time_ns() // 10**6) - self.ms
        else:
            since = self.ms if self.kind == "time" else began_ms or 0
        found = link.offsets_at(max(since, 0))
        return {p: min(found.get(p, end), end) for p, end in survey.ends.items()}


def origins_in(position: Position) -> Position:
    """What is left of a position when the records that it has passed are to be read again."""
    if topics := {
        name: o for name, p in position.get("topics", {}).items() if (o := origins_in(p))
    }:
        return {"topics": topics}
    return {"origin": position["origin"]} if "origin" in position else {}


def _latest_time(link: "Link", now: int) -> int:
    """Of any record, up to now. A window ends there, so a quiet topic still fills one.

    Only brokers since Kafka 3.0 would say it outright, so it is found by halving.
    """
    low, high = 0, now + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if link.offsets_at(middle) else (low, middle)
    return low
