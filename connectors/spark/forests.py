"""Gives a Spark snapshot the densest parts of its forests.

A forest is built on one machine, so one task builds those of the largest k-core that fits a budget,
with the same code as the daemon.
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Final

import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from nucleid.connectors.analyses.core_forests import forests_of_core, numbered_edges
from nucleid.connectors.snapshots.schema import SCHEMAS
from nucleid.connectors.spark.cliques import Cliques, with_face
from nucleid.connectors.spark.session import Workspace
from nucleid.connectors.spark.staging import appearing

log = logging.getLogger(__name__)

FOREST_TABLES: Final = ("nuclei", "members")

Fits = Callable[[int, int, int], bool]
"""Whether so many vertices, edges and triangles fit the budget."""


def write_forests(
    space: Workspace, cliques: Cliques, cores: DataFrame, ranks: Sequence[int], fits: Fits
) -> dict[str, Any]:
    """Fill a folder for each of `FOREST_TABLES`, and return the facts for the manifest."""
    k, edges = 1, cliques.tables[2]
    if not fits(*(cliques.counts.get(size, 0) for size in (1, 2, 3))):
        edges = space.keep("edge-cores", _with_least(edges, cores).select("id", "u", "v", "kappa"))
        levels = [_by_core(cores), _by_core(edges), Counter[int]()]
        if max(ranks) > 1:
            levels[2] = _by_core(_with_least(cliques.tables[3], edges))
        k = _least_fitting(levels, fits)
        if k > max(levels[0], default=k):
            log.warning("not even the innermost core fits: raise --forest-memory to get forests")
        edges = edges.where(f"kappa >= {k}")
    log.info("building forests from %s", f"the {k}-core" if k > 1 else "the whole graph")
    space.keep("forest-edges", edges.select("u", "v"))
    task = space.spark.sparkContext.parallelize([k], 1).map(partial(_build, space.folder, ranks))
    return dict(task.collect()[0])


def _with_least(cliques: DataFrame, faces: DataFrame) -> DataFrame:
    """Any two faces cover a clique, so the lesser of their cores is the last to hold it."""
    both = with_face(with_face(cliques, 0, faces, one="kappa"), 1, faces, other="kappa")
    return both.withColumn("kappa", sql.least("one", "other"))


def _by_core(rows: DataFrame) -> Counter[int]:
    return Counter(dict(rows.groupBy("kappa").count().collect()))


def _least_fitting(levels: list[Counter[int]], fits: Fits) -> int:
    """One above the highest core, if not even that fits."""
    totals = [0] * len(levels)
    for core in sorted(levels[0], reverse=True):
        totals = [total + level[core] for total, level in zip(totals, levels, strict=True)]
        if not fits(*totals):
            return core + 1
    return 1


def _build(scratch: Path, ranks: Sequence[int], k: int) -> dict[str, Any]:
    draft = forests_of_core(*numbered_edges(pq.read_table(scratch / "forest-edges")), k, ranks)
    for name in FOREST_TABLES:
        with appearing(scratch / name / "all.parquet") as file:
            pq.write_table(draft.tables[name].cast(SCHEMAS[name]), file, compression="zstd")
    return draft.facts
