"""The tables `vertices`, `edges` and `triangles`, which hold the core, truss and nucleus numbers.
Other analyses add columns to the first two.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from nucleid.connectors.analyses.draft import Draft
from nucleid.core.frozen.graph import blocks


def add_numbers(draft: Draft) -> None:
    add_vertices_and_edges(draft)
    add_triangles(draft)


def add_vertices_and_edges(draft: Draft) -> None:
    """`lambda_lower` is what a single triangle proves, until witnesses replace it."""
    frozen, numbers = draft.frozen, draft.frozen.numbers
    vertices, edges = len(frozen.names), len(frozen.edges)
    draft.tables["vertices"] = pa.table(
        {
            "id": draft.ids(np.arange(vertices)),
            "degree": np.bincount(frozen.edges.ravel(), minlength=vertices),
            "core": numbers.get(1, pa.nulls(vertices, pa.int32())),
        }
    )
    unknown = triangles = pa.nulls(edges, pa.int32())
    if frozen.triangles is not None:
        triangles = frozen.lean.triangle_counts.copy()
    draft.tables["edges"] = pa.table(
        {
            "u": draft.ids(frozen.edges[:, 0]),
            "v": draft.ids(frozen.edges[:, 1]),
            "triangles": triangles,
            "truss": numbers[2] + 2 if 2 in numbers else unknown,
            "lambda_lower": np.minimum(numbers[2], 1) if 2 in numbers else unknown,
            "lambda_upper": numbers.get(2, unknown),
        }
    )


def add_triangles(draft: Draft) -> None:
    if 3 in draft.frozen.numbers:
        draft.tables["triangles"] = pa.Table.from_batches(triangle_rows(draft))


def triangle_rows(draft: Draft) -> Iterator[pa.RecordBatch]:
    """A block at a time, so that the largest table need never be whole in memory."""
    numbers = draft.frozen.numbers[3]
    for rows in blocks(len(numbers)):
        corners = map(draft.ids, draft.frozen.clique_vertices(3, rows).T)
        yield pa.record_batch([*corners, numbers[rows]], ["u", "v", "w", "nucleus"])
