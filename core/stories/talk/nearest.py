"""Finds the clusters nearest to a post, or to another cluster, at a cost that does not grow with
the number of clusters.

In plain steps:

    list, under each feature, the clusters that have it
    for each row, for each of its features, for each cluster listed there:
        add the product of the two weights to that cluster's total
    keep the best totals

A common word is in every cluster, which would make that quadratic. So each list keeps only the
clusters in which its feature weighs the most.
"""

from typing import Final, NamedTuple

import numpy as np

from nucleid.core.base.arrays import NONE, Array
from nucleid.core.base.jit import inline, kernel
from nucleid.core.base.prefetch import prefetch
from nucleid.core.stories.matrices import Sparse

_LISTED: Final = 12
_NEIGHBOURS: Final = 16


class _Rows(NamedTuple):
    starts: Array
    columns: Array
    weights: Array

    @staticmethod
    def of(rows: Sparse) -> "_Rows":
        return _Rows(
            rows.indptr.astype(np.int64),
            rows.indices.astype(np.int32, copy=False),
            rows.data.astype(np.float32, copy=False),
        )


class _Totals(NamedTuple):
    sums: Array
    touched: Array

    @staticmethod
    def over(clusters: int) -> "_Totals":
        return _Totals(np.zeros(clusters, np.float64), np.zeros(clusters + 1, np.int32))


def nearest_clusters(
    rows: Sparse, clusters: Sparse, squares: Array, own: Array
) -> tuple[Array, Array]:
    """For each row, the cluster with the greatest dot product over the root of its `squares`, and
    that quotient. A row is left out of its `own` cluster, which would otherwise always win.
    """
    count = rows.shape[0]
    best, fits = np.full(count, NONE, np.int64), np.zeros(count)
    lists, totals = _shortlists(clusters, squares**-0.5), _Totals.over(len(squares))
    _find_nearest(_Rows.of(rows), lists, totals, squares, own.astype(np.int64), best, fits)
    return best, fits


def near_pairs(clusters: Sparse, scales: Array) -> tuple[Array, Array, Array]:
    """Each cluster, some others, and their dot products: the greatest when scaled by the other."""
    count = len(scales)
    others, scaled = np.full((count, _NEIGHBOURS), NONE, np.int32), np.zeros((count, _NEIGHBOURS))
    lists, totals = _shortlists(clusters, scales), _Totals.over(count)
    _find_neighbours(_Rows.of(clusters), lists, totals, scales, others, scaled)
    found = others != NONE
    return np.nonzero(found)[0], others[found], scaled[found] / scales[others[found]]


def _shortlists(clusters: Sparse, scales: Array) -> _Rows:
    lists = _Rows.of(clusters.tocsc())
    _shorten(lists, scales, np.empty(_LISTED, np.int32), np.empty(_LISTED))
    return lists


@inline
def _offer(items: Array, scores: Array, item: int, score: float) -> None:
    """Keep the best items, highest first. Of equals, the earlier stays."""
    place = len(items) - 1
    if score <= scores[place]:
        return
    while place > 0 and scores[place - 1] < score:
        items[place], scores[place] = items[place - 1], scores[place - 1]
        place -= 1
    items[place], scores[place] = item, score


@kernel
def _shorten(lists: _Rows, scales: Array, kept: Array, scores: Array) -> None:
    end = start = 0
    for feature in range(len(lists.starts) - 1):
        stop, least = lists.starts[feature + 1], 0.0
        if stop - start > len(kept):
            for place in range(len(scores)):
                scores[place] = 0
            for entry in range(start, stop):
                _offer(kept, scores, entry, lists.weights[entry] * scales[lists.columns[entry]])
            least = scores[-1]
        full = end + 2 * len(kept)  # Equals may pass the length, but not without limit.
        for entry in range(start, stop):
            if end < full and lists.weights[entry] * scales[lists.columns[entry]] >= least:
                lists.columns[end], lists.weights[end] = lists.columns[entry], lists.weights[entry]
                end += 1
        start, lists.starts[feature + 1] = stop, end


@inline
def _add_up(rows: _Rows, row: int, lists: _Rows, totals: _Totals, own: int) -> int:
    """Return how many clusters it touched."""
    touched, last = 0, len(rows.columns) - 1
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        prefetch(lists.starts, rows.columns[min(entry + 16, last)])
        soon = lists.starts[rows.columns[min(entry + 8, last)]]
        prefetch(lists.columns, soon)
        prefetch(lists.weights, soon)
        feature, weight = rows.columns[entry], np.float64(rows.weights[entry])
        for listed in range(lists.starts[feature], lists.starts[feature + 1]):
            cluster = lists.columns[listed]
            theirs = lists.weights[listed] - (weight if cluster == own else 0.0)
            if theirs > 1e-6:
                totals.touched[touched] = cluster
                touched += totals.sums[cluster] == 0
                totals.sums[cluster] += weight * theirs
    return touched


@kernel
def _find_nearest(
    rows: _Rows, lists: _Rows, totals: _Totals, squares: Array, own: Array, best: Array, fits: Array
) -> None:
    for row in range(len(best)):
        for cluster in totals.touched[: _add_up(rows, row, lists, totals, own[row])]:
            dot, totals.sums[cluster] = totals.sums[cluster], 0
            square = squares[cluster] - (2 * dot + 1 if cluster == own[row] else 0.0)
            fit = dot / np.sqrt(max(square, 1e-6))
            if fit > fits[row]:
                best[row], fits[row] = cluster, fit


@kernel
def _find_neighbours(
    rows: _Rows, lists: _Rows, totals: _Totals, scales: Array, others: Array, scaled: Array
) -> None:
    for row in range(len(scales)):
        for cluster in totals.touched[: _add_up(rows, row, lists, totals, NONE)]:
            dot, totals.sums[cluster] = totals.sums[cluster], 0
            if cluster != row:
                _offer(others[row], scaled[row], cluster, dot * scales[cluster])
