"""Evidence and groups of actors, against an oracle that tries every pair of actions."""

import random
from statistics import median

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucleid.core.forests.forest import build_forest
from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.following.finding import find
from nucleid.core.stories.profile import Timeline
from nucleid.core.stories.rings.evidence import find_evidence
from nucleid.core.stories.rings.rings import with_backing
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stories.talk.talk import Method
from tests import acting
from tests.core.stream.window.test_actions import acts, events_of, tracker_for


def at_rest(actions, within, *others, **rules):
    tracker = tracker_for(within, **rules)
    for events in (acts(actions), *others):
        tracker.apply(events)
    copy = tracker.copy()
    window, frozen = copy.window.state(), copy.freeze()
    return window, frozen, find_evidence(window, frozen)


def listed(frozen, evidence):
    rows = zip(evidence.ends.tolist(), evidence.items, evidence.times.tolist(), strict=True)
    return [
        (frozen.names[u], frozen.names[v], evidence.item_names[item], *times)
        for (u, v), item, times in rows
    ]


def found_in(actions, *others, **rules):
    window, frozen, evidence = at_rest(actions, 60, *others, **rules)
    forests = {(3, 4): build_forest(frozen, 3, 4)}
    return find(window, frozen, forests, StoryRules(), [], Method(), evidence)


def cast(actions):
    return {actor for actor, _, _ in actions}


action = st.tuples(st.sampled_from("abcdef"), st.sampled_from("wxyz"), st.integers(0, 15))


@pytest.mark.long
@settings(max_examples=150)
@given(
    actions=st.lists(action, min_size=1, max_size=60, unique=True),
    within=st.sampled_from([None, 0, 2, 5]),
    min_count=st.integers(1, 2),
    most=st.sampled_from([4, 100]),
    casts=st.lists(st.frozensets(st.sampled_from("abcdef"), min_size=2), max_size=3, unique=True),
)
def test_evidence_equals_the_oracle(actions, within, min_count, most, casts):
    rules = {"min_count": min_count, "most_actors": most, "ranks": (1,)}
    _, frozen, evidence = at_rest(actions, within, **rules)
    edges = acting.shared_items(actions, within, min_count, most)
    delays = {key: d for key, d in acting.delays(actions, within, most).items() if key[:2] in edges}
    rows = listed(frozen, evidence)
    assert [(row[:3], abs(row[3] - row[4])) for row in rows] == sorted(delays.items())
    assert all({(u, item, s), (v, item, t)} <= set(actions) for u, v, item, s, t in rows)
    assert listed(*at_rest(actions[::-1], within, **rules)[1:]) == rows

    groups = [Candidate(members, 1, 0) for members in casts if members <= set(frozen.names)]
    crowds = acting.crowds(actions, within)
    for group in with_backing(groups, frozen, evidence, Timeline(0, 15)):
        own = [each for each in actions if each[0] in group.members and crowds[each[1]] <= most]
        backers = [
            (a, item, s)
            for a, item, s in own
            if any(
                b != a and i == item and (within is None or abs(s - t) <= within) for b, i, t in own
            )
        ]
        inside = [delay for key, delay in delays.items() if group.members.issuperset(key[:2])]
        backing, by_item = group.profile.backing, acting.by_item(backers)
        assert backing[1:4] == (len(by_item), len(backers), median(inside) if inside else None)
        assert sum(group.profile.volume) == len(backers)
        assert group.edges == sum(map(group.members.issuperset, edges))
        assert set(backing.top_items) == {
            (item, len(dict(own)), len(own), min(t for _, t in own), max(t for _, t in own))
            for item, own in by_item.items()
        }
        actors = [item.actors for item in backing.top_items]
        assert actors == sorted(actors, reverse=True)


@pytest.mark.parametrize("seed", range(3))
def test_rings_rank_by_their_evidence_and_above_any_crowd(seed):
    busy, slight = acting.ring("busy", 6, 20), acting.ring("slight", 8, 3)
    fans = acting.crowd("a cat video", 40)
    actions = busy + slight + fans + acting.chatter(seed, 4000)
    random.Random(seed).shuffle(actions)
    found = found_in(actions)
    assert [group.members for group in found.groups] == [*map(cast, (busy, slight, fans))]
    assert found.groups[0].profile.backing[1:4] == (20, 120, 4)
    assert found.basis == "actions"


def test_a_ring_is_told_from_a_crowd_that_it_took_part_in():
    ring, fans = acting.ring("ring", 6, 4), acting.crowd("news", 40)
    [group] = found_in(ring + fans + [(actor, "news", acting.START) for actor in cast(ring)]).groups
    assert (group.members, group.profile.backing.shared_items) == (cast(ring), 5)


def test_plain_edges_beside_actions_have_stories_of_their_own():
    ring = acting.ring("ring", 5, 2)
    clique = events_of(("add", u, v, acting.START) for u in "abcde" for v in "abcde" if u < v)
    groups = found_in(ring, clique).groups
    assert [(group.members, bool(group.profile.backing)) for group in groups] == [
        (cast(ring), True),
        (set("abcde"), False),
    ]


def test_with_no_pair_the_reason_names_the_flags():
    found = found_in(acting.ring("ring", 5, 2), min_count=3)
    assert "10 actions, and no two actors share 3 items" in found.reason and not found.groups
