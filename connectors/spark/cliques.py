"""Listing cliques by joins, each clique once.

Vertex ids rise with degree, and a clique is its vertices in rising order. A clique grows only
towards higher ids, where no vertex has more than √(2m) neighbours, so a hub costs no more than any
other vertex. Column `face{i}` is the id of the clique without its i-th vertex, and `last` is its
highest vertex. The highest face is thus its *stem*: all but `last`.
"""

import logging

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from nucleid.connectors.spark.session import Workspace

log = logging.getLogger(__name__)

_NAMES = {1: "vertices", 2: "edges", 3: "triangles", 4: "4-cliques"}


class Cliques:
    """Tables by clique size. Vertices also have `name` and `degree`, and edges `u` and `v`."""

    def __init__(self, space: Workspace, edges: DataFrame, largest: int) -> None:
        self._space = space
        self.tables: dict[int, DataFrame] = {}
        self.counts: dict[int, int] = {}
        self._keep(1, _vertices(edges))
        self._keep(2, _numbered(_oriented(edges, self.tables[1]), "face1", "last"))
        if largest >= 3:
            self._keep(3, _numbered(_extended(self.tables[2], 2), "face2", "last"))
        if largest >= 4:
            self._keep(4, _extended(self.tables[3], 3).drop("last"))

    def faces(self, size: int) -> DataFrame:
        return self.tables[size].select(*(f"face{i}" for i in range(size)))

    def _keep(self, size: int, rows: DataFrame) -> None:
        self.tables[size] = self._space.keep(f"cliques-{size}", rows)
        self.counts[size] = self.tables[size].count()
        log.info("listed %s %s", f"{self.counts[size]:,}", _NAMES[size])


def with_face(cliques: DataFrame, face: int, faces: DataFrame, **columns: str) -> DataFrame:
    """Add columns of one face's row: `new="old"`."""
    renamed = (sql.col(old).alias(new) for new, old in columns.items())
    return cliques.join(faces.select(sql.col("id").alias(f"face{face}"), *renamed), f"face{face}")


def _numbered(rows: DataFrame, *order: Column | str) -> DataFrame:
    """Ids rise, with gaps. The order has no ties, so a retried task gives the same ones."""
    return rows.orderBy(*order).withColumn("id", sql.monotonically_increasing_id())


def _vertices(edges: DataFrame) -> DataFrame:
    ends = edges.select(sql.explode(sql.array("u", "v")).alias("name"))
    degrees = ends.groupBy("name").agg(sql.count("*").cast("int").alias("degree"))
    # Numbers that are close often name neighbours, and this order keeps them in one shard.
    return _numbered(degrees, "degree", sql.length("name"), "name")


def _oriented(edges: DataFrame, vertices: DataFrame) -> DataFrame:
    for end in "uv":
        edges = edges.join(vertices.selectExpr(f"name as {end}", f"id as {end}_id"), end)
    low, high = "least(u_id, v_id)", "greatest(u_id, v_id)"
    return edges.selectExpr("u", "v", f"{high} as face0", f"{low} as face1", f"{high} as last")


def _extended(cliques: DataFrame, size: int) -> DataFrame:
    """Two cliques on one stem make a larger one if its other faces exist too."""
    stem, others = f"face{size - 1}", range(size - 1)
    lower = cliques.selectExpr(
        f"{stem} as stem",
        "last as below",
        f"id as face{size}",
        *(f"face{i} as stem{i}" for i in others),
    )
    upper = cliques.selectExpr(f"{stem} as stem", "last", f"id as face{size - 1}")
    grown = lower.join(upper, "stem").where("below < last")
    for i in others:
        faces = cliques.selectExpr(f"{stem} as stem{i}", "last", f"id as face{i}")
        grown = grown.join(faces, [f"stem{i}", "last"])
    return grown.select("last", *(f"face{i}" for i in range(size + 1)))
