"""The tables `stories` and `story_events`. The previous snapshot is their only memory."""

import logging
from collections import Counter
from dataclasses import asdict
from typing import Any, Final

import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.connectors.snapshots import Snapshot, SnapshotStore, UnreadableError
from nucleid.connectors.snapshots.stories import STORIES, STORY_EVENTS
from nucleid.core.stories.following import Chronicle, Moment, Story, StoryEvent, follow
from nucleid.core.stories.groups import Group, find_groups

log = logging.getLogger(__name__)

_ROWS_AT_ONCE: Final = 64
"""Arrow holds the GIL while it converts rows, and queries wait for that."""


def last_with_stories(store: SnapshotStore) -> Snapshot | None:
    """The newest snapshot whose stories can be read."""
    for manifest in reversed(store.manifests()):
        try:
            if "stories" in manifest.tables:
                snapshot = store.get(manifest.id)
                snapshot.table("stories")
                return snapshot
        except UnreadableError as error:
            log.error("stories go on from an older snapshot: %s", error)
    return None


def add_stories(draft: Draft) -> None:
    assert draft.story_inputs is not None
    (rules, previous, time), forests = draft.story_inputs, draft.forests
    r, s = rules.pair_among(forests)
    before = _chronicle_of(previous)
    groups = find_groups(draft.frozen, forests[r, s], rules, before.casts)
    chronicle, events = follow(before, groups, rules, time)
    draft.tables["stories"] = _table([*map(_story_row, chronicle.stories)], STORIES)
    draft.tables["story_events"] = _table([*map(_event_row, events)], STORY_EVENTS)
    draft.facts["stories"] = {
        "count": len(chronicle.stories),
        "events": dict(Counter(event.story.history[-1].event for event in events)),
        "next_story": chronicle.next_story,
        "next_event": chronicle.next_event,
        "rules": asdict(rules) | {"pair": [r, s], "min_k": rules.bar_to_start(r).k},
    }


def _table(rows: list[dict[str, Any]], schema: pa.Schema) -> pa.Table:
    batches = [
        pa.RecordBatch.from_pylist(rows[start : start + _ROWS_AT_ONCE], schema)
        for start in range(0, len(rows), _ROWS_AT_ONCE)
    ]
    return pa.Table.from_batches(batches, schema).combine_chunks()


def _chronicle_of(snapshot: Snapshot | None) -> Chronicle:
    if snapshot is None or "stories" not in snapshot.manifest.tables:
        return Chronicle()
    facts = snapshot.manifest.analyses["stories"]
    stories = tuple(
        Story(
            row["id"],
            Group(frozenset(row["members"]), row["k"], row["edges"]),
            row["first_seen"],
            tuple(Moment(**moment) for moment in row["history"]),
        )
        for batch in snapshot.table("stories").to_batches(_ROWS_AT_ONCE)
        for row in batch.to_pylist()
    )
    return Chronicle(stories, facts["next_story"], facts["next_event"])


def _story_row(story: Story) -> dict[str, Any]:
    group = story.group
    return {
        "id": story.id,
        "size": len(group.members),
        "k": group.k,
        "edges": group.edges,
        "density": group.density,
        "first_seen": story.first_seen,
        "members": sorted(group.members),
        "history": [moment._asdict() for moment in story.history],
    }


def _event_row(event: StoryEvent) -> dict[str, Any]:
    story = event.story
    return story.history[-1]._asdict() | {
        "id": event.id,
        "story": story.id,
        "alive": event.alive,
        "first_seen": story.first_seen,
        "members": sorted(story.group.members),
    }
