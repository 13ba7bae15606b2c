"""Following dense groups from one snapshot to the next, under ids that are never reused.

A story and a group are *linked* if either holds most of the other. Links are taken closest first,
and hand each story on to one group. What is left over has merged, split, ended or been born.

Stories of posts are compared by the posts that are in a story at both snapshots. Where that links
nothing, as when the window has moved past all of them, they are compared by their key terms. An
event and a story of another kind never hand an id to each other.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from typing import Final, Literal, NamedTuple

from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.member_index import MemberIndex, Members
from nucleid.core.stories.rules import StoryRules

Change = Literal["born", "grew", "shrank", "merged", "split", "ended"]

_SHARE_OF_TERMS: Final = 0.3
_SHARE_THAT_MATTERS: Final = 0.25
_CHANGE_IN_POSTS: Final = 2
"""Posts come and go all the time, so only a doubling or a halving of them is an event."""
_FEWEST_POSTS_OF_A_CHANGE: Final = 10


class Moment(NamedTuple):
    """An entry in a story's history."""

    time: datetime
    event: Change
    size: int
    k: int
    density: float
    others: Sequence[int]
    """The stories on the other side of a merger or a split."""
    posts: int = 0


class Story(NamedTuple):
    id: int
    group: Candidate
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
        return [story.group.members for story in self.stories if not story.group.posts]


def follow(
    before: Chronicle, groups: Sequence[Candidate], rules: StoryRules, time: datetime
) -> tuple[Chronicle, list[StoryEvent]]:
    """The stories now, by id, and what happened to them since `before`."""
    heirs, mergers, splits = _match(before.stories, groups, rules.share_to_link)
    ids = {group: story for story, group in heirs.items()}
    newcomers = [n for n, group in enumerate(groups) if n not in ids and group.established]
    ids |= {group: id for id, group in enumerate(newcomers, before.next_story)}
    absorbed, offshoots = defaultdict(list), defaultdict(list)
    was = {story.id: story.group for story in before.stories}
    for story_id, number in mergers.items():
        if _matters_to(groups[number], was[story_id]):
            absorbed[ids[number]].append(story_id)
    for number in newcomers:
        if number in splits and _matters_to(was[splits[number]], groups[number]):
            offshoots[splits[number]].append(ids[number])

    events: list[StoryEvent] = []

    def tell(story: Story, event: Change, others: Sequence[int] = (), alive: bool = True) -> Story:
        group = story.group
        moment = Moment(
            time,
            event,
            len(group.members),
            group.k,
            group.density,
            sorted(others),
            len(group.posts),
        )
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
            if change := _change_in_size(story, rules):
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


def _matters_to(whole: Candidate, part: Candidate) -> bool:
    """Small stories of posts keep joining and leaving large ones, and would fill their history."""
    return len(part.posts) >= _SHARE_THAT_MATTERS * len(whole.posts)


class _Matching(NamedTuple):
    """Stories go by id, and groups by position."""

    heirs: dict[int, int]
    """The group that carries each story on."""
    mergers: dict[int, int]
    """For a story with no heir, the group that holds most of it."""
    splits: dict[int, int]
    """For a group that is no heir, the story that held most of it."""


class _Link(NamedTuple):
    """Between positions. They sort closest first."""

    distance: float
    story: int
    group: int
    went_into: bool
    """The group holds most of the story."""
    came_from: bool


def _match(stories: Sequence[Story], groups: Sequence[Candidate], share: float) -> _Matching:
    old = [story.group for story in stories]

    def is_of_one_kind(link: _Link) -> bool:
        return {old[link.story].is_event, groups[link.group].is_event} != {True, False}

    links = _links(_members(old), _members(groups), share) + _links_by_posts(old, groups, share)
    kin = [*filter(is_of_one_kind, links)]
    linked_stories, linked_groups = {link.story for link in kin}, {link.group for link in kin}
    by_terms = _links(_terms(old, linked_stories), _terms(groups, linked_groups), _SHARE_OF_TERMS)
    matching, inherited = _Matching({}, {}, {}), set()
    for link in [*kin, *filter(is_of_one_kind, by_terms)]:
        if stories[link.story].id not in matching.heirs and link.group not in inherited:
            matching.heirs[stories[link.story].id] = link.group
            inherited.add(link.group)
    for link in links:
        id = stories[link.story].id
        has_faded = old[link.story].is_event and not is_of_one_kind(link)
        if id not in matching.heirs and link.went_into and not has_faded:
            matching.mergers.setdefault(id, link.group)
    for link in kin:
        if link.group not in inherited and link.came_from:
            matching.splits.setdefault(link.group, stories[link.story].id)
    return matching


def _members(groups: Sequence[Candidate]) -> list[Members]:
    return [frozenset() if group.posts else group.members for group in groups]


def _links_by_posts(
    old: Sequence[Candidate], new: Sequence[Candidate], share: float
) -> list[_Link]:
    """A post is in one group at most, so one pass counts all that is shared."""
    homes = {post: number for number, group in enumerate(new) for post in group.posts}
    moves = [Counter(map(homes.get, story.posts)) for story in old]
    arrived: Counter[int | None] = Counter()
    for went in moves:
        del went[None]
        arrived.update(went)
    links = []
    for story, went in enumerate(moves):
        left = went.total()
        for group, shared in went.items():
            came = arrived[group]
            if group is not None and shared > share * min(left, came):
                distance = -shared / (left + came - shared)
                links.append(
                    _Link(distance, story, group, shared > share * left, shared > share * came)
                )
    return sorted(links)


def _terms(groups: Sequence[Candidate], linked: set[int]) -> list[Members]:
    return [
        frozenset(group.profile.terms if group.posts and number not in linked else ())
        for number, group in enumerate(groups)
    ]


def _links(old: list[Members], new: list[Members], share: float) -> list[_Link]:
    # Most groups are as they were, so each distinct set is indexed and looked up only once.
    places: defaultdict[Members, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, sets in enumerate((old, new)):
        for place, members in enumerate(sets):
            if members:
                places[members][side].append(place)
    index, owners = MemberIndex(places), list(places.values())
    went_into, came_from = {}, {}
    for members, (stories, groups) in places.items():
        for holder, shared in index.holders(members, share).items():
            went_into.update(dict.fromkeys(product(stories, owners[holder][1]), shared))
            came_from.update(dict.fromkeys(product(owners[holder][0], groups), shared))
    return sorted(
        _Link(
            -shared / (len(old[story]) + len(new[group]) - shared),
            story,
            group,
            (story, group) in went_into,
            (story, group) in came_from,
        )
        for (story, group), shared in (went_into | came_from).items()
    )


def _change_in_size(story: Story, rules: StoryRules) -> Change | None:
    """Measured from the last event, so that slow drift adds up and is reported too."""
    last, group = story.history[-1], story.group
    told, size = (last.posts, len(group.posts)) if group.posts else (last.size, len(group.members))
    if group.posts and "min_change" not in rules.given:
        less, more = sorted((told, size))
        changed = more >= max(_CHANGE_IN_POSTS * less, less + _FEWEST_POSTS_OF_A_CHANGE)
    else:
        changed = size != told and abs(size - told) / max(told, 1) >= rules.min_change
    return None if not changed else "grew" if size > told else "shrank"
