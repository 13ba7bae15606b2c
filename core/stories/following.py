"""Following dense groups from one snapshot to the next, under ids that are never reused.

A story and a group are *linked* if either holds most of the other. Links are taken closest first,
and hand each story on to one group. What is left over has merged, split, ended or been born.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from nucleid.core.stories.groups import Group
from nucleid.core.stories.member_index import MemberIndex, Members
from nucleid.core.stories.rules import StoryRules

Kind = Literal["born", "grew", "shrank", "merged", "split", "ended"]


class Moment(NamedTuple):
    """An entry in a story's history."""

    time: datetime
    event: Kind
    size: int
    k: int
    density: float
    others: Sequence[int]
    """The stories on the other side of a merger or a split."""


class Story(NamedTuple):
    id: int
    group: Group
    first_seen: datetime
    history: tuple[Moment, ...]


class StoryEvent(NamedTuple):
    id: int
    story: Story
    """As the event left it; its last moment is the event."""
    alive: bool


@dataclass(frozen=True)
class Chronicle:
    """All that one snapshot hands to the next. It grows with the living stories only."""

    stories: tuple[Story, ...] = ()
    next_story: int = 1
    next_event: int = 1

    @property
    def casts(self) -> list[Members]:
        return [story.group.members for story in self.stories]


def follow(
    before: Chronicle, groups: Sequence[Group], rules: StoryRules, time: datetime
) -> tuple[Chronicle, list[StoryEvent]]:
    """The stories now, by id, and what happened to them since `before`."""
    heirs, mergers, splits = _match(before.stories, groups, rules.overlap)
    ids = {group: story for story, group in heirs.items()}
    newcomers = [n for n, group in enumerate(groups) if n not in ids and group.established]
    ids |= {group: id for id, group in enumerate(newcomers, before.next_story)}
    absorbed, offshoots = defaultdict(list), defaultdict(list)
    for story_id, number in mergers.items():
        absorbed[ids[number]].append(story_id)
    for number in newcomers:
        if number in splits:
            offshoots[splits[number]].append(ids[number])

    events: list[StoryEvent] = []

    def tell(story: Story, event: Kind, others: Sequence[int] = (), alive: bool = True) -> Story:
        group = story.group
        moment = Moment(time, event, len(group.members), group.k, group.density, sorted(others))
        story = story._replace(history=(*story.history, moment)[-rules.history :])
        events.append(StoryEvent(before.next_event + len(events), story, alive))
        return story

    living = []
    for story in before.stories:
        if story.id in heirs:
            story = story._replace(group=groups[heirs[story.id]])
            if story.id in absorbed:
                story = tell(story, "merged", absorbed[story.id])
            if story.id in offshoots:
                story = tell(story, "split", offshoots[story.id])
            if change := _change_in_size(story, rules.min_change):
                story = tell(story, change)
            living.append(story)
        elif story.id in mergers:
            tell(story, "merged", [ids[mergers[story.id]]], alive=False)
        else:
            tell(story, "ended", alive=False)
    for number in newcomers:
        story = Story(ids[number], groups[number], time, ())
        living.append(
            tell(story, "split", [splits[number]]) if number in splits else tell(story, "born")
        )
    next_story, next_event = before.next_story + len(newcomers), before.next_event + len(events)
    return Chronicle(tuple(living), next_story, next_event), events


class _Matching(NamedTuple):
    """Stories go by id, and groups by position."""

    heirs: dict[int, int]
    """The group that carries each story on."""
    mergers: dict[int, int]
    """For a story with no heir, the group that holds most of it."""
    splits: dict[int, int]
    """For a group that is no heir, the story that held most of it."""


def _match(stories: Sequence[Story], groups: Sequence[Group], overlap: float) -> _Matching:
    old, new = [story.group.members for story in stories], [group.members for group in groups]
    old_index, new_index = MemberIndex(old), MemberIndex(new)
    went_into = {
        (story, group): shared
        for story, members in enumerate(old)
        for group, shared in new_index.holders(members, overlap).items()
    }
    came_from = {
        (story, group): shared
        for group, members in enumerate(new)
        for story, shared in old_index.holders(members, overlap).items()
    }
    links = sorted(
        (-shared / (len(old[story]) + len(new[group]) - shared), story, group)
        for (story, group), shared in (went_into | came_from).items()
    )
    matching, inherited = _Matching({}, {}, {}), set()
    for _, story, group in links:
        if stories[story].id not in matching.heirs and group not in inherited:
            matching.heirs[stories[story].id] = group
            inherited.add(group)
    for _, story, group in links:
        id = stories[story].id
        if id not in matching.heirs and (story, group) in went_into:
            matching.mergers.setdefault(id, group)
        if group not in inherited and (story, group) in came_from:
            matching.splits.setdefault(group, id)
    return matching


def _change_in_size(story: Story, least: float) -> Kind | None:
    """Measured from the last event, so that slow drift adds up and is reported too."""
    told, size = story.history[-1].size, len(story.group.members)
    if size == told or abs(size - told) / told < least:
        return None
    return "grew" if size > told else "shrank"
