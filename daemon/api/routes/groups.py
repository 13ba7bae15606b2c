"""Routes for what surrounds one vertex just now: its dense groups and its neighbours."""

from heapq import nsmallest
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from nucleid.daemon.api.routes.context import MAX_INTEGER, live
from nucleid.daemon.api.routes.models import Listing, LiveAnswer
from nucleid.daemon.api.routes.nuclei import Pair, checked_pair
from nucleid.daemon.api.routes.paging import DEFAULT_LIMIT, Json, Limit, link

router = APIRouter(prefix="/v1", tags=["live"])


class Group(BaseModel):
    k: int
    truss: int | None = Field(description="k + 2 for the pair 2,3.")
    size: int
    edges: int
    density: float
    members: list[str]
    truncated: bool = Field(description="If so, the figures may be of the listed members alone.")


class Groups(LiveAnswer):
    vertex: str
    r: int
    s: int
    items: list[Group]
    truncated: bool = Field(description="If so, a group is cut short, and more may be missing.")


class Neighbour(BaseModel):
    id: str
    truss: int | None
    sightings: int | None = Field(description="How often the pair was seen in the window.")


class Neighbours(Listing[Neighbour], LiveAnswer):
    total: int


@router.get("/groups", response_model=Groups)
def groups(
    request: Request,
    vertex: str,
    pair: Pair = None,
    k: Annotated[
        int | None, Query(ge=1, le=2**31, description="By default, the highest that holds it.")
    ] = None,
    max_members: Annotated[int, Query(ge=4, le=100_000, description="In all groups.")] = 10_000,
) -> Json:
    """The nuclei that hold a vertex, the largest first. The default pair is the highest kept."""
    as_of, (r, s), found = live(request).groups(vertex, checked_pair(pair), k, max_members)
    items = [
        group._asdict()
        | {
            "truss": group.k + 2 if (r, s) == (2, 3) else None,
            "density": 2 * group.edges / max(group.size * (group.size - 1), 1),
        }
        for group in sorted(found, key=lambda group: (-group.size, group.members))
        if group.members
    ]
    truncated = any(group.truncated for group in found)
    return {
        "vertex": vertex,
        "r": r,
        "s": s,
        "items": items,
        "truncated": truncated,
        "as_of": as_of,
    }


@router.get("/neighbours", response_model=Neighbours)
def neighbours(
    request: Request,
    vertex: str,
    limit: Limit = DEFAULT_LIMIT,
    offset: Annotated[int, Query(ge=0, le=MAX_INTEGER, description="Items to skip.")] = 0,
) -> Json:
    """The highest truss first, then the most sightings. Each page is of its own moment."""
    as_of, found = live(request).neighbours(vertex)
    end = offset + limit
    first = nsmallest(end, found, lambda row: (-(row.truss or 0), -(row.sightings or 0), row.id))
    return {
        "items": [row._asdict() for row in first[offset:]],
        "total": len(found),
        "next": link(request, offset=end) if end < len(found) else None,
        "as_of": as_of,
    }
