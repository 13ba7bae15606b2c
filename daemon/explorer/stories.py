"""What the explorer shows of stories: a light list of them all, and more of the one being read."""

from typing import Any, Final, Literal

import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.reader.text.terms import terms_of, title_of_terms
from nucleid.connectors.snapshots import Snapshot
from nucleid.connectors.snapshots.queries.stories import (
    find_ended,
    find_posts,
    find_stories,
    find_story,
    rows_of,
    search_ended,
    with_truss,
)
from nucleid.daemon.explorer.evidence import evidence_summary, strongest_pairs
from nucleid.daemon.explorer.indexes import once

Json = dict[str, Any]
PostOrder = Literal["typical", "newest"]

MAX_STORIES: Final = 1000
POSTS_IN_A_PAGE: Final = 20

_MAX_MEMBERS: Final = 1000
_NAMES_IN_A_LIST: Final = 10
_OF_THE_LIVING: Final = ("id", "size", "k", "edges", "density", "posts", "volume", "trend")
_OF_ACTIONS: Final = ("shared_items", "actions", "delay")
_OF_THE_ENDED: Final = ("id", "ended", "merged_into")
_ORDERS: Final = {"typical": ("score", "copies"), "newest": ("time", "score")}


def story_list(snapshot: Snapshot) -> Json:
    """What a snapshot of an earlier release does not say is null."""
    facts, living = snapshot.manifest.analyses.get("stories", {}), find_stories(snapshot)
    events = snapshot.table("story_events", ["story", "event"])
    return {
        **{name: facts.get(name) for name in ("reason", "posts", "volume_from", "volume_to")},
        "evidence": evidence_summary(snapshot),
        "total": living.num_rows,
        "items": [with_truss(row, snapshot.manifest) for row in _entries(living, _OF_THE_LIVING)],
        "ended": _entries(search_ended(snapshot), _OF_THE_ENDED),
        "born": events.filter(pc.field("event") == "born")["story"].to_pylist(),
    }


def _entries(stories: pa.Table, columns: tuple[str, ...]) -> list[Json]:
    wanted = {*columns, "title", "terms", "members", "first_seen", *_OF_ACTIONS} & {
        *stories.column_names
    }
    return [
        {name: row.get(name) for name in columns}
        | {name: row[name] for name in _OF_ACTIONS if row.get("actions")}
        | {
            "title": row.get("title") or title_of_terms(row["members"]),
            "terms": row.get("terms") or row["members"][:_NAMES_IN_A_LIST],
            "first_seen": row["first_seen"],
        }
        for row in rows_of(stories[:MAX_STORIES].select(sorted(wanted)))
    ]


def story_record(snapshot: Snapshot, id: int) -> Json:
    """Of a living story, or of one that has ended."""
    ended = find_ended(snapshot).filter(pc.field("id") == id).to_pylist()
    record = record_of(ended[0] if ended else find_story(snapshot, id))
    if "items" in record and not ended and "evidence" in snapshot.manifest.tables:
        record["pairs"] = strongest_pairs(snapshot, id)
    return record


def record_of(row: Json) -> Json:
    items = {"items": row["top_items"]} if row.get("top_items") else {}
    return {"history": row["history"], "members": row["members"][:_MAX_MEMBERS], **items}


def post_page(snapshot: Snapshot, id: int, order: PostOrder, offset: int = 0) -> Json:
    known = _wordings_by_story(snapshot)
    if id not in known:
        known[id] = _wordings(find_posts(snapshot, id))
    firsts = known[id].sort_by([(column, "descending") for column in _ORDERS[order]])
    start = min(offset, len(firsts))
    return {
        "total": len(firsts),
        "step": POSTS_IN_A_PAGE,
        "items": firsts[start : start + POSTS_IN_A_PAGE].drop(["story", "score"]).to_pylist(),
    }


@once
def _wordings_by_story(_: Snapshot) -> dict[int, pa.Table]:
    return {}


def _wordings(posts: pa.Table) -> pa.Table:
    """The first post of each wording, as its copies and retweets would fill every page."""
    posts = posts.select([name for name in posts.column_names if name != "terms"]).sort_by("time")
    texts = posts["text"].to_pylist()
    wording_of = {text: terms_of(text)[1] for text in set(texts) if text}
    rows: dict[str | int, list[int]] = {}
    for row, text in enumerate(texts):
        rows.setdefault(wording_of.get(text) or row, []).append(row)
    firsts = posts.take(pa.array([alike[0] for alike in rows.values()], pa.int64()))
    return firsts.append_column("copies", pa.array(map(len, rows.values()), pa.int64()))
