"""Chooses how a window's stories are found, and says why when there is none.

Posts give stories of posts. Plain edges give nuclei that stand out, or circles where the graph is
dense throughout. Actions give rings. A stream with several of these gives each kind.
"""

from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.forests.forest import Forest, build_forest
from nucleid.core.frozen.graph import FrozenGraph, decompose
from nucleid.core.stories.candidate import Candidate
from nucleid.core.stories.groups.activity import Sightings, with_activity
from nucleid.core.stories.groups.circles import find_circles, is_dense_throughout
from nucleid.core.stories.groups.representatives import find_groups, refusals
from nucleid.core.stories.member_index import Members
from nucleid.core.stories.profile import Timeline
from nucleid.core.stories.rings.evidence import Evidence
from nucleid.core.stories.rings.rings import find_rings, with_backing
from nucleid.core.stories.rules import StoryRules
from nucleid.core.stories.talk.standing import score_of
from nucleid.core.stories.talk.talk import FEWEST_WORDINGS_OF_A_STORY, Method, find_talk
from nucleid.core.stream.window.term_graph import FEWEST_WORDINGS
from nucleid.core.stream.window.window import WindowState

_MINIMUMS: Final = {"min_k", "min_density", "min_lift"}
"""Whoever sets one of these asks for nuclei, and gets no circles."""
_FEWEST_ACCOUNTS: Final = 4
"""Of a group among posts. Five whose members skip some waves are seldom all joined."""
_SMALLEST_NUCLEUS: Final = {1: "an edge", 2: "a triangle", 3: "four vertices that are all joined"}


class Found(NamedTuple):
    groups: list[Candidate]
    basis: str
    """`posts`, `actions`, `nuclei` or `circles`."""
    timeline: Timeline
    reason: str
    """Why, in a sentence, if none of them should make a story."""


def find(
    window: WindowState,
    frozen: FrozenGraph,
    forests: dict[tuple[int, int], Forest],
    rules: StoryRules,
    followed: list[Members],
    method: Method,
    evidence: Evidence | None = None,
) -> Found:
    """A window with actions needs its `evidence`."""
    posts, sightings = window.posts.posts, Sightings.latest(window)
    times = np.concatenate([np.array([post.time for post in posts], np.int64), sightings.times])
    times = np.concatenate([times, window.actions.times])
    timeline, (r, s) = Timeline.over(times, window.watermark), rules.pair_among(forests)
    if not posts and evidence is None:
        return _in_graph(frozen, forests[r, s], rules, followed, sightings, timeline)
    groups, basis, reason = [], "actions", ""
    if evidence is not None:
        groups += _rings(
            frozen, forests[r, s], evidence, window.actions.prefix, rules, followed, timeline
        )
        reason = _why_no_ring(window, frozen, forests[r, s], rules)
    if posts:
        rings = groups if window.actions.signals else []
        talk = find_talk(window, frozen, forests, rules, timeline, method, rings)
        groups += _based(talk.groups, "posts")
        basis, reason = "posts", _why_no_talk(talk.funnel, window.min_count)
    edges = window.pairs[window.plain_sightings() >= window.min_count]
    if len(sightings.times) and len(edges):
        names = np.full(int(edges.max()) + 1, None, object)
        wanted = frozen.live_ids < len(names)
        names[frozen.live_ids[wanted]] = np.array(frozen.names, object)[wanted]
        plain = decompose(names.tolist(), edges, frozen.numbers)
        forest = build_forest(plain, r, s)
        groups += _in_graph(plain, forest, rules, followed, sightings, timeline).groups
    return Found(groups, basis, timeline, reason)


def _rings(
    frozen: FrozenGraph,
    forest: Forest,
    evidence: Evidence,
    prefix: str,
    rules: StoryRules,
    followed: list[Members],
    timeline: Timeline,
) -> list[Candidate]:
    """With signals, vertices have a `prefix` that accounts lack, and groups rank below all talk."""
    if prefix and "min_size" not in rules.given:
        rules = replace(rules, min_size=_FEWEST_ACCOUNTS)
    casts = [frozenset(prefix + name for name in members) for members in followed]
    rings = with_backing(
        find_rings(frozen, forest, evidence, rules, casts), frozen, evidence, timeline
    )
    if prefix:
        rings = sorted(
            (_of_accounts(ring, prefix) for ring in rings), key=lambda r: -r.profile.score
        )
    return _based(rings, "actions")


def _of_accounts(ring: Candidate, prefix: str) -> Candidate:
    assert ring.profile.backing is not None
    surprise, terms = ring.profile.backing.surprise, ring.profile.terms
    profile = ring.profile._replace(
        terms=[name.removeprefix(prefix) for name in terms], score=score_of("flood", surprise, 1)
    )
    members = frozenset(name.removeprefix(prefix) for name in ring.members)
    return ring._replace(members=members, profile=profile)


def _in_graph(
    frozen: FrozenGraph,
    forest: Forest,
    rules: StoryRules,
    followed: list[Members],
    sightings: Sightings,
    timeline: Timeline,
) -> Found:
    groups, basis = find_groups(frozen, forest, rules, followed), "nuclei"
    established = [group for group in groups if group.established]
    may_be_circles = _MINIMUMS.isdisjoint(rules.given) and is_dense_throughout(frozen, established)
    if may_be_circles and (circles := find_circles(frozen, rules.min_size)):
        groups, basis = circles, "circles"
    groups = _based(with_activity(groups, frozen, sightings, timeline), basis)
    return Found(groups, basis, timeline, _why_no_nucleus(frozen, forest, rules))


def _based(groups: list[Candidate], basis: str) -> list[Candidate]:
    return [group._replace(basis=basis) for group in groups]


def _why_no_talk(funnel: dict[str, int], min_count: int) -> str:
    posts = f"The window has {funnel['posts']:,} posts in {funnel['wordings']:,} different wordings"
    if not funnel["seeds"]:
        least = max(min_count, FEWEST_WORDINGS)
        return f"{posts}, and no two terms go together in {least} or more of them."
    if not funnel["clusters"]:
        return (
            f"{posts}, and no {FEWEST_WORDINGS_OF_A_STORY} of them are about one thing, "
            "or all such are from one account."
        )
    rule = next((rule for rule, left in funnel.items() if not left), "")
    return f"{_flag(rule)} removed the last of {funnel['clusters']:,} candidates."


def _why_no_ring(
    window: WindowState, frozen: FrozenGraph, forest: Forest, rules: StoryRules
) -> str:
    if len(frozen.edges):
        return _why_no_nucleus(frozen, forest, rules)
    items = f"{window.min_count} items" if window.min_count > 1 else "an item"
    return (
        f"The window has {len(window.actions.times):,} actions, and no two actors share {items}. "
        "A longer --within or a lower --min-count may find some."
    )


def _why_no_nucleus(frozen: FrozenGraph, forest: Forest, rules: StoryRules) -> str:
    if not len(frozen.edges):
        return "The graph has no edges."
    pair = f"({forest.r},{forest.s})"
    if not len(forest):
        return (
            f"The graph has no {pair} nucleus, which takes {_SMALLEST_NUCLEUS[forest.r]}. "
            "A longer --window or a lower --story-pair may find some."
        )
    least = dict(
        zip(
            ("min_size", "min_k", "min_density", "min_lift"),
            rules.bar_to_start(forest.r),
            strict=True,
        )
    )
    removed = [
        f"{_flag(rule)} {least[rule]:g} removed {count:,}"
        for rule, count in refusals(forest, rules).items()
        if count
    ]
    nuclei = f"{len(forest):,} {pair} nuclei" if len(forest) > 1 else f"one {pair} nucleus"
    return f"The graph has {nuclei}. The rule {', and '.join(removed)}."


def _flag(rule: str) -> str:
    return "--story-" + rule.replace("_", "-")
