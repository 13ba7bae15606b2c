"""Computes the exact numbers κ on Spark, by lowering upper bounds in rounds.

The items (vertices, edges or triangles) are split into *shards*. A *group* is a clique of one more
vertex, and *mail* is the news that another shard's bounds have fallen.

In a round, each shard that has mail iterates until it is stable, and mails its fallen bounds to the
shards that share a group with them. Once the items that may still fall fit one task, it finishes
them, however long their chains. The driver sees only a short report from each shard.
"""

import logging
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Final, NamedTuple

import numpy as np
from pyspark import RDD, StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from nucleid.connectors.spark.session import Workspace
from nucleid.connectors.spark.shards import DRIVER, Band, Report, Shards
from nucleid.core.base.arrays import Array

log = logging.getLogger(__name__)

_NUMBERS: Final = "id long, kappa int"
_SAMPLES_IN_A_SHARD: Final = 1000


@dataclass(frozen=True)
class Sizes:
    """In memberships: a group has one for each of its members."""

    shard: int = 4_000_000
    remainder: int = 4_000_000


class Solution(NamedTuple):
    numbers: DataFrame
    """`id` and `kappa`, for the items that are in any group."""
    rounds: int


def solve(space: Workspace, name: str, groups: DataFrame, count: int, sizes: Sizes) -> Solution:
    if not count:
        return Solution(space.spark.range(0).selectExpr("id", "0 as kappa"), 0)
    context, size = space.spark.sparkContext, len(groups.columns)
    context.setCheckpointDir(f"file:{space.folder / name / 'mail'}")
    wanted = max(-(-count * size // sizes.shard), context.defaultParallelism)
    shards = Shards(space.folder / name, _cuts(groups, count, wanted), size, saved_in={})
    parcels = groups.mapInArrow(shards.deal, "shard int, rows binary").rdd.map(tuple)
    sent = _delivered(parcels, shards).mapPartitionsWithIndex(shards.begin)
    latest: dict[int, Report] = {}
    spent = None
    while True:
        reports = _run(sent)
        latest |= {report.shard: report for report in reports}
        shards = _after_round(shards, reports)
        if spent is not None:
            _discard(spent)
        band = Band(min(r.band.floor for r in reports), max(r.band.ceiling for r in reports))
        unsure = int(sum(r.weights[band.holds(r.bounds)].sum() for r in latest.values()))
        log.info(
            "%s, round %d: %s bounds fell in %d of %d shards; %.1f%% of the work is still open",
            *(name, shards.round, f"{sum(r.fallen for r in reports):,}", len(reports), len(shards)),
            100 * unsure / (count * size),
        )
        mail = _delivered(sent.filter(lambda letter: letter[0] != DRIVER), shards)
        if unsure <= sizes.remainder:
            break
        shards = replace(shards, round=shards.round + 1)
        spent, sent = sent, mail.mapPartitionsWithIndex(shards.advance)
    if unsure:
        log.info("%s: finishing the remainder in one task", name)
        remainder = mail.mapPartitionsWithIndex(partial(shards.remainder, band))
        gathered = remainder.keyBy(lambda _: 0).partitionBy(1).values()
        mail = _delivered(gathered.mapPartitions(partial(shards.finish, band)), shards)
    mail.mapPartitionsWithIndex(shards.write_numbers).count()
    _discard(sent)
    return Solution(space.read(f"{name}/numbers", _NUMBERS), shards.round)


def _cuts(groups: DataFrame, count: int, shards: int) -> Array:
    """Ranges of ids with about equal memberships, so a hub has few items beside it."""
    sample = groups.sample(min(_SAMPLES_IN_A_SHARD * shards / count, 1.0), seed=0)
    members = sample.select(sql.explode(sql.array(*groups.columns)).alias("id"))
    shares = [number / shards for number in range(1, shards)]
    cuts = members.approxQuantile("id", shares, 0.05 / shards) if shares else []
    return np.unique(np.array(cuts, np.int64))


def _delivered(mail: RDD, shards: Shards) -> RDD:
    return mail.partitionBy(len(shards), int)


def _run(sent: RDD) -> list[Report]:
    """The checkpoint cuts the lineage, so a lost executor costs one round at most."""
    sent.persist(StorageLevel.MEMORY_AND_DISK).checkpoint()
    return list(sent.filter(lambda letter: letter[0] == DRIVER).values().collect())


def _after_round(shards: Shards, reports: Iterable[Report]) -> Shards:
    saved_in = dict(shards.saved_in)
    for report in reports:
        if report.shard in saved_in:
            shards.standing_file(report.shard, saved_in[report.shard]).unlink()
        saved_in[report.shard] = shards.round
    return replace(shards, saved_in=saved_in)


def _discard(sent: RDD) -> None:
    shutil.rmtree(sent.unpersist().getCheckpointFile().removeprefix("file:"), ignore_errors=True)
