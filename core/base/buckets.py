"""Groups rows by a small integer key, such as a level, in linear time: a counting sort."""

import numpy as np

from nucleid.core.base.arrays import Array, Id
from nucleid.core.base.id_limits import check_count
from nucleid.core.base.jit import kernel


def starts_of(sizes: Array) -> Array:
    """Where each of these runs starts when they are laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def bucketed(keys: Array, buckets: int) -> tuple[Array, Array]:
    """Return `starts` and `rows`: key b is at `rows[starts[b] : starts[b + 1]]`, which rise."""
    check_count("rows in one analysis", len(keys))
    starts, rows = np.zeros(buckets + 2, np.int64), np.empty(len(keys), Id)
    _distribute(np.require(keys, np.int32, ["C", "W"]), starts, rows)
    return starts[:-1], rows


@kernel
def _distribute(keys: Array, starts: Array, rows: Array) -> None:
    for key in keys:
        starts[key + 2] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for row in range(len(keys)):
        rows[starts[keys[row] + 1]] = row
        starts[keys[row] + 1] += 1
