"""The stories of a snapshot, and what happened to them at it."""

from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.snapshots.errors import NotFoundError
from nucleid.connectors.snapshots.reader import Snapshot

_TIME = pa.timestamp("us", "UTC")
_MEMBERS = pa.list_(pa.string())
_MOMENT = {
    "time": _TIME,
    "event": pa.string(),
    "size": pa.int64(),
    "k": pa.int32(),
    "density": pa.float64(),
    "others": pa.list_(pa.int64()),
}

STORIES = pa.schema(
    {
        "id": pa.int64(),
        "size": pa.int64(),
        "k": pa.int32(),
        "edges": pa.int64(),
        "density": pa.float64(),
        "first_seen": _TIME,
        "members": _MEMBERS,
        "history": pa.list_(pa.struct(_MOMENT)),
    }
)
STORY_EVENTS = pa.schema(
    {
        "id": pa.int64(),
        "story": pa.int64(),
        **_MOMENT,
        "alive": pa.bool_(),
        "first_seen": _TIME,
        "members": _MEMBERS,
    }
)

StoryOrder = Literal[
    "id", "-id", "k", "-k", "size", "-size", "density", "-density", "first_seen", "-first_seen"
]


def find_stories(
    snapshot: Snapshot,
    *,
    vertex: str | None = None,
    min_k: int = 0,
    min_size: int = 0,
    min_density: float = 0,
    sort: StoryOrder = "-k",
) -> pa.Table:
    """A minus in `sort` means highest first. Ties go to the larger story, then by id."""
    stories = _holding(snapshot.table("stories"), vertex).filter(
        (pc.field("k") >= min_k)
        & (pc.field("size") >= min_size)
        & (pc.field("density") >= min_density)
    )
    direction = "descending" if sort.startswith("-") else "ascending"
    return stories.sort_by(
        [(sort.removeprefix("-"), direction), ("size", "descending"), ("id", "ascending")]
    )


def find_story(snapshot: Snapshot, id: int) -> dict[str, Any]:
    rows: list[dict[str, Any]] = snapshot.table("stories").filter(pc.field("id") == id).to_pylist()
    if not rows:
        raise NotFoundError(
            f"story {id} not found in snapshot {snapshot.id}: if it is over, name an earlier one"
        )
    return rows[0]


def find_events(
    snapshot: Snapshot,
    *,
    vertex: str | None = None,
    story: int | None = None,
    event: str | None = None,
) -> pa.Table:
    """By id."""
    events = _holding(snapshot.table("story_events"), vertex)
    for column, wanted in {"story": story, "event": event}.items():
        if wanted is not None:
            events = events.filter(pc.equal(events[column], wanted))
    return events


def _holding(table: pa.Table, vertex: str | None) -> pa.Table:
    if vertex is None:
        return table
    members = table["members"].combine_chunks()
    return table.take(members.value_parent_indices().filter(pc.equal(members.flatten(), vertex)))
