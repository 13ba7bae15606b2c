"""The tables `stories` and `story_events`. The previous snapshot is their only memory."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

import pyarrow as pa

from nucleid.connectors.snapshots import Snapshot
from nucleid.connectors.snapshots.stories import STORIES, STORY_EVENTS
from nucleid.connectors.tables.draft import Draft
from nucleid.core.static.forest import Forest
from nucleid.core.static.stories import Chronicle, Moment, Story, StoryEvent, follow
from nucleid.core.static.story_groups import Group, find_groups
from nucleid.core.static.story_rules import Pair, StoryRules


def add_stories(
    draft: Draft,
    forests: Mapping[Pair, Forest],
    previous: Snapshot | None,
    rules: StoryRules,
    time: datetime,
) -> None:
    """`previous` must be the last snapshot that has stories, or their ids would be given again."""
    r, s = rules.pair_among(forests)
    before = _chronicle_of(previous)
    groups = find_groups(draft.frozen, forests[r, s], rules, before.casts)
    chronicle, events = follow(before, groups, rules, time)
    draft.tables["stories"] = pa.Table.from_pylist([*map(_story_row, chronicle.stories)], STORIES)
    draft.tables["story_events"] = pa.Table.from_pylist([*map(_event_row, events)], STORY_EVENTS)
    draft.facts["stories"] = {
        "count": len(chronicle.stories),
        "events": dict(Counter(event.story.history[-1].event for event in events)),
        "next_story": chronicle.next_story,
        "next_event": chronicle.next_event,
        "rules": asdict(rules) | {"pair": [r, s], "min_k": rules.bar_to_start(r).k},
    }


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
        for row in snapshot.table("stories").to_pylist()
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
