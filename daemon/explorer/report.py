"""The explorer as one file, which carries a bounded part of a snapshot in place of a server."""

from pathlib import Path
from typing import Final

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nucleid.connectors.errors import kind_of
from nucleid.connectors.snapshots import Snapshot
from nucleid.connectors.snapshots.queries import tool_queries
from nucleid.connectors.snapshots.queries.stories import find_ended, find_stories
from nucleid.daemon.explorer.indexes import ranked_vertices
from nucleid.daemon.explorer.overview import overview
from nucleid.daemon.explorer.page import render_page
from nucleid.daemon.explorer.stories import MAX_STORIES, Json, post_page, record_of
from nucleid.daemon.explorer.subgraphs import MAX_DRAWN, MAX_LISTED, MAX_MATCHES, graph_of

MAX_VERTICES: Final = 20_000
MAX_EDGES: Final = 400_000
MAX_BUCKETS: Final = 20_000


def write_report(snapshot: Snapshot, path: Path, title: str) -> None:
    buckets = []
    if "cohesion" in snapshot.manifest.analyses:
        buckets = tool_queries.downsampled(tool_queries.cohesion(snapshot)[1], MAX_BUCKETS)
        buckets = buckets.drop(["mean"]).to_pylist()
    report = {
        "title": title.encode(errors="replace").decode(),
        "overview": overview(snapshot),
        "buckets": buckets,
        "stories": _stories(snapshot) if "stories" in snapshot.manifest.tables else {},
        "graph": graph_of(snapshot, _vertices_that_fit(snapshot)),
        "most": {"drawn": MAX_DRAWN, "listed": MAX_LISTED, "matches": MAX_MATCHES},
    }
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(render_page(report), "utf-8")
    except OSError as error:
        raise kind_of(error)(
            f"the snapshot is saved, but cannot write {path} ({error.strerror}): "
            "give --report a writable file"
        ) from None


def _stories(snapshot: Snapshot) -> dict[int, Json]:
    """Each with the first page of its most typical posts."""
    found = {row["id"]: record_of(row) for row in find_ended(snapshot).to_pylist()}
    for row in find_stories(snapshot)[:MAX_STORIES].to_pylist():
        found[row["id"]] = record_of(row) | {"posts": post_page(snapshot, row["id"], "typical")}
    return found


def _vertices_that_fit(snapshot: Snapshot) -> pa.Table:
    """As many of the highest cores as the bounds allow, with every edge between them."""
    vertices = ranked_vertices(snapshot)[:MAX_VERTICES]
    edges = snapshot.induced(vertices["id"].to_pylist()).edges
    later_end = np.maximum(*(np.asarray(pc.index_in(edges[end], vertices["id"])) for end in "uv"))
    edges_so_far = np.cumsum(np.bincount(later_end, minlength=vertices.num_rows))
    return vertices[: int(np.searchsorted(edges_so_far, MAX_EDGES, side="right"))]
