"""Builds the tables `vertices`, `edges` and `triangles` on Spark, from the cliques and their
numbers κ, with the columns that a local snapshot has.
"""

from collections.abc import Mapping
from typing import Final

from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from nucleid.connectors.spark.cliques import Cliques, with_face

_NULL: Final = "cast(null as int)"


def number_tables(cliques: Cliques, numbers: Mapping[int, DataFrame]) -> dict[str, DataFrame]:
    """`numbers` has each maintained r."""
    vertices = _with_kappa(cliques.tables[1], numbers.get(1))
    edges = _with_kappa(_with_triangles(cliques), numbers.get(2))
    tables = {
        "vertices": vertices.selectExpr("name as id", "degree", "kappa as core"),
        "edges": edges.selectExpr(
            "u",
            "v",
            "triangles",
            "kappa + 2 as truss",
            "cast(kappa > 0 as int) as lambda_lower",  # What a single triangle proves.
            "kappa as lambda_upper",
        ),
    }
    if 3 in numbers:
        triangles = _with_kappa(cliques.tables[3], numbers[3])
        triangles = with_face(triangles, 1, cliques.tables[2], a="u", b="v")
        triangles = with_face(triangles, 2, cliques.tables[2], c="u", d="v")
        corners = sql.sort_array(sql.array_distinct(sql.array(*"abcd")))
        named = (corners[place].alias(name) for place, name in enumerate("uvw"))
        tables["triangles"] = triangles.select(*named, sql.col("kappa").alias("nucleus"))
    return tables


def _with_kappa(items: DataFrame, numbers: DataFrame | None) -> DataFrame:
    if numbers is None:
        return items.withColumn("kappa", sql.expr(_NULL))
    return items.join(numbers, "id", "left").fillna(0, "kappa")


def _with_triangles(cliques: Cliques) -> DataFrame:
    if 3 not in cliques.tables:
        return cliques.tables[2].withColumn("triangles", sql.expr(_NULL))
    sides = cliques.tables[3].selectExpr("explode(array(face0, face1, face2)) as id")
    counts = sides.groupBy("id").agg(sql.count("*").cast("int").alias("triangles"))
    return cliques.tables[2].join(counts, "id", "left").fillna(0, "triangles")
