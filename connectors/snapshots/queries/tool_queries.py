"""Answers queries about a snapshot's further analyses: levels, densest sets, cliques, bounds and
the cohesion plot. What a query reads is kept for as long as its snapshot lives.
"""

from typing import Any, Final, Literal
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.snapshots.errors import NotFoundError
from nucleid.connectors.snapshots.queries.reader import Snapshot

BoundName = Literal["core", "truss", "nucleus", "tridn", "bitridn", "streamdn"]

_DENSEST: Final = {2: "densest", 3: "densest-triangles", 4: "densest-4-cliques"}
_H_INDEX: Final = {"core": "vertices", "truss": "edges", "nucleus": "triangles"}
_KEYS: Final = {"vertices": ["id"], "edges": ["u", "v"], "triangles": ["u", "v", "w"]}

_loaded: WeakKeyDictionary[Snapshot, dict[tuple[str, ...], pa.Table]] = WeakKeyDictionary()

Found = tuple[dict[str, Any], pa.Table]
"""The analysis's entry in the manifest, and the rows asked for."""


def levels(snapshot: Snapshot, vertex: str | None = None) -> Found:
    facts, rows = _facts(snapshot, "levels"), kept_table(snapshot, "levels")
    if vertex is None:
        return facts, rows
    vertices = kept_table(snapshot, "vertices", "id", "level")
    return facts, rows.slice(vertices["level"][_row_of(snapshot, vertices, vertex)].as_py(), 1)


def level_vertices(snapshot: Snapshot, level: int, *, nested: bool = False) -> Found:
    """With `nested`, the denser levels too, which makes a locally dense subgraph."""
    facts, rows = levels(snapshot)
    if not 0 <= level < rows.num_rows:
        raise NotFoundError(f"level {level} not found in snapshot {snapshot.id}")
    vertices = kept_table(snapshot, "vertices", "id", "level")
    return facts, vertices.filter((pc.less_equal if nested else pc.equal)(vertices["level"], level))


def densest(snapshot: Snapshot) -> Found:
    return _facts(snapshot, "densest"), kept_table(snapshot, "densest").drop_columns("vertices")


def densest_vertices(snapshot: Snapshot, clique_size: int) -> Found:
    facts = _facts(snapshot, "densest", str(clique_size), cure=_DENSEST[clique_size])
    sets = _of_size(kept_table(snapshot, "densest"), clique_size)
    return facts, pa.table({"id": pc.list_flatten(sets["vertices"])})


def degeneracy_order(snapshot: Snapshot) -> Found:
    facts = _facts(snapshot, "degeneracy")
    vertices = kept_table(snapshot, "vertices", "id", "degeneracy_order", by="degeneracy_order")
    return facts, vertices.rename_columns(["id", "position"])


def cliques(snapshot: Snapshot, k: int) -> Found:
    facts = _facts(snapshot, "cliques", str(k), cure=f"cliques:{k}")
    return facts, _of_size(kept_table(snapshot, "cliques"), k).select(["vertices"])


def bounds(snapshot: Snapshot, name: BoundName, min_value: int = 0) -> Found:
    """What an anytime analysis reached, as the column `value` beside each item's vertices."""
    if table := _H_INDEX.get(name):
        cure = f"h-index with {name} maintained"
        facts, column = _facts(snapshot, "h-index", name, cure=cure), f"{name}_bound"
    else:
        facts, table, column = _facts(snapshot, name), "edges", name
    rows = kept_table(snapshot, table, *_KEYS[table], column).rename_columns(
        [*_KEYS[table], "value"]
    )
    return facts, rows.filter(pc.greater_equal(rows["value"], min_value)) if min_value else rows


def cohesion(
    snapshot: Snapshot, start: int = 0, end: int | None = None, vertex: str | None = None
) -> Found:
    """The positions from `start` up to, but not including, `end`."""
    facts, rows = _facts(snapshot, "cohesion"), kept_table(snapshot, "cohesion")
    end = rows.num_rows if end is None else min(end, rows.num_rows)
    if vertex is not None:
        position = _row_of(snapshot, rows, vertex)
        start, end = max(start, position), min(end, position + 1)
    return facts, rows[min(start, end) : end]


def downsampled(walk: pa.Table, buckets: int) -> pa.Table:
    """Cut rows of `cohesion` into runs of near-equal length. Extremes survive, so peaks do."""
    strengths, buckets = np.asarray(walk["strength"]), min(buckets, walk.num_rows)
    borders = np.arange(buckets + 1) * walk.num_rows // max(buckets, 1)
    starts, lengths = borders[:-1], np.diff(borders)
    highest = np.maximum.reduceat(strengths, starts)
    peaks = np.flatnonzero(strengths == np.repeat(highest, lengths))
    positions = np.asarray(walk["position"].take(starts))
    return pa.table(
        {
            "start": positions,
            "end": positions + lengths,
            "min": np.minimum.reduceat(strengths, starts),
            "max": highest,
            "mean": np.add.reduceat(strengths, starts, dtype=np.int64) / lengths,
            "peak": walk["id"].take(peaks[np.searchsorted(peaks, starts)]),
        }
    )


def _facts(snapshot: Snapshot, *keys: str, cure: str | None = None) -> dict[str, Any]:
    facts = snapshot.manifest.analyses
    for key in keys:
        if key not in facts:
            raise NotFoundError(
                f"{' '.join(keys)} not found in snapshot {snapshot.id}: "
                f"add {cure or key} to --analyses"
            )
        facts = facts[key]
    return facts


def kept_table(snapshot: Snapshot, table: str, *columns: str, by: str | None = None) -> pa.Table:
    loaded, key = _loaded.setdefault(snapshot, {}), (table, *columns)
    if key not in loaded:
        rows = snapshot.table(table, columns or None)
        loaded[key] = (rows.sort_by(by) if by else rows).combine_chunks()
    return loaded[key]


def _of_size(rows: pa.Table, clique_size: int) -> pa.Table:
    start, end = np.searchsorted(rows["clique_size"], [clique_size, clique_size + 1])
    return rows[start:end]


def _row_of(snapshot: Snapshot, rows: pa.Table, vertex: str) -> int:
    if (row := int(pc.index(rows["id"], vertex).as_py())) < 0:
        raise NotFoundError(f"vertex {vertex!r} not found in snapshot {snapshot.id}")
    return row
