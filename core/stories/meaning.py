"""Mends the clusters by what their posts mean, for posts that say one thing in different words.

A model reads only some hundreds of posts a second. So it reads a sample of each cluster, which is
enough to fold those that mean the same, and then the wordings that their terms left in doubt.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.posts import Post
from nucleid.core.stories.clustering import Clusters, kept
from nucleid.core.stories.vectors import membership

Embedder = Callable[[Sequence[str]], Array]
"""From texts to vectors of length 1."""

_MOST_CLUSTERS: Final = 400
_MOST_IN_DOUBT: Final = 2000


@dataclass(frozen=True)
class Nearness:
    sample: int = 16
    """Wordings read from each cluster."""
    sure: float = 0.2
    """A wording that fits its cluster this well by its terms stays there."""
    to_fold: float = 0.4
    to_join: float = 0.3
    words: float = 1.0
    """What its fit by terms adds, for the cluster that a wording is in."""


def refine(
    clusters: Clusters, speakers: Sequence[Post], embed: Embedder, near: Nearness
) -> Clusters:
    labels, fits = clusters
    if not clusters.size:
        return clusters

    def vectors(wordings: Array) -> Array:
        posts = (speakers[wording] for wording in wordings.tolist())
        return embed([post.text or " ".join(post.terms) for post in posts])

    # Wordings are in the order of their hashes. So the first few are a fair sample, and mostly the
    # same as at the last snapshot, whose vectors are remembered.
    members = membership(labels, clusters.size)
    largest = np.sort(np.argsort(-np.diff(members.indptr), kind="stable")[:_MOST_CLUSTERS])
    samples = [np.sort(members[[label]].indices)[: near.sample] for label in largest.tolist()]
    read = np.concatenate(samples)
    centre = vectors(read).mean(axis=0) * CENTRE

    def plain(w: Array) -> Array:
        v = vectors(w) - centre
        return np.asarray(v / np.linalg.norm(v, axis=1, keepdims=True))

    means = np.array([plain(sample).mean(axis=0) for sample in samples])
    sizes = np.diff(members.indptr)[largest].astype(np.float64)
    folds, means = _fold(means, sizes, near.to_fold)
    renamed = np.append(np.arange(clusters.size), NONE)
    renamed[largest] = largest[folds]
    labels, fits = renamed[labels], fits.copy()

    heads = np.unique(folds)
    in_doubt = (labels == NONE) | ((fits < near.sure) & np.isin(labels, largest))
    if len(doubtful := np.flatnonzero(in_doubt)[:_MOST_IN_DOUBT]):
        scale = np.linalg.norm(means[heads], axis=1) ** -POWER
        alike = plain(doubtful) @ means[heads].T * scale
        alike += near.words * fits[doubtful, None] * (labels[doubtful, None] == largest[heads])
        best = np.where(
            alike.max(axis=1) >= near.to_join, largest[heads][alike.argmax(axis=1)], NONE
        )
        labels[doubtful] = best
    return kept(labels, fits)


CENTRE = 0
POWER = 1
FP = 0.5


def _fold(means: Array, sizes: Array, least: float) -> tuple[Array, Array]:
    """The cluster that each is folded into, and the means after that."""
    folds, live = np.arange(len(means)), np.ones(len(means), np.bool_)
    while True:
        scaled = means * (np.linalg.norm(means, axis=1) ** -FP * live)[:, None]
        alike = np.triu(scaled @ scaled.T, 1)
        a, b = np.unravel_index(alike.argmax(), alike.shape)
        if alike[a, b] < least:
            return folds, means
        means[a] = (sizes[a] * means[a] + sizes[b] * means[b]) / (sizes[a] + sizes[b])
        sizes[a], live[b], folds[folds == b] = sizes[a] + sizes[b], False, a
