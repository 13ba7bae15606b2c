"""Works out on Spark which edges the events leave, after removals, the window and the minimum
count. It is the counterpart of `core.stream.window`.
"""

from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from nucleid.connectors.spark.session import Workspace
from nucleid.connectors.spark.staging import EVENT_COLUMNS, EVENTS, Tally
from nucleid.core.base.events import ADD, REMOVE, REMOVE_ALL, REMOVE_DIRECTED, REMOVE_VERTEX


class Presence(NamedTuple):
    edges: DataFrame
    """Distinct names u < v."""
    outcomes: dict[str, int]
    """Only those that do not depend on the order of events."""


def present_edges(space: Workspace, tally: Tally, width: int, min_count: int) -> Presence:
    """`width` is the window in microseconds, or 0."""
    events = space.read(EVENTS, EVENT_COLUMNS).withColumns(
        {
            "falls": sql.col("u") > sql.col("v"),
            "u": sql.least("u", "v"),
            "v": sql.greatest("u", "v"),
        }
    )
    sightings = events.where(f"op = {ADD} and u != v")
    if width:
        sightings = sightings.where(sql.col("time") > tally.watermark - width)
    if tally.removals:
        sightings = _since(sightings, events.where(f"op = {REMOVE}"), "u", "v")
        sightings = _since(sightings, events.where(f"op = {REMOVE_DIRECTED}"), "u", "v", "falls")
    if tally.vertex_removals:
        if cleared := events.where(f"op = {REMOVE_ALL}").agg(sql.max("serial")).first()[0]:
            sightings = sightings.where(sql.col("serial") > cleared)
        for end in "uv":
            sightings = _since(sightings, events.where(f"op = {REMOVE_VERTEX}"), end)
    pairs = space.keep("pairs", sightings.groupBy("u", "v").agg(sql.count("*").alias("seen")))
    if width or tally.removals or tally.vertex_removals:
        loops = events.where(f"op not in ({REMOVE_VERTEX}, {REMOVE_ALL}) and u = v")
        outcomes = {"self_loop": loops.count()}
    else:
        outcomes = _outcomes_of_adding(pairs, tally.events, min_count)
    edges = pairs.where(f"seen >= {min_count}").select("u", "v")
    return Presence(edges, outcomes | {"vertex_removed": tally.vertex_removals})


def _since(sightings: DataFrame, removals: DataFrame, *keys: str) -> DataFrame:
    last = removals.groupBy(*keys).agg(sql.max("serial").alias("removed"))
    joined = sightings.join(last, list(keys), "left")
    return joined.where("removed is null or serial > removed").drop("removed")


def _outcomes_of_adding(pairs: DataFrame, events: int, min_count: int) -> dict[str, int]:
    totals = pairs.selectExpr(
        f"count_if(seen >= {min_count}) as added",
        f"sum(greatest(seen - {min_count}, 0)) as duplicate",
        f"sum(least(seen, {min_count - 1})) as pending",
    ).first()
    outcomes = {name: total or 0 for name, total in totals.asDict().items()}
    outcomes["self_loop"] = events - sum(outcomes.values())
    return outcomes | {"late": 0, "removed": 0, "absent": 0}
