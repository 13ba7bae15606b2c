"""Mends the clusters by what their posts mean, for posts that say one thing in different words.

    cut the largest clusters into pieces, by folding with more care
    let the model read a sample of each piece
    fold the pieces that are alike, by meaning and by terms together
    let the model read the wordings that their terms leave in doubt, and place those likewise

A model reads only some hundreds of posts a second, hence the samples. Terms count beside meaning
because a model finds all posts alike that are in a language that it does not know.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.stories.matrices import Sparse, membership, squared_lengths
from nucleid.core.stories.talk.clustering import Clusters, Likeness, cluster, join, kept, scales_of

Embedder = Callable[[Sequence[str]], Array]
"""From texts to vectors of length 1."""

Reader = Callable[[Array], Array]
"""From wordings to such vectors."""

_MOST_CLUSTERS: Final = 200
_MOST_PIECES: Final = 600
_MOST_IN_DOUBT: Final = 2000


@dataclass(frozen=True)
class Nearness:
    to_be_a_piece: float = 0.25
    sample: int = 16
    sure: float = 0.15
    """A wording that fits its cluster this well by its terms is not read."""
    terms: float = 4.0
    """What likeness by terms counts, beside likeness by meaning, whose range is that much wider."""
    to_fold: float = 0.65
    to_join: float = 0.55


def cluster_by_meaning(
    vectors: Sparse, seeds: Sparse, read: Reader, likeness: Likeness, near: Nearness
) -> Clusters:
    whole = cluster(vectors, seeds, likeness)
    fine = cluster(vectors, seeds, replace(likeness, to_fold=near.to_be_a_piece))
    unread = (whole.labels != NONE) & ~_among_largest(whole.labels, _MOST_CLUSTERS)
    labels = np.where(unread, NONE, fine.labels)
    pieces = kept(np.where(_among_largest(labels, _MOST_PIECES), labels, NONE), fine.fits)
    if not pieces.size:
        return whole

    # Wordings are in the order of their hashes. So the first few are a fair sample, and mostly the
    # same as at the last snapshot, whose vectors are remembered.
    members = membership(pieces.labels, pieces.size)
    samples = (members.indices[start:end][: near.sample] for start, end in pairwise(members.indptr))
    sizes = np.diff(members.indptr).astype(np.float64)
    meanings = np.array([read(sample).mean(axis=0) for sample in samples]) * sizes[:, None]
    folds = _fold(meanings, members @ vectors, sizes, near)
    count = int(folds.max()) + 1
    meanings = membership(folds, count) @ meanings

    others = kept(np.where(unread, whole.labels, NONE), whole.fits).labels
    own = np.where(unread, others + count, np.append(folds, NONE)[pieces.labels])
    sums = membership(own, int(own.max()) + 1) @ vectors
    labels, fits = join(vectors, sums, own, likeness)
    doubtful = np.flatnonzero((fits < near.sure) & (labels < count))[:_MOST_IN_DOUBT]
    if len(doubtful):
        is_own = own[doubtful, None] == np.arange(count)
        dots = (vectors[doubtful] @ sums[:count].T).toarray() - is_own
        squares = squared_lengths(sums[:count]) + likeness.doubt - is_own * (2 * dots + 1)
        by_terms = dots / np.sqrt(squares.clip(1))
        by_meaning = read(doubtful) @ meanings.T / np.linalg.norm(meanings, axis=1)
        alike = by_meaning + near.terms * by_terms
        best = alike.argmax(axis=1)
        labels[doubtful] = np.where(alike.max(axis=1) >= near.to_join, best, NONE)
        fits[doubtful] = by_terms[np.arange(len(best)), best].clip(0)
    return kept(labels, fits)


def _among_largest(labels: Array, most: int) -> Array:
    sizes = np.bincount(labels[labels != NONE])
    return np.isin(labels, np.argsort(-sizes, kind="stable")[:most])


def _fold(meanings: Array, sums: Sparse, sizes: Array, near: Nearness) -> Array:
    """The new label of each piece. They are few, so the closest two fold, one pair at a time."""
    dots = np.array([meanings @ meanings.T, (sums @ sums.T).toarray()], np.float64)
    weights, folds = np.array([[1], [near.terms]]), np.arange(len(sizes))
    scales = scales_of(sizes, dots.diagonal(axis1=1, axis2=2))
    alike = (dots * scales[:, None, :] * (weights * scales)[:, :, None]).sum(axis=0)
    np.fill_diagonal(alike, 0)
    while alike.max() >= near.to_fold:
        a, b = divmod(int(alike.argmax()), len(sizes))
        dots[:, a] += dots[:, b]
        dots[:, :, a] += dots[:, :, b]
        sizes[a] += sizes[b]
        folds[folds == b] = a
        scales[:, a], scales[:, b] = scales_of(sizes[a], dots[:, a, a]), 0
        alike[a] = alike[:, a] = (weights * dots[:, a] * scales * scales[:, [a]]).sum(axis=0)
        alike[b] = alike[:, b] = alike[a, a] = 0
    return np.unique(folds, return_inverse=True)[1]
