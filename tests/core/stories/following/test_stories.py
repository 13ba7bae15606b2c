"""Vertices are single letters, so a word is a group."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.core.forests.forest import build_forest
from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.following.chronicle import Chronicle, follow
from nucleid.core.stories.groups.representatives import find_groups
from nucleid.core.stories.member_index import MemberIndex
from nucleid.core.stories.rules import StoryRules
from tests.storytelling import cliques, frozen_of, hour


class Follower:
    def __init__(self, r=3, **rules):
        self.r, self.rules, self.chronicle, self.hours = r, StoryRules(**rules), Chronicle(), 0

    def see(self, edges):
        """The events of one snapshot, as (story, event, *others)."""
        frozen = frozen_of(edges)
        forest = build_forest(frozen, self.r, self.r + 1)
        groups = find_groups(frozen, forest, self.rules, self.chronicle.casts)
        self.hours += 1
        self.chronicle, events = follow(self.chronicle, groups, self.rules, hour(self.hours))
        last = [(event.story.id, event.story.history[-1]) for event in events]
        return [(id, moment.event, *moment.others) for id, moment in last]

    @property
    def stories(self):
        return {story.id: "".join(sorted(story.group.members)) for story in self.chronicle.stories}


def found(edges, r=3, **rules):
    follower = Follower(r, **rules)
    follower.see(edges)
    return sorted(follower.stories.values())


@pytest.mark.parametrize("r", [1, 2, 3])
def test_plain_cliques_of_five_or_more_are_stories(r):
    edges = cliques("abcd", "efghi", "jklmno")
    assert found(edges, r) == ["efghi", "jklmno"]
    assert found(edges, r, min_size=4) == ["abcd", "efghi", "jklmno"]
    assert found(edges, r, min_k=6 - r) == ["jklmno"]
    assert found([], r) == []


@pytest.mark.parametrize("r", [1, 2, 3])
def test_a_nested_chain_is_one_story(r):
    centre = [f"c{n:02}" for n in range(34)]
    edges = cliques(centre) | {(f"f{n}", member) for n in range(3, 33) for member in centre[:n]}
    frozen = frozen_of(edges)
    forest = build_forest(frozen, r, r + 1)
    assert len(forest.k) > 30
    [group] = find_groups(frozen, forest, StoryRules())
    assert set(centre) | {"f32"} <= group.members
    assert "f3" not in group.members


def test_two_dense_groups_under_a_loose_parent_are_two():
    edges = cliques("abcdefg", "hijklmn", "efghi", "fghij")
    frozen = frozen_of(edges)
    assert build_forest(frozen, 3, 4).size[0] == 14
    assert found(edges, min_density=0.1) == ["abcdefg", "hijklmn"]


def test_groups_may_overlap_unless_one_is_mostly_in_the_other():
    edges = cliques("abcdefg", "fghij")
    assert found(edges) == ["abcdefg", "fghij"]
    assert found(edges, overlap=0.3) == ["abcdefg"]


def test_a_club_of_hubs_is_no_story_though_a_story_may_have_hubs():
    fans = {(hub, f"{hub}{n}") for hub in "ABCDEF" for n in range(50)}
    edges = cliques("ABCDEF", "ABabcdef") | fans
    assert found(edges) == ["ABabcdef"]
    assert found(edges, min_lift=0) == ["ABCDEF", "ABabcdef"]


@pytest.mark.parametrize("r", [1, 2, 3])
def test_a_group_keeps_its_id_when_a_denser_one_touches_it(r):
    follower, small, large = Follower(r), "abcdefg", "ABCDEFGHIJKLMNOPQRST"
    follower.see(cliques(small, large))
    touching = cliques(small, large + small[:r])
    assert min(build_forest(frozen_of(touching), r, r + 1).size) > len(large)
    assert follower.see(touching) == []
    assert follower.stories[1] == large + small[:r]
    assert set(small[r:]) <= set(follower.stories[2]) <= set(small)


def test_a_life_from_birth_to_end():
    follower = Follower()
    assert follower.see(cliques("abcde")) == [(1, "born")]
    assert follower.see(cliques("abcde")) == []
    assert follower.see(cliques("abcdefg")) == [(1, "grew")]
    assert follower.see(cliques("cdefg")) == [(1, "shrank")]
    [story] = follower.chronicle.stories
    assert (story.first_seen, story.group.k, story.group.density) == (hour(1), 2, 1)
    assert [moment[:3] for moment in story.history] == [
        (hour(1), "born", 5),
        (hour(3), "grew", 7),
        (hour(4), "shrank", 5),
    ]
    assert follower.see([]) == [(1, "ended")]
    assert follower.see(cliques("cdefg")) == [(2, "born")]


def test_the_closer_story_keeps_its_id_through_a_merger_and_a_split():
    follower, apart = Follower(), cliques("abcdefg", "hijkl")
    follower.see(cliques("hijkl"))
    follower.see(apart)
    assert follower.see(cliques("abcdefghijkl")) == [(1, "merged", 2), (2, "merged", 1)]
    assert follower.stories == {2: "abcdefghijkl"}
    assert follower.see(apart) == [(2, "split", 3), (3, "split", 2)]
    assert follower.stories == {2: "abcdefg", 3: "hijkl"}


def test_a_story_that_ends_beside_a_neighbour_has_not_merged():
    follower = Follower()
    follower.see(cliques("abcdef", "efghi"))
    assert follower.see(cliques("abcdef")) == [(2, "ended")]


@pytest.mark.parametrize("r", [1, 2, 3])
def test_a_group_that_flickers_around_the_bar_keeps_its_id(r):
    follower, whole = Follower(r), cliques("abcde")
    for weaker in (whole - {("a", "b")}, cliques("abcd")):
        assert found(weaker, r) == []
        for edges in (whole, weaker, weaker):
            follower.see(edges)
            assert list(follower.stories) == [1]
    assert follower.see(cliques("abc")) == [(1, "ended")]


def test_slow_growth_adds_up_to_an_event():
    follower = Follower()
    told = [follower.see(cliques("abcdefghijkl"[:size])) for size in (10, 11, 12)]
    assert told == [[(1, "born")], [], [(1, "grew")]]


def test_history_is_bounded():
    follower = Follower(history=3)
    for members in ["abcde", "abcdefg"] * 4:
        follower.see(cliques(members))
    [story] = follower.chronicle.stories
    assert story.first_seen == hour(1)
    assert [moment.time for moment in story.history] == [hour(6), hour(7), hour(8)]


def test_thousands_of_stories_around_one_hub_keep_their_ids():
    groups = [
        Candidate(frozenset(["hub", *(f"{n}{c}" for c in "abcd")]), 2, 10) for n in range(5000)
    ]
    first, _ = follow(Chronicle(), groups, StoryRules(), hour(0))
    assert follow(first, groups[::-1], StoryRules(), hour(1)) == (first, [])


member_sets = st.frozensets(st.sampled_from("abcdefghijkl"), min_size=3)


@given(st.lists(member_sets), member_sets, st.sampled_from([0.2, 0.5, 0.9]))
def test_the_index_finds_what_trying_every_set_finds(sets, members, share):
    shared = {number: len(members & other) for number, other in enumerate(sets)}
    expected = {number: count for number, count in shared.items() if count > share * len(members)}
    assert MemberIndex(sets).holders(members, share) == expected


@settings(max_examples=100)
@given(st.lists(st.lists(st.tuples(member_sets, st.booleans()), max_size=4), max_size=6))
def test_events_alone_tell_which_stories_live(snapshots):
    chronicle, living, over, event_ids = Chronicle(), set(), set(), []
    for number, snapshot in enumerate(snapshots):
        groups = [Candidate(members, 1, 3, established) for members, established in snapshot]
        chronicle, events = follow(chronicle, groups, StoryRules(), hour(number))
        for id, story, alive in events:
            assert story.id not in over
            (living if alive else over).add(story.id)
            event_ids.append(id)
        assert [story.id for story in chronicle.stories] == sorted(living - over)
        told = {
            (story.id, story.history[-1].event, other)
            for _, story, _ in events
            for other in story.history[-1].others
        }
        assert told == {(other, event, id) for id, event, other in told}
    assert event_ids == list(range(1, chronicle.next_event))


@pytest.mark.parametrize(
    "rule",
    [
        {"pair": (1, 3)},
        {"min_size": 2},
        {"min_k": 0},
        {"min_density": 1.5},
        {"min_lift": float("nan")},
        {"slack": 1},
        {"overlap": 0},
        {"min_change": -1},
        {"history": 0},
    ],
)
def test_a_bad_rule_is_refused_by_name(rule):
    with pytest.raises(ValueError, match=f"story {next(iter(rule))} must be"):
        StoryRules(**rule)


def test_the_pair_is_the_best_that_is_maintained():
    assert StoryRules().pair_among([(1, 2), (2, 3)]) == (2, 3)
    assert StoryRules(pair=(1, 2)).pair_among([(1, 2), (3, 4)]) == (1, 2)
    with pytest.raises(ValueError, match="need nucleus numbers"):
        StoryRules(pair=(3, 4)).pair_among([(1, 2)])
