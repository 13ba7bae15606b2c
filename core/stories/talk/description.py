"""Describes each cluster of posts as a story: its key terms, its typical posts, and its score."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Final

import numpy as np

from nucleid.core.base.arrays import NONE, Array, as_pairs
from nucleid.core.base.posts import Post, account_of
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.table import lookup_all
from nucleid.core.stories.candidate import Candidate, highest_number
from nucleid.core.stories.matrices import membership
from nucleid.core.stories.profile import KEY_TERMS, SAMPLES, Profile, freshness, volume_of
from nucleid.core.stories.talk.clustering import Clusters
from nucleid.core.stories.talk.standing import Pushers, crowd_of, novelties_of, score_of
from nucleid.core.stories.talk.vectors import TermSpace
from nucleid.core.stream.bursts.lookout import LookoutState

_MOST_MEMBERS: Final = 24
_TIE: Final = 1e-4
_CONSIDERED: Final = 20
_TERMS_OF_A_SENTENCE: Final = 7
NO_PROSE: Final = re.compile(r"(?<!\S)[#@]|…|\.\.\.|[|?!\U0001f300-\U0001faff]|^[a-z]")


def describe(
    clusters: Clusters,
    onsets: Sequence[int | None],
    space: TermSpace,
    speakers: Sequence[Post],
    posts: Sequence[Post],
    wording_of: Array,
    places: Array,
    frozen: FrozenGraph,
    lookout: LookoutState,
    pushers: Pushers,
) -> list[Candidate]:
    """`onsets` has the time at which each event began, and None for the other clusters."""
    count, (labels, fits) = clusters.size, clusters
    fullness = np.minimum(np.diff(space.holding.indptr) / _TERMS_OF_A_SENTENCE, 1)
    typical = _ranked(labels, fits * fullness, count)
    post_labels, post_fits = (np.append(each, NONE)[wording_of] for each in clusters)
    has_accounts = len({post.author for post in posts}) > 1
    accounts, speaking = (_accounts(each, has_accounts) for each in (posts, speakers))
    weights = _weights(clusters, wording_of, accounts, freshness(places))
    terms = _telling_terms(clusters, space, speaking)
    novelties = novelties_of(terms, lookout)
    vertices = {name: vertex for vertex, name in enumerate(frozen.names)}
    groups = []
    for label, rows in enumerate(_ranked(post_labels, post_fits, count)):
        if np.ptp(speaking[typical[label]]) == 0:  # One account makes no story.
            continue
        best, own = typical[label][:_CONSIDERED], [posts[row] for row in rows.tolist()]
        candidates = [speakers[wording] for wording in best.tolist()]
        crowd, onset = crowd_of(own, onsets[label] is not None, pushers), onsets[label]
        profile = Profile(
            terms=terms[label][:KEY_TERMS],
            volume=volume_of(places[rows]),
            score=score_of(crowd.kind, weights[label], novelties[label]),
            samples=_samples(candidates, (fits[best] * fullness[best]).tolist()),
            fits=post_fits[rows].clip(0, 1).tolist(),
            posts=own,
            crowd=crowd,
            started=min(post.time for post in own) if onset is None else onset,
        )
        known = [vertices[term] for term in terms[label] if term in vertices]
        ids = [post.id for post in own]
        groups.append(_term_group(known, frozen)._replace(posts=ids, profile=profile))
    return groups


def _accounts(posts: Sequence[Post], has_accounts: bool) -> Array:
    """A number for each post's account. In a feed of one account, each post stands for its own."""
    numbers: dict[str | int, int] = {}
    owners = map(account_of, posts) if has_accounts else range(len(posts))
    return np.array([numbers.setdefault(owner, len(numbers)) for owner in owners], np.int64)


def _weights(clusters: Clusters, wording_of: Array, accounts: Array, fresh: Array) -> list[float]:
    """A wording adds its fit times the root of its fresh copies, and an account counts once.

    So a story ranks high if it is large, recent and about one thing, and copies alone cannot lead.
    """
    labels, fits = (np.append(each, NONE)[wording_of] for each in clusters)
    best_first = np.lexsort((wording_of, -fits * fresh))
    voices = (labels * len(accounts) + accounts)[best_first]
    counted = best_first[np.unique(voices, return_index=True)[1]]
    copies = np.bincount(wording_of[counted] + 1, fresh[counted], len(clusters.labels) + 1)[1:]
    sums = np.bincount(clusters.labels + 1, clusters.fits * np.sqrt(copies), clusters.size + 1)
    weights: list[float] = sums[1:].tolist()
    return weights


def _ranked(labels: Array, merits: Array, count: int) -> list[Array]:
    """The items of each label, the best first."""
    order = np.lexsort((-merits, labels))
    return np.split(order, labels[order].searchsorted(np.arange(count)))[1:]


def _telling_terms(clusters: Clusters, space: TermSpace, accounts: Array) -> list[list[str]]:
    """Those that many of a cluster's accounts use, and few others; never those of one alone."""
    voices, places = np.unique(clusters.labels * len(accounts) + accounts, return_inverse=True)
    used = (membership(places, len(voices)) @ space.holding).sign()
    counts = (membership(voices // len(accounts), clusters.size) @ used).tocoo()
    shared = counts.data > 1
    labels, terms, held = counts.row[shared], counts.col[shared], counts.data[shared]
    everywhere = np.bincount(used.indices)
    # In a flood every term has the same few accounts, so the wordings break the tie.
    wordings = np.bincount(space.holding.indices)[terms]
    merits = held * np.sqrt(held / everywhere[terms]) - _TIE / wordings
    ranked = _ranked(labels, merits, clusters.size)
    return [[space.terms[term] for term in terms[best[:_MOST_MEMBERS]].tolist()] for best in ranked]


def _samples(candidates: list[Post], merits: list[float]) -> list[Post]:
    """Typical posts that read as prose, come from different accounts, and do not repeat."""
    marks = [len(NO_PROSE.findall(post.text or "")) for post in candidates]
    order = sorted(range(len(merits)), key=lambda each: -merits[each] / (1 + marks[each] / 5))
    chosen: list[Post] = []
    for post in map(candidates.__getitem__, order):
        terms = set(post.terms)
        is_new = all(4 * len(terms.intersection(other.terms)) <= 3 * len(terms) for other in chosen)
        if is_new and account_of(post) not in map(account_of, chosen):
            chosen.append(post)
            if len(chosen) == SAMPLES:
                break
    return chosen


def _term_group(vertices: list[int], frozen: FrozenGraph) -> Candidate:
    """The part of the graph behind a story: those of its terms that are joined to another."""
    pairs = as_pairs([*combinations(vertices, 2)])
    edges = lookup_all(frozen.lean.by_ends, pairs)
    joined = [*set(pairs[edges != NONE].ravel().tolist())]
    k = highest_number(frozen, np.array(joined, np.int64), edges[edges != NONE])
    members = frozenset(frozen.names[vertex] for vertex in joined)
    return Candidate(members, k, int(np.count_nonzero(edges != NONE)))
