"""What one task does in a round of h-index iteration.

A shard is the home of a range of item ids, and has a copy of each group of those items. Its groups
are written once and mapped into memory, so a round reads only those near a change. Its bounds are
written anew in each round that touches it. A task's result depends only on those files and on its
mail, so Spark may run it again anywhere.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.spark.staging import appearing
from nucleid.core.base.arrays import Array
from nucleid.core.iterative.shard import (
    UNBOUNDED,
    Shard,
    Standing,
    audiences,
    build_shard,
    settle,
    standing_at,
)

DRIVER: Final = -1
"""The address of a report."""

Mail = Iterable[tuple[int, Any]]
"""Pairs of an address and a content. Between shards that is an array of rows (id, new bound)."""


class Band(NamedTuple):
    """The bounds that may still fall: those above `floor` and up to `ceiling`.

    If the news in the mail is of falls from at most `ceiling` to at least `floor`, then higher
    items have lost no support, and lower ones can lose none.
    """

    floor: int
    ceiling: int

    def holds(self, bounds: Array) -> Array:
        return (self.floor < bounds) & (bounds <= self.ceiling)


class Report(NamedTuple):
    shard: int
    fallen: int
    band: Band
    bounds: Array
    weights: Array
    """For each of the distinct `bounds`, how many memberships the items there have."""


@dataclass(frozen=True)
class Shards:
    folder: Path
    cuts: Array
    """The least id of each shard but the first."""
    group_size: int
    saved_in: Mapping[int, int]
    """The last round that touched each shard."""
    round: int = 1

    def __len__(self) -> int:
        return len(self.cuts) + 1

    def standing_file(self, number: int, round: int) -> Path:
        return self.folder / str(number) / f"round-{round}.npz"

    def deal(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """Parcel up groups for the homes of their members."""
        for batch in batches:
            groups = np.column_stack([column.to_numpy() for column in batch.columns])
            homes = np.sort(self._homes(groups), axis=1)
            rows, sides = np.nonzero(np.diff(homes, axis=1, prepend=-1))
            parcels = dict(_addressed(homes[rows, sides], groups[rows]))
            contents = pa.array([parcel.tobytes() for parcel in parcels.values()], pa.binary())
            yield pa.record_batch({"shard": pa.array(list(parcels), pa.int32()), "rows": contents})

    def begin(self, number: int, parcels: Mail) -> Mail:
        groups = np.frombuffer(b"".join(parcel for _, parcel in parcels), np.int64)
        groups = groups.reshape(-1, self.group_size)
        # Two attempts must write the same files, whatever the order. Two members name a group.
        shard = build_shard(groups[np.lexsort(groups.T[:2])])
        for name, array in shard._asdict().items():
            with appearing(self.folder / str(number) / f"{name}.npy") as draft:
                np.save(draft, array)
        own = self._homes(shard.ids) == number
        standing = standing_at(own, np.where(own, np.diff(shard.starts), UNBOUNDED))
        settle(shard, standing, *_news(shard, []))
        return self._announce(number, shard, standing, np.full(len(own), UNBOUNDED))

    def advance(self, number: int, mail: Mail) -> Mail:
        if not (mail := list(mail)):
            return []
        shard, standing = self._load(number)
        before = standing.bounds.copy()
        settle(shard, standing, *_news(shard, mail))
        return self._announce(number, shard, standing, before)

    def remainder(self, band: Band, number: int, mail: Mail) -> Iterator[tuple[Array, Array]]:
        """The ids and bounds of the groups whose first member within the band is at home here."""
        shard, (own, bounds, _) = self._load(number)
        fallen, new_bounds = _news(shard, mail)
        bounds[fallen] = new_bounds
        unsure = band.holds(bounds)
        groups = shard.groups[(unsure & own)[shard.groups].any(axis=1)]
        groups = groups[own[groups[np.arange(len(groups)), unsure[groups].argmax(axis=1)]]]
        yield shard.ids[groups], bounds[groups]

    def finish(self, band: Band, remainders: Iterable[tuple[Array, Array]]) -> Mail:
        """Settle all that is left as one shard, and tell each item's home."""
        ids, member_bounds = map(np.concatenate, zip(*remainders, strict=True))
        shard = build_shard(ids)
        bounds = np.empty(len(shard.ids), np.int32)
        bounds[shard.groups] = member_bounds
        standing = standing_at(band.holds(bounds), bounds)
        settle(shard, standing, *_news(shard, []))
        news = np.column_stack([shard.ids, standing.bounds])[standing.bounds < bounds]
        return _addressed(self._homes(news[:, 0]), news)

    def write_numbers(self, number: int, mail: Mail) -> Mail:
        shard, (own, bounds, _) = self._load(number)
        fallen, new_bounds = _news(shard, mail)
        bounds[fallen] = new_bounds
        with appearing(self.folder / "numbers" / f"{number}.parquet") as draft:
            pq.write_table(pa.table({"id": shard.ids[own], "kappa": bounds[own]}), draft)
        return []

    def _homes(self, ids: Array) -> Array:
        return np.searchsorted(self.cuts, ids, side="right")

    def _load(self, number: int) -> tuple[Shard, Standing]:
        files = (self.folder / str(number) / f"{name}.npy" for name in Shard._fields)
        shard = Shard(*(np.asarray(np.load(file, mmap_mode="c")) for file in files))
        with np.load(self.standing_file(number, self.saved_in[number])) as saved:
            return shard, Standing(**saved)

    def _announce(self, number: int, shard: Shard, standing: Standing, before: Array) -> Mail:
        with appearing(self.standing_file(number, self.round)) as draft:
            np.savez(draft, **standing._asdict())
        own, bounds, _ = standing
        fallen = np.flatnonzero(own & (bounds < before))
        told, homes = audiences(shard, fallen, self._homes(shard.ids), len(self)).T
        yield from _addressed(homes, np.column_stack([shard.ids[told], bounds[told]]))
        band = Band(int(bounds[told].min(initial=UNBOUNDED)), int(before[told].max(initial=0)))
        distinct, places = np.unique(bounds[own], return_inverse=True)
        weights = np.bincount(places, np.diff(shard.starts)[own])
        yield DRIVER, Report(number, len(fallen), band, distinct, weights)


def _news(shard: Shard, mail: Mail) -> tuple[Array, Array]:
    rows = np.concatenate([np.empty((0, 2), np.int64), *(content for _, content in mail)])
    return np.searchsorted(shard.ids, rows[:, 0]), rows[:, 1]


def _addressed(homes: Array, rows: Array) -> Mail:
    order = np.argsort(homes, kind="stable")
    addresses, starts = np.unique(homes[order], return_index=True)
    return zip(addresses.tolist(), np.split(rows[order], starts)[1:], strict=True)
