"""What the explorer shows of why actors are joined. Every list is bounded."""

from typing import Any, Final

import pyarrow.compute as pc

from nucleid.connectors.snapshots import Snapshot
from nucleid.connectors.snapshots.queries.evidence import find_viral_items, story_evidence

_MAX_VIRAL_ITEMS: Final = 20
_MAX_PAIRS: Final = 50
_MAX_ITEMS_OF_A_PAIR: Final = 20


def evidence_summary(snapshot: Snapshot) -> dict[str, Any] | None:
    """The rule that joins actors, and the items that it passes over."""
    if (facts := snapshot.manifest.analyses.get("evidence")) is None:
        return None
    return {**facts, "viral": find_viral_items(snapshot)[:_MAX_VIRAL_ITEMS].to_pylist()}


def strongest_pairs(snapshot: Snapshot, story: int) -> list[dict[str, Any]]:
    """The edges of a story that share most, each with its latest items."""
    rows = story_evidence(snapshot, story)
    counts = rows.group_by(["u", "v"], use_threads=False).aggregate([("item", "count")])
    order = [("item_count", "descending"), ("u", "ascending"), ("v", "ascending")]
    pairs = []
    for pair in counts.sort_by(order)[:_MAX_PAIRS].to_pylist():
        u, v = pair["u"], pair["v"]
        own = rows.filter(pc.and_(pc.equal(rows["u"], u), pc.equal(rows["v"], v)))
        latest = own.drop(["u", "v"]).sort_by([("u_time", "descending")])[:_MAX_ITEMS_OF_A_PAIR]
        pairs.append({"u": u, "v": v, "shared": len(own), "items": latest.to_pylist()})
    return pairs
