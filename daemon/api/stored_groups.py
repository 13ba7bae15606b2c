"""Reads from a snapshot's forests what a daemon finds in its live graph: one vertex's groups."""

from nucleid.connectors.snapshots import NotFoundError, Snapshot
from nucleid.daemon.api.ports import LocalGroup


def built_pairs(snapshot: Snapshot) -> list[tuple[int, int]]:
    return [(each["r"], each["s"]) for each in snapshot.manifest.analyses.get("forests", ())]


def require_forest(snapshot: Snapshot, pair: tuple[int, int]) -> tuple[int, int]:
    """An empty list must mean that the graph has no such nuclei, and not that nobody looked."""
    if pair not in built_pairs(snapshot) and not snapshot.nuclei(pair).num_rows:
        text = f"{pair[0]},{pair[1]}"
        raise NotFoundError(
            f"forest {text} not found in snapshot {snapshot.id}: build it with --pair {text}"
        )
    return pair


def stored_groups(
    snapshot: Snapshot, vertex: str, pair: tuple[int, int] | None, k: int | None, room: int
) -> tuple[tuple[int, int], list[LocalGroup]]:
    pair = require_forest(snapshot, pair or max(built_pairs(snapshot), default=(1, 2)))
    holders = snapshot.nuclei(pair, vertex=vertex, min_k=k, sort="-size").to_pylist()
    k = k or max((row["k"] for row in holders), default=1)
    high_enough, groups = {row["id"] for row in holders if row["k"] >= k}, []
    for row in holders:
        if row["id"] in high_enough and row["parent"] not in high_enough:
            members = snapshot.members(row["id"])["id"][:room].to_pylist()
            groups.append(LocalGroup(k, row["size"], row["edges"], members, row["size"] > room))
            if (room := room - row["size"]) < 0:
                break
    return pair, groups
