"""The few operations on sparse matrices that stories of every kind need."""

from typing import Any

import numpy as np

from nucleid.core.base.arrays import Array

Sparse = Any
"""A `scipy.sparse.csr_array`, which has no type stubs."""


def sparse(content: object, shape: tuple[int, ...] | None = None) -> Sparse:
    from scipy.sparse import csr_array  # It slows a start, and most graphs never need it.

    return csr_array(content, shape)


def membership(labels: Array, count: int) -> Sparse:
    """A row for each label, with 1 at each item that has it. A negative label is none."""
    items = np.flatnonzero(labels >= 0)
    ones = np.ones(len(items), np.float32)
    return sparse(
        (ones, (labels[items].astype(np.int32), items.astype(np.int32))), (count, len(labels))
    )


def squared_lengths(rows: Sparse) -> Array:
    owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    return np.bincount(owners, rows.data.astype(np.float64) ** 2, rows.shape[0])
