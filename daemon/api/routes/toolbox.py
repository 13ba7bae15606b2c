"""Routes for a snapshot's further analyses, which are together called the toolbox.

They serve levels, densest sets, cliques, anytime bounds and the cohesion plot.
"""

from typing import Annotated, Any, Generic

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from nucleid.connectors.snapshots.queries import tool_queries
from nucleid.daemon.api.routes.context import MAX_INTEGER, ChosenSnapshot
from nucleid.daemon.api.routes.models import Item, Page
from nucleid.daemon.api.routes.paging import Json, Pager

router = APIRouter(prefix="/v1", tags=["toolbox"])

MAX_BUCKETS = 10_000

Start = Annotated[int, Query(ge=0, le=MAX_INTEGER, description="The first position.")]
End = Annotated[int | None, Query(ge=0, le=MAX_INTEGER, description="The position after the last.")]
OnlyVertex = Annotated[str | None, Query(description="Only the row for this vertex.")]


class Labelled(BaseModel):
    analysis: dict[str, Any] = Field(
        description="Its entry in the manifest: exact or greedy, bound or estimate."
    )


class LabelledPage(Page[Item], Labelled, Generic[Item]):
    pass


class SizedSet(BaseModel):
    size: int
    numerator: int
    denominator: int
    density: float


class Level(SizedSet):
    level: int
    edges: int


class DensestSet(SizedSet):
    clique_size: int
    method: str
    cliques: int


class Member(BaseModel):
    id: str


class LevelMember(Member):
    level: int


class Placed(Member):
    position: int


class Step(Placed):
    strength: int


class Clique(BaseModel):
    vertices: list[str]


class ItemBound(BaseModel):
    """A vertex has `id`; an edge `u` and `v`; a triangle `w` too."""

    id: str | None = None
    u: str | None = None
    v: str | None = None
    w: str | None = None
    value: int


class Bucket(BaseModel):
    start: int
    end: int
    min: int
    max: int
    mean: float
    peak: str = Field(description="The first vertex in it whose strength is `max`.")


class Plot(Labelled):
    snapshot: int
    total: int = Field(description="Positions in the whole plot.")
    items: list[Bucket]


@router.get("/levels", response_model=LabelledPage[Level])
def levels(pager: Pager, vertex: OnlyVertex = None) -> Json:
    """The locally dense levels, densest first."""
    return _page(pager, tool_queries.levels(pager.snapshot, vertex))


@router.get("/levels/{level}/vertices", response_model=LabelledPage[LevelMember])
def level_vertices(
    pager: Pager,
    level: int,
    nested: Annotated[bool, Query(description="Include the denser levels.")] = False,
) -> Json:
    """The vertices of one level."""
    return _page(pager, tool_queries.level_vertices(pager.snapshot, level, nested=nested))


@router.get("/densest", response_model=LabelledPage[DensestSet])
def densest(pager: Pager) -> Json:
    """The sets with the most edges, triangles and 4-cliques per vertex."""
    return _page(pager, tool_queries.densest(pager.snapshot))


@router.get("/densest/vertices", response_model=LabelledPage[Member])
def densest_vertices(pager: Pager, clique_size: Annotated[int, Query(ge=2, le=4)] = 2) -> Json:
    """The vertices of one of those sets."""
    return _page(pager, tool_queries.densest_vertices(pager.snapshot, clique_size))


@router.get("/degeneracy", response_model=LabelledPage[Placed])
def degeneracy(pager: Pager) -> Json:
    """The vertices in a degeneracy order. `analysis` has the degeneracy."""
    return _page(pager, tool_queries.degeneracy_order(pager.snapshot))


@router.get("/cliques", response_model=LabelledPage[Clique])
def cliques(pager: Pager, k: Annotated[int, Query(ge=1, le=MAX_INTEGER)] = 4) -> Json:
    """The k-cliques that were listed. `analysis` has the count of them all."""
    return _page(pager, tool_queries.cliques(pager.snapshot, k))


@router.get(
    "/bounds/{name}", response_model=LabelledPage[ItemBound], response_model_exclude_unset=True
)
def bounds(
    pager: Pager,
    name: tool_queries.BoundName,
    min_value: Annotated[int, Query(ge=0, le=MAX_INTEGER)] = 0,
) -> Json:
    """What the h-index iteration, TriDN, BiTriDN or StreamDN reached."""
    return _page(pager, tool_queries.bounds(pager.snapshot, name, min_value))


@router.get("/cohesion", response_model=LabelledPage[Step])
def cohesion(pager: Pager, start: Start = 0, end: End = None, vertex: OnlyVertex = None) -> Json:
    """The cohesion plot, a vertex at a time."""
    return _page(pager, tool_queries.cohesion(pager.snapshot, start, end, vertex))


@router.get("/cohesion/plot", response_model=Plot)
def cohesion_plot(
    snapshot: ChosenSnapshot,
    start: Start = 0,
    end: End = None,
    buckets: Annotated[int, Query(ge=1, le=MAX_BUCKETS, description="One for each pixel.")] = 1000,
) -> Json:
    """A range of the cohesion plot, downsampled so that no peak or valley is lost."""
    facts, walk = tool_queries.cohesion(snapshot, start, end)
    return {
        "analysis": facts,
        "snapshot": snapshot.id,
        "total": snapshot.manifest.tables["cohesion"].rows,
        "items": tool_queries.downsampled(walk, buckets).to_pylist(),
    }


def _page(pager: Pager, found: tool_queries.Found) -> Json:
    facts, rows = found
    return {"analysis": facts, **pager.page(rows)}
