"""The tables of stories, their posts and their events. Each snapshot goes on from the last."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Final

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.analyses.story_rows import (
    Row,
    event_row,
    posts_table,
    stories_of,
    story_row,
    table_of,
)
from nucleid.connectors.reader.times import moment_of
from nucleid.connectors.snapshots import NotFoundError, Snapshot, SnapshotStore, UnreadableError
from nucleid.connectors.snapshots.queries.stories import (
    ENDED_STORIES,
    STORIES,
    STORY_EVENTS,
    find_ended,
    rows_of,
    title_of_terms,
)
from nucleid.core.base.posts import fingerprint
from nucleid.core.stories.following.chronicle import Chronicle, StoryEvent, follow
from nucleid.core.stories.following.finding import find
from nucleid.core.stories.talk.talk import Method
from nucleid.core.stream.window.post_store import PostsState

log = logging.getLogger(__name__)

_ENDED_KEPT: Final = 200
_REMEMBERED: Final = ("stories", "story_posts", "ended_stories")


def last_with_stories(store: SnapshotStore) -> Snapshot | None:
    """The newest snapshot whose stories can be read."""
    for manifest in reversed(store.manifests()):
        try:
            if "stories" in manifest.tables:
                snapshot = store.get(manifest.id)
                for table in manifest.tables.keys() & _REMEMBERED:
                    snapshot.table(table)
                return snapshot
        except (UnreadableError, NotFoundError) as error:
            log.error("stories go on from an older snapshot: %s", error)
    return None


def add_stories(draft: Draft) -> None:
    assert draft.story_inputs is not None
    (rules, previous, time, embedder, next_ids), window = draft.story_inputs, draft.window
    before, old_rows, old_ended, removals = Chronicle((), *next_ids), [], [], 0
    if previous is not None and "stories" in previous.manifest.tables:
        facts = previous.manifest.analyses["stories"]
        old_rows, old_ended = (
            [*rows_of(previous.table("stories"))],
            [*rows_of(find_ended(previous))],
        )
        ids = map(max, next_ids, (facts["next_story"], facts["next_event"]))
        before = Chronicle(stories_of(previous, old_rows), *ids)
        removals = facts.get("removals", 0)

    method = Method(embedder=embedder)
    found = find(window, draft.frozen, draft.forests, rules, before.casts, method, draft.evidence)
    chronicle, events = follow(before, found.groups, rules, time)

    rows = [*map(story_row, chronicle.stories)]
    may_quote = _quotable(window.posts, removals)
    ended = [_unquoted(row, may_quote) for row in _ended_rows(events, old_rows) + old_ended]
    latest = {row["id"]: row for row in rows + ended}
    event_rows = [event_row(event, latest[event.story.id]) for event in events]
    draft.tables["stories"] = table_of(rows, STORIES)
    draft.tables["story_posts"] = posts_table(chronicle.stories)
    draft.tables["story_events"] = table_of(event_rows, STORY_EVENTS)
    draft.tables["ended_stories"] = table_of(ended[:_ENDED_KEPT], ENDED_STORIES)

    r, s = rules.pair_among(draft.forests)
    start, end = map(moment_of, found.timeline)
    draft.facts["stories"] = {
        "count": len(rows),
        "basis": found.basis,
        "reason": None if rows else found.reason,
        "posts": len(window.posts.posts),
        "posts_in_stories": len(draft.tables["story_posts"]),
        "volume_from": start and start.isoformat(),
        "volume_to": end and end.isoformat(),
        "events": dict(Counter(event.story.history[-1].event for event in events)),
        "next_story": chronicle.next_story,
        "next_event": chronicle.next_event,
        "removals": window.posts.removals,
        "rules": asdict(rules) | {"pair": [r, s], "min_k": rules.bar_to_start(r).k},
    }


def _ended_rows(events: Sequence[StoryEvent], old_rows: Sequence[Row]) -> list[Row]:
    """The largest first."""
    last_seen, rows = {row["id"]: row for row in old_rows}, []
    for _, story, _ in sorted(
        (e for e in events if not e.alive), key=lambda e: -len(e.story.group.posts)
    ):
        row, end = last_seen[story.id], story.history[-1]
        rows.append(
            row
            | {
                "title": row.get("title") or title_of_terms(row["members"]),
                "title_post": row["samples"][0]["post"] if row.get("samples") else None,
                "terms": row.get("terms", []),
                "ended": end.time,
                "merged_into": end.others[0] if end.others else None,
                "history": [moment._asdict() for moment in story.history],
            }
        )
    return rows


def _quotable(posts: PostsState, removals_before: int) -> Callable[[str], bool]:
    """Whether a post that the last snapshot quoted is known not to have been removed since."""
    since = posts.removals - removals_before
    if since > len(posts.removed) or not posts.keep_text:
        return lambda _: False
    # After a crash the last snapshot can be ahead of the window. Then any removal may be news.
    removed = set(posts.removed[len(posts.removed) - since :] if since >= 0 else posts.removed)
    return lambda id: fingerprint(id) not in removed


def _unquoted(row: Row, may_quote: Callable[[str], bool]) -> Row:
    if row["title_post"] is None or may_quote(row["title_post"]):
        return row
    return row | {"title": title_of_terms(row["terms"]), "title_post": None}
