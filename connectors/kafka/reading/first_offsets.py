"""Finds the offsets at which a first run begins."""

import time

from nucleid.connectors.kafka.client.link import Link
from nucleid.connectors.kafka.starts import Start


def first_offsets(start: Start, link: Link, began_ms: int | None) -> dict[int, int]:
    """`began_ms` is when the run began, if the cluster did not answer then."""
    ends = link.whole_survey().ends
    if start.kind == "newest" and began_ms is None:
        return dict(ends)
    if start.kind == "window":
        since = _latest_time(link, began_ms or time.time_ns() // 10**6) - start.ms
    else:
        since = start.ms if start.kind == "time" else began_ms or 0
    found = link.offsets_at(max(since, 0))
    return {p: min(found.get(p, end), end) for p, end in ends.items()}


def _latest_time(link: Link, now: int) -> int:
    """Of any record, up to now. A window ends there, so a quiet topic still fills one.

    Only brokers since Kafka 3.0 would say it outright, so it is found by halving.
    """
    low, high = 0, now + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if link.offsets_at(middle) else (low, middle)
    return low
