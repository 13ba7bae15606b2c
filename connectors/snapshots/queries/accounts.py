"""All that a snapshot knows of one account."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.snapshots.errors import NotFoundError
from nucleid.connectors.snapshots.queries.evidence import EVIDENCE, find_evidence
from nucleid.connectors.snapshots.queries.reader import Snapshot
from nucleid.connectors.snapshots.queries.searching import holding


def find_account(snapshot: Snapshot, id: str) -> dict[str, pa.Table]:
    """Its groups, partners, items and stories, each with the weightiest first."""
    tables = snapshot.manifest.tables
    shares = find_evidence(snapshot, id) if "evidence" in tables else EVIDENCE.empty_table()
    is_first = pc.equal(shares["u"], id)
    columns: dict[str, Any] = {
        "account": pc.if_else(is_first, shares["v"], shares["u"]),
        "time": pc.if_else(is_first, shares["u_time"], shares["v_time"]),
        "signal": shares["signal"]
        if "signal" in shares.column_names
        else pa.nulls(len(shares), pa.string()),
    }
    shares = pa.table(columns | {"item": shares["item"], "delay": shares["delay"]})
    found = {
        "partners": _summed(shares, ["account"], items=("item", "count"), delay=("delay", "min")),
        "items": _summed(
            shares,
            ["item", "signal"],
            partners=("item", "count"),
            first=("time", "min"),
            last=("time", "max"),
        ),
        **_stories_of(snapshot, id),
    }
    if not any(found.values()):
        raise NotFoundError(f"account {id!r} not found: it has no partner, and no post in a story")
    return found


def _stories_of(snapshot: Snapshot, id: str) -> dict[str, pa.Table]:
    if "stories" not in snapshot.manifest.tables:
        return dict.fromkeys(("groups", "stories"), pa.table({}))
    stories = snapshot.table("stories")
    has_groups = "shared_items" in stories.column_names
    groups = (
        holding(stories.filter(stories["shared_items"].is_valid()), "members", id)
        if has_groups
        else pa.table({"score": []})
    )
    if "basis" not in stories.column_names:  # An earlier release kept no authors.
        return {"groups": groups, "stories": pa.table({})}
    posts = snapshot.table("story_posts", ["story", "author"]).filter(pc.field("author") == id)
    written = _summed(posts, ["story"], own_posts=("author", "count"))
    theirs = stories.take(pc.index_in(written["story"], stories["id"]))
    return {
        "groups": groups.sort_by([("score", "descending")]),
        "stories": theirs.append_column("own_posts", written["own_posts"]),
    }


def _summed(rows: pa.Table, keys: list[str], **measures: tuple[str, str]) -> pa.Table:
    """Sorted by the first of the measures."""
    summed = rows.group_by(keys, use_threads=False).aggregate([*measures.values()])
    summed = summed.select([*keys, *map("_".join, measures.values())])
    order = [(next(iter(measures)), "descending"), *((key, "ascending") for key in keys)]
    return summed.rename_columns([*keys, *measures]).sort_by(order)
