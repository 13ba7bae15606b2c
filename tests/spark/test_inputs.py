"""An input means what it means to the local engine."""

import random

import pyarrow as pa
import pyarrow.parquet as pq

from nucleid.connectors.reader.options import DecodeOptions
from nucleid.connectors.spark.parquet_input import parquet_files, row_groups, stage_on_executors
from nucleid.connectors.spark.presence import present_edges
from nucleid.core.base.events import SECOND
from tests.oracle import WindowModel


def staged(space, place, **options):
    options = DecodeOptions(**options)
    return stage_on_executors(space, row_groups(parquet_files(str(place), options), options))


def test_removals_windows_and_counts_hold_across_row_groups_and_files(space, tmp_path):
    rng, model, rows = random.Random(2), WindowModel(width=400, min_count=2), []
    for step in range(1500):
        op = rng.choices(["add", "remove", "remove_vertex"], [90, 9, 1])[0]
        u, v, time = rng.randrange(16), rng.randrange(16), step + rng.randrange(500)
        rows.append({"dst": v, "op": op, "src": u, "time": time})
        model.apply(op, str(u), str(v), time)
    (folder := tmp_path / "parts").mkdir()
    for name, part in (("a", rows[:1400]), ("b", rows[1400:])):
        pq.write_table(pa.Table.from_pylist(part), folder / f"{name}.parquet", row_group_size=90)
    tally = staged(space, folder, needs_time=True)
    edges = present_edges(space, tally, 400 * SECOND, 2).edges
    assert set(map(tuple, edges.collect())) == model.edges() != set()


def test_rejects_duplicates_and_self_loops_in_parquet(space, tmp_path):
    us, vs = ["007", "7", "NA", None, "", "x", "7"], ["7", "007", "null", "a", "b", "x", "007"]
    pq.write_table(pa.table({"u": us, "v": vs}), tmp_path / "edges", row_group_size=2)
    tally = staged(space, tmp_path / "edges")
    assert [reject.where for reject in tally.first_rejects] == ["row 4", "row 5"]
    edges, outcomes = present_edges(space, tally, 0, 1)
    assert sorted(map(tuple, edges.collect())) == [("007", "7"), ("NA", "null")]
    assert (outcomes["added"], outcomes["duplicate"], outcomes["self_loop"]) == (2, 2, 1)


def test_one_direction_and_everything_can_be_removed(space, tmp_path):
    rows = [("add", "x", "y"), ("remove_all", None, None), ("add", "a", "b"), ("add", "b", "a")]
    rows += [("add", "c", "d"), ("remove_directed", "a", "b"), ("remove_directed", "c", "d")]
    table = pa.Table.from_pylist([dict(zip(("op", "u", "v"), row, strict=True)) for row in rows])
    pq.write_table(table, tmp_path / "edges", row_group_size=2)
    edges = present_edges(space, staged(space, tmp_path / "edges"), 0, 1).edges
    assert list(map(tuple, edges.collect())) == [("a", "b")]
