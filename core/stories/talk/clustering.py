"""Gathers the wordings of a window into clusters, starting from the dense groups of their terms.

    each wording joins the seed that is nearest to it, if any is near
    a few times over:
        fold together the clusters that are alike
        each wording joins the cluster that is nearest to it, if any is near

A cluster is the sum C of the n vectors in it. Two are as alike as C₁·C₂ / √(n₁|C₁| n₂|C₂|). That is
the geometric mean of two usual measures. The cosine alone lets large clusters swallow each other,
as their common words add up. The mean over pairs of posts alone leaves a wide story in pieces.
"""

from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.stories.matrices import Sparse, membership, sparse, squared_lengths
from nucleid.core.stories.talk.nearest import near_pairs, nearest_clusters

_PLAINLY_ALIKE: Final = 4


@dataclass(frozen=True)
class Likeness:
    """How alike is alike enough. One set serves all; `benchmarks/sensitivity.py` moves each."""

    to_seed: float = 0.2
    to_fold: float = 0.085
    to_join: float = 0.06
    doubt: float = 8.0
    """Added to |C|², so that a word in common with two or three posts proves little."""
    rounds: int = 3


class Clusters(NamedTuple):
    labels: Array
    """The cluster of each wording, counted from 0, or NONE."""
    fits: Array
    """How near each wording is to the rest of its cluster, from 0 to 1."""

    @property
    def size(self) -> int:
        return int(self.labels.max(initial=NONE)) + 1


def cluster(vectors: Sparse, seeds: Sparse, likeness: Likeness) -> Clusters:
    nowhere = np.full(vectors.shape[0], NONE)
    labels, fits = nearest_clusters(vectors, seeds, np.ones(seeds.shape[0]), nowhere)
    found = kept(np.where(fits >= likeness.to_seed, labels, NONE), fits)
    for _ in range(likeness.rounds):
        if not found.size:
            break
        members = membership(found.labels, found.size)
        sums = members @ vectors
        folds = _fold(sums, np.diff(members.indptr), likeness.to_fold)
        sums = membership(folds, int(folds.max()) + 1) @ sums
        own = np.append(folds, NONE)[found.labels]
        found = kept(*join(vectors, sums, own, likeness))
    return found


def join(vectors: Sparse, sums: Sparse, own: Array, likeness: Likeness) -> Clusters:
    """Each wording joins the nearest of the clusters, if it is near. `own` is where it was."""
    labels, fits = nearest_clusters(vectors, sums, squared_lengths(sums) + likeness.doubt, own)
    return Clusters(np.where(fits >= likeness.to_join, labels, NONE), fits)


def kept(labels: Array, fits: Array, fewest: int = 1) -> Clusters:
    """Without the clusters of under `fewest` wordings, and with no gap in the labels."""
    stays = np.bincount(labels[labels != NONE]) >= fewest
    renamed = np.append(np.where(stays, np.cumsum(stays) - 1, NONE), NONE)
    return Clusters(renamed[labels], fits)


def _fold(sums: Sparse, sizes: Array, least: float) -> Array:
    """The new label of each cluster. Dot products add up, so no vector is looked at twice."""
    squares, sizes, labels = squared_lengths(sums), sizes.astype(np.float64), np.arange(len(sizes))
    a, b, products = near_pairs(sums, scales_of(sizes, squares))
    dots = sparse((products, (a, b)), shape=(len(sizes), len(sizes)))
    dots = dots.maximum(dots.T)
    while (into := _partners(dots, scales_of(sizes, squares), least)) is not None:
        folding = membership(into, int(into.max()) + 1)
        dots = folding @ dots @ folding.T.tocsr()
        inner = dots.diagonal()
        dots = dots - sparse((inner, np.arange(len(inner)), np.arange(len(inner) + 1)), dots.shape)
        squares, sizes, labels = folding @ squares + inner, folding @ sizes, into[labels]
    return labels


def scales_of(sizes: Array, squares: Array) -> Array:
    """The likeness of two clusters is their dot product times the scale of each."""
    return np.asarray((sizes * np.sqrt(squares)) ** -0.5)


def _partners(dots: Sparse, scales: Array, least: float) -> Array | None:
    """New labels, after one step of folding; or None if no two clusters are alike enough.

    Two that are each other's nearest fold. Whichever has one of those as its nearest follows, if
    it is plainly alike: pair by pair, a large story would take hundreds of steps.
    """
    rows = np.repeat(np.arange(len(scales)), np.diff(dots.indptr))
    alike = dots.data * scales[rows] * scales[dots.indices]
    enough = alike >= least
    rows, others, alike = rows[enough], dots.indices[enough], alike[enough]
    if not len(rows):
        return None
    closeness, everyone = np.zeros(len(scales)), np.arange(len(scales))
    np.maximum.at(closeness, rows, alike)
    nearest, is_best = np.full(len(scales), len(scales)), alike >= closeness[rows] * (1 - 1e-9)
    np.minimum.at(nearest, rows[is_best], others[is_best])
    nearest = np.where(closeness > 0, nearest, everyone)
    mutual = nearest[nearest] == everyone
    into = np.where(mutual, np.minimum(nearest, everyone), everyone)
    follows = ~mutual & mutual[nearest] & (closeness >= _PLAINLY_ALIKE * least)
    into[follows] = into[nearest[follows]]
    if (into == everyone).all():
        return None
    return np.unique(into, return_inverse=True)[1]
