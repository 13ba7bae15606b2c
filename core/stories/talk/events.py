"""Gives each event its own posts, so that chatter cannot dilute it and no account can swell it.

A wording is *of* a burst if it came after the burst began, has one of its words, and has enough of
its profile. Those leave their clusters. Where they were most of a cluster, the rest may follow.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.posts import Post
from nucleid.core.stories.matrices import Sparse, membership, sparse
from nucleid.core.stories.talk.clustering import Clusters
from nucleid.core.stories.talk.vectors import TermSpace
from nucleid.core.stream.bursts.burst import DOUBTED, Burst
from nucleid.core.stream.bursts.words import Word, words_of

_FEWEST_OF_A_PUSHER: Final = 4
_SHARE_OF_A_PUSHER: Final = 0.1


class Belonging(NamedTuple):
    """`benchmarks/breaking.py` moves each."""

    of_profile: float = 0.75
    """The least weight of a wording's words in the profile, where the heaviest word has 1."""
    of_cluster: float = 0.5
    to_follow: float = 0.25
    """The fit that the rest of such a cluster needs. Chatter clings to it with less."""
    all_news: float = 0.2
    """With this share of the wordings in events there is little chatter, so clusters stay whole."""


def with_events(
    clusters: Clusters,
    bursts: Sequence[Burst],
    space: TermSpace,
    speakers: Sequence[Post],
    belonging: Belonging,
) -> Clusters:
    """The label of a burst is its place among `bursts`. The other clusters come after those."""
    if not bursts:
        return clusters
    count, (labels, fits) = len(bursts), clusters
    events = _bursts_of(space, speakers, bursts, belonging.of_profile)
    is_all_news = np.mean(events != NONE) >= belonging.all_news
    leaders = np.append(_leaders(clusters, events, count, belonging.of_cluster), NONE)[labels]
    follows = (leaders != NONE) & (is_all_news | (events == NONE) & (fits >= belonging.to_follow))
    events = np.where(follows, leaders, events)
    labels = np.where(events != NONE, events, np.where(labels == NONE, NONE, labels + count))
    pushed = _pushed(events, speakers)
    labels[pushed] = events[pushed] + count + clusters.size
    own = np.where(pushed, events + count, events)
    return Clusters(labels, np.where(events == NONE, fits, _fits(space.vectors, own)))


def _bursts_of(
    space: TermSpace, speakers: Sequence[Post], bursts: Sequence[Burst], least: float
) -> Array:
    """The burst of each wording, or NONE."""
    places, weights, own = _profiles_of(bursts)
    words = np.array([places.get(word, NONE) for word in words_of(space.terms).tolist()])
    holding = (space.holding @ membership(words, len(places)).T).sign()
    # Common words tie every wording to every burst, so weigh only where one has a burst's own.
    rows, numbers = (holding @ own).nonzero()
    serials = np.array([post.serial for post in speakers])
    is_later = serials[rows] >= np.array([burst.first_serial for burst in bursts])[numbers]
    rows, numbers, events = rows[is_later], numbers[is_later], np.full(len(speakers), NONE)
    if not len(rows):
        return events
    pairs, shared = holding[rows].nonzero()
    held = np.bincount(pairs, weights[shared, numbers[pairs]]).round(4)
    best_last = np.lexsort((numbers, held))
    best_last = best_last[held[best_last] >= least]
    events[rows[best_last]] = numbers[best_last]
    return events


def _profiles_of(bursts: Sequence[Burst]) -> tuple[dict[Word, int], Sparse, Sparse]:
    """A row for each word. Then its weight in each burst, and 1 where it is the burst's own."""
    places: dict[Word, int] = {}
    entries = [
        (
            places.setdefault(word, len(places)),
            number,
            weight / top,
            burst.surged.get(word, DOUBTED) != DOUBTED,
        )
        for number, burst in enumerate(bursts)
        for top in [max(burst.profile.values())]
        for word, weight in burst.profile.items()
    ]
    rows, numbers, *values = map(np.array, zip(*entries, strict=True))
    weights, own = (sparse((each.astype(np.float32), (rows, numbers))) for each in values)
    own.eliminate_zeros()
    return places, weights, own


def _leaders(clusters: Clusters, events: Array, count: int, share: float) -> Array:
    """For each cluster that is mostly of bursts, the one that has most of it."""
    members = membership(clusters.labels, clusters.size)
    shared = members @ membership(events, count).T
    is_led = shared.sum(axis=1) >= share * np.diff(members.indptr)
    return np.where(is_led, shared.argmax(axis=1), NONE)


def _pushed(events: Array, speakers: Sequence[Post]) -> Array:
    """Whether each wording is from an account that wrote far more of its event than others did."""
    written: dict[int, dict[str, list[int]]] = {}
    for row in np.flatnonzero(events != NONE).tolist():
        if author := speakers[row].author:
            written.setdefault(int(events[row]), {}).setdefault(author, []).append(row)
    pushed = np.zeros(len(events), np.bool_)
    for accounts in written.values():
        usual = np.median([*map(len, accounts.values())])
        many = max(_FEWEST_OF_A_PUSHER * usual, _SHARE_OF_A_PUSHER * len(accounts))
        pushed[[row for rows in accounts.values() if len(rows) >= many for row in rows]] = True
    return pushed


def _fits(vectors: Sparse, labels: Array) -> Array:
    """The cosine of each wording with the sum of those that have its label."""
    members = membership(labels, int(labels.max()) + 1)
    fits = np.zeros(len(labels))
    for rows in np.split(members.indices, members.indptr[1:-1]):
        own = vectors[rows]
        columns, places = np.unique(own.indices, return_inverse=True)
        total = np.bincount(places, own.data, len(columns))
        dots = np.add.reduceat(own.data * total[places], own.indptr[:-1]) if len(rows) else 0
        fits[rows] = dots / max(float(np.linalg.norm(total)), 1)
    return fits
