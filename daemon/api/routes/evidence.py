"""Routes that say why actors are joined, in a snapshot of a stream of actions."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from nucleid.connectors.snapshots.queries.evidence import (
    find_evidence,
    find_viral_items,
    story_evidence,
)
from nucleid.daemon.api.routes.models import Page
from nucleid.daemon.api.routes.paging import Json, Pager
from nucleid.daemon.api.routes.stories import Item, Signal, StoryId

router = APIRouter(prefix="/v1", tags=["evidence"])

Actor = Annotated[str | None, Query(description="Only edges that have this actor at an end.")]


class Share(BaseModel):
    u: str
    v: str
    item: Item
    u_time: datetime | None
    v_time: datetime | None
    delay: float | None = Field(description="Seconds between their two closest actions on it.")
    signal: Signal = None


class ViralItem(BaseModel):
    item: Item
    actors: int = Field(description="The most in one interval of --within.")
    actions: int
    first: datetime | None
    last: datetime | None
    signal: Signal = None


@router.get("/evidence", response_model=Page[Share])
def evidence(
    pager: Pager, u: Actor = None, v: Actor = None, item: str | None = None, signal: Signal = None
) -> Json:
    """The items that the ends of an edge share, with when each acted."""
    return pager.page(find_evidence(pager.snapshot, u, v, item, signal))


@router.get("/stories/{id}/evidence", response_model=Page[Share])
def evidence_of_story(pager: Pager, id: StoryId) -> Json:
    """The same for every edge among a story's members."""
    return pager.page(story_evidence(pager.snapshot, id))


@router.get("/viral-items", response_model=Page[ViralItem])
def viral_items(pager: Pager) -> Json:
    """The items that make no pairs, as more than --max-actors acted on them in one interval."""
    return pager.page(find_viral_items(pager.snapshot))
