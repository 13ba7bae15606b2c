"""Turns one file into one snapshot on Spark, for a graph that is too large for one machine.

This process streams text to the executors, and no more.
"""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Final

from nucleid.connectors.errors import UserError
from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.reader.times import moment_of
from nucleid.connectors.snapshots import Facts, Snapshot, SnapshotStore
from nucleid.connectors.snapshots.location import Location
from nucleid.connectors.source import Batch, Position
from nucleid.connectors.spark.decomposition import Plan, decompose_staged
from nucleid.connectors.spark.parquet_input import parquet_files, row_groups, stage_on_executors
from nucleid.connectors.spark.session import Workspace, on_one_machine, spark_session
from nucleid.connectors.spark.staging import Tally, stage
from nucleid.daemon.batch.decompose import checked_batches
from nucleid.daemon.building.plan import SnapshotPlan
from nucleid.daemon.runtime.format_watch import FormatWatch
from nucleid.daemon.runtime.logs import RejectLog
from nucleid.daemon.runtime.memory import MemoryBudget
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Cluster, Contents, Graph
from nucleid.daemon.settings.sources import file_source
from nucleid.daemon.settings.units import microseconds

log = logging.getLogger(__name__)

_FOREST_MEMORY: Final = 10**9
# Bytes for a vertex, an edge and a triangle, by rank. They decide which forests a budget buys, so
# they do not follow the daemon's estimate.
_FOREST_BYTES: Final = {1: (400, 290, 0), 2: (400, 450, 200), 3: (400, 450, 330)}
_SCRATCH_SETTING: Final = "spark.checkpoint.dir"
_SCRATCH_PREFIX: Final = "spark-scratch-"


def _plan_for(graph: Graph, contents: Contents, forest_memory: int) -> Plan:
    """Raises `UserError` for contents that Spark cannot give."""
    if set(contents.analyses or ()) - {"none"}:
        raise UserError("--analyses need the whole graph in memory: drop them or --engine spark")
    if graph.max_memory is not None:
        raise UserError(
            "--max-memory cannot limit Spark: use --forest-memory, "
            "and --spark-conf spark.executor.memory=SIZE"
        )
    SnapshotPlan(graph.maintain, contents)  # It refuses a pair whose numbers are not maintained.
    for r, s in contents.pair:
        if s > r + 1:
            raise UserError(f"--engine spark has no --pair {r},{s}: choose from 1,2 2,3 3,4")
    forest_ranks = tuple(sorted({r for r, _ in contents.pair})) or graph.maintain

    def fits(vertices: int, edges: int, triangles: int) -> bool:
        per_vertex, per_edge, per_triangle = _FOREST_BYTES[max(forest_ranks)]
        return vertices * per_vertex + edges * per_edge + triangles * per_triangle <= forest_memory

    return Plan(graph.maintain, forest_ranks, fits, microseconds(graph.window), graph.min_count)


def decompose_on_spark(
    file: str, out: str, graph: Graph, reading: Reading, contents: Contents, cluster: Cluster
) -> Snapshot:
    budget = _FOREST_MEMORY if cluster.forest_memory is None else cluster.forest_memory
    plan, conf = _plan_for(graph, contents, budget), dict(cluster.spark_conf)
    master = cluster.master or conf.get("spark.master", "local[*]")
    options = replace(reading.decode_options(graph.window, within=graph.within), posts=False)
    store = SnapshotStore(out)
    files = [] if file == "-" else parquet_files(file, options)
    groups = row_groups(files, options)
    with _scratch(out, master, conf) as scratch:
        # Before Spark starts, so that a mistake in the text is reported at once.
        staged = None if files else _stage_text(file, options, graph, scratch)
        with spark_session(master, conf) as spark:
            space = Workspace(spark, scratch)
            tally, origin = staged or _judged(stage_on_executors(space, groups), file)
            return decompose_staged(space, tally, plan, store, origin)


def _stage_text(
    file: str, options: DecodeOptions, graph: Graph, scratch: Path
) -> tuple[Tally, Facts]:
    source, memory = file_source(file, options), MemoryBudget(None, graph.maintain)
    position: Position = {}

    def batches() -> Iterator[Batch]:
        nonlocal position
        source.open(None)
        for batch in checked_batches(source, memory):
            position = batch.position
            yield batch

    with memory.explained(), closing(source):
        tally = stage(batches(), scratch)
    watermark = moment_of(tally.watermark)
    return tally, Facts(source=source.identity, position=position, watermark=watermark)


def _judged(tally: Tally, file: str) -> tuple[Tally, Facts]:
    """Treat the executors' rejects as if they had been met here."""
    RejectLog().add(tally.first_rejects)
    if unlogged := tally.rejected - len(tally.first_rejects):
        log.warning("rejected %s more records, too many to log", f"{unlogged:,}")
    format_watch = FormatWatch()
    format_watch.add(tally.records, tally.first_rejects)
    format_watch.check_at_end(tally.records, tally.rejected)
    source = str(Location.parse(file)) if "://" in file else f"file:{Path(file).resolve()}"
    position = {"rows": tally.records}
    return tally, Facts(source=source, position=position, watermark=moment_of(tally.watermark))


@contextmanager
def _scratch(out: str, master: str, conf: Mapping[str, str]) -> Iterator[Path]:
    parent = conf.get(_SCRATCH_SETTING)
    if parent is None and "://" not in out:
        parent = out
        for abandoned in Path(out).glob(f"{_SCRATCH_PREFIX}*"):  # The caller holds the lock.
            shutil.rmtree(abandoned)
    elif "://" in (parent or "") or not (parent or on_one_machine(master)):
        raise UserError(
            "Spark needs a folder that every machine mounts at the same path: "
            f"name it with --spark-conf {_SCRATCH_SETTING}=DIR"
        )
    with tempfile.TemporaryDirectory(
        prefix=_SCRATCH_PREFIX, dir=parent, ignore_cleanup_errors=True
    ) as name:
        if parent is not None:
            shutil.copymode(parent, name)  # Executors may run as another user.
        yield Path(name).resolve()
