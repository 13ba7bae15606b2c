"""Describes each cluster of posts as a story: its key terms, its typical posts, and its score."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Final

import numpy as np

from nucleid.core.base.arrays import NONE, Array, as_pairs
from nucleid.core.base.posts import Post
from nucleid.core.frozen.graph import FrozenGraph
from nucleid.core.graph.table import lookup_all
from nucleid.core.stories.candidate import Candidate, highest_number
from nucleid.core.stories.matrices import membership
from nucleid.core.stories.profile import KEY_TERMS, Profile, freshness, volume_of
from nucleid.core.stories.talk.clustering import Clusters
from nucleid.core.stories.talk.vectors import TermSpace

_MOST_MEMBERS: Final = 24
_SAMPLES: Final = 5
_CONSIDERED: Final = 20
_TERMS_OF_A_SENTENCE: Final = 7
_NO_PROSE: Final = re.compile(r"(?<!\S)[#@]|…|\.\.\.|[|?!\U0001f300-\U0001faff]|^[a-z]")


def describe(
    clusters: Clusters,
    space: TermSpace,
    speakers: Sequence[Post],
    posts: Sequence[Post],
    wording_of: Array,
    places: Array,
    frozen: FrozenGraph,
) -> list[Candidate]:
    """A wording adds its fit times the root of its fresh copies to the score.

    So a story ranks high if it is large, recent and about one thing, and copies alone cannot lead.
    """
    count, (labels, fits) = clusters.size, clusters
    fresh = np.bincount(wording_of + 1, freshness(places), len(labels) + 1)[1:]
    scores = np.bincount(labels + 1, fits * np.sqrt(fresh), count + 1)[1:].tolist()
    fullness = np.minimum(np.diff(space.holding.indptr) / _TERMS_OF_A_SENTENCE, 1)
    typical = _ranked(labels, fits * fullness, count)
    post_labels, post_fits = (np.append(each, NONE)[wording_of] for each in clusters)
    terms = _telling_terms(clusters, space)
    vertices = {name: vertex for vertex, name in enumerate(frozen.names)}
    groups = []
    for label, rows in enumerate(_ranked(post_labels, post_fits, count)):
        best = typical[label][:_CONSIDERED]
        candidates = [speakers[wording] for wording in best.tolist()]
        profile = Profile(
            terms=terms[label][:KEY_TERMS],
            volume=volume_of(places[rows]),
            score=scores[label],
            samples=_samples(candidates, (fits[best] * fullness[best]).tolist()),
            fits=post_fits[rows].clip(0, 1).tolist(),
            posts=[posts[row] for row in rows.tolist()],
        )
        known = [vertices[term] for term in terms[label] if term in vertices]
        ids = [post.id for post in profile.posts]
        groups.append(_term_group(known, frozen)._replace(posts=ids, profile=profile))
    return groups


def _ranked(labels: Array, merits: Array, count: int) -> list[Array]:
    """The items of each label, the best first."""
    order = np.lexsort((-merits, labels))
    return np.split(order, labels[order].searchsorted(np.arange(count)))[1:]


def _telling_terms(clusters: Clusters, space: TermSpace) -> list[list[str]]:
    """Those that many of a cluster's wordings hold, and few others; never those of one alone."""
    counts = (membership(clusters.labels, clusters.size) @ space.holding).tocoo()
    shared = counts.data > 1
    labels, terms, held = counts.row[shared], counts.col[shared], counts.data[shared]
    everywhere = np.bincount(space.holding.indices)
    ranked = _ranked(labels, held * np.sqrt(held / everywhere[terms]), clusters.size)
    return [[space.terms[term] for term in terms[best[:_MOST_MEMBERS]].tolist()] for best in ranked]


def _samples(candidates: list[Post], merits: list[float]) -> list[Post]:
    """Typical posts that read as prose, and do not repeat each other."""
    marks = [len(_NO_PROSE.findall(post.text or "")) for post in candidates]
    order = sorted(range(len(merits)), key=lambda each: -merits[each] / (1 + marks[each] / 5))
    chosen: list[Post] = []
    for post in map(candidates.__getitem__, order):
        terms = set(post.terms)
        if all(4 * len(terms.intersection(other.terms)) <= 3 * len(terms) for other in chosen):
            chosen.append(post)
            if len(chosen) == _SAMPLES:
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
