"""What stays of stories that have ended: the latest of any kind, and a week of events.

Each snapshot takes them from the one before, so they outlast any pruning. What they quote of a post
goes when that post is removed.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Final

from nucleid.connectors.analyses.story_rows import Row
from nucleid.connectors.reader.text.terms import title_of_terms, words_in
from nucleid.connectors.snapshots.queries.stories import PEAK
from nucleid.core.base.posts import fingerprint
from nucleid.core.stories.following.chronicle import StoryEvent
from nucleid.core.stream.window.post_store import PostsState

EVENTS_STAY: Final = timedelta(days=7)
_MOST_EVENTS: Final = 2000
_LATEST_KEPT: Final = 200

Quotable = Callable[[str], bool]
"""Whether a post that the last snapshot quoted is known not to have been removed since."""


def quotable(posts: PostsState, removals_before: int) -> Quotable:
    since = posts.removals - removals_before
    if since > len(posts.removed) or not posts.keep_text:
        return lambda _: False
    # After a crash the last snapshot can be ahead of the window. Then any removal may be news.
    removed = set(posts.removed[len(posts.removed) - since :] if since >= 0 else posts.removed)
    return lambda id: fingerprint(id) not in removed


def with_past(row: Row, old: Row, moment: Row, may_quote: Quotable) -> Row:
    """A living story, with what it keeps from its `old` row. `moment` has this snapshot's times."""
    row["started"] = min(filter(None, (row["started"], old.get("started"))), default=None)
    if row["kind"] == "event":
        peak, now = old.get("peak"), {name: (row | moment)[name] for name in PEAK}
        is_past_it = peak and peak["posts"] > row["posts"]
        row["peak"] = _unquoted(peak, may_quote, row) if peak and is_past_it else now
    return row


def newly_ended(
    events: Sequence[StoryEvent], old_rows: dict[int, Row], may_quote: Quotable
) -> list[Row]:
    """The largest first. An event is as it was at its peak."""
    rows: list[Row] = []
    for _, story, _ in sorted(
        (e for e in events if not e.alive), key=lambda e: -len(e.story.group.posts)
    ):
        row, end = old_rows[story.id], story.history[-1]
        first = row["samples"][0]["post"] if row.get("samples") else None
        rows.append(
            row
            | {
                "title": row.get("title") or title_of_terms(row["members"]),
                "title_post": row.get("title_post", first),
                "terms": row.get("terms", []),
                "ended": end.time,
                "merged_into": end.others[0] if end.others else None,
                "history": [moment._asdict() for moment in story.history],
            }
            | (row.get("peak") or {"samples": [], "volume": []})
        )
    return [_unquoted(row, may_quote) for row in rows]


def still_kept(rows: list[Row], now: datetime, may_quote: Quotable) -> tuple[list[Row], int]:
    """Of rows with the latest first. Also, how many events had to go before their time."""
    events = [r for r in rows if r.get("kind") == "event" and now - r["ended"] < EVENTS_STAY]
    largest = sorted(events, key=lambda row: -row["posts"])[:_MOST_EVENTS]
    others = [row for row in rows if row.get("kind") != "event"][:_LATEST_KEPT]
    ids = {row["id"] for row in largest + others}
    kept = [_searchable(_unquoted(row, may_quote)) for row in rows if row["id"] in ids]
    return kept, len(events) - len(largest)


def _unquoted(row: Row, may_quote: Quotable, instead: Row | None = None) -> Row:
    samples = [sample for sample in row.get("samples") or () if may_quote(sample["post"])]
    if len(samples) < len(row.get("samples") or ()):
        row = row | {"samples": samples, "words": None}
    if row["title_post"] is None or may_quote(row["title_post"]):
        return row
    instead = instead or {"title": title_of_terms(row["terms"]), "title_post": None}
    return row | {"title": instead["title"], "title_post": instead["title_post"], "words": None}


def _searchable(row: Row) -> Row:
    if row.get("words") is not None:
        return row
    texts = [sample["text"] or "" for sample in row.get("samples") or ()]
    words = words_in(" ".join([row["title"], *row["terms"], *row["members"], *texts]))
    return row | {"words": sorted(words), "samples": row.get("samples") or []}
