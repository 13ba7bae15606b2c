"""Routes for a snapshot's stories: dense groups that are followed from one snapshot to the next."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, Field

from nucleid.connectors.snapshots.stories import (
    StoryOrder,
    find_ended,
    find_events,
    find_posts,
    find_stories,
    find_story,
)
from nucleid.daemon.api.context import MAX_INTEGER
from nucleid.daemon.api.models import Edge, Page
from nucleid.daemon.api.paging import Json, Pager

router = APIRouter(prefix="/v1/stories", tags=["stories"])

Kind = Literal["born", "grew", "shrank", "merged", "split", "ended"]
Member = Annotated[str | None, Query(description="Only those that have it as a member.")]
Least = Annotated[int, Query(ge=0, le=MAX_INTEGER)]
StoryId = Annotated[int, Path(ge=0, le=MAX_INTEGER)]


class Moment(BaseModel):
    time: datetime
    event: Kind
    size: int
    k: int
    density: float
    others: list[int] = Field(description="The stories on the other side of a merger or a split.")
    posts: int = 0


class Sample(BaseModel):
    post: str
    time: datetime | None
    text: str | None = Field(description="As it was posted. Show it as text, never as markup.")


class StoryPost(Sample):
    story: int
    score: float = Field(description="How typical of the story it is, from 0 to 1.")


class Story(BaseModel):
    id: int
    size: int
    k: int
    edges: int
    density: float
    first_seen: datetime
    members: list[str]
    history: list[Moment] = Field(description="Its latest events, oldest first.")
    title: str | None = Field(None, description="Its most typical post, or else its key terms.")
    terms: list[str] = Field([], description="Its key terms, the most telling first.")
    posts: int = 0
    volume: list[int] = Field([], description="Posts, or else sightings, in equal steps of time.")
    trend: float | None = Field(None, description="Its recent rate over its earlier rate.")
    score: float | None = None
    samples: list[Sample] = []


class EndedStory(BaseModel):
    id: int
    title: str
    title_post: str | None
    terms: list[str]
    first_seen: datetime
    ended: datetime
    merged_into: int | None
    members: list[str]
    history: list[Moment]


class StoryDetail(Story):
    snapshot: int
    subgraph: Page[Edge]


class StoryEvent(Moment):
    id: int
    story: int
    alive: bool = Field(description="False if the story ended, or merged into another.")
    first_seen: datetime
    members: list[str]
    title: str | None = None


@router.get("", response_model=Page[Story])
def stories(
    pager: Pager,
    vertex: Member = None,
    min_k: Least = 0,
    min_size: Least = 0,
    min_density: Annotated[float, Query(ge=0, le=1)] = 0,
    sort: Annotated[StoryOrder, Query(description="A minus means highest first.")] = "-score",
) -> Json:
    """The living stories, filtered and sorted."""
    found = find_stories(
        pager.snapshot,
        vertex=vertex,
        min_k=min_k,
        min_size=min_size,
        min_density=min_density,
        sort=sort,
    )
    return pager.page(found)


@router.get("/events", response_model=Page[StoryEvent])
def story_events(
    pager: Pager,
    vertex: Member = None,
    story: Annotated[int | None, Query(ge=0, le=MAX_INTEGER)] = None,
    event: Kind | None = None,
) -> Json:
    """What happened between the snapshot before and this one."""
    return pager.page(find_events(pager.snapshot, vertex=vertex, story=story, event=event))


@router.get("/ended", response_model=Page[EndedStory])
def ended_stories(pager: Pager) -> Json:
    """The latest stories to have ended or merged into another, newest first."""
    return pager.page(find_ended(pager.snapshot))


@router.get("/{id}", response_model=StoryDetail)
def story(pager: Pager, id: StoryId) -> Json:
    """One story, with its history and a page of its subgraph."""
    found = find_story(pager.snapshot, id)
    edges = pager.snapshot.induced(found["members"]).edges
    subgraph = pager.page(edges, f"{pager.request.url.path}/subgraph")
    return found | {"snapshot": pager.snapshot.id, "subgraph": subgraph}


@router.get("/{id}/subgraph", response_model=Page[Edge])
def story_subgraph(pager: Pager, id: StoryId) -> Json:
    """The edges that its members induce."""
    return pager.page(pager.snapshot.induced(find_story(pager.snapshot, id)["members"]).edges)


@router.get("/{id}/posts", response_model=Page[StoryPost])
def story_posts(pager: Pager, id: StoryId) -> Json:
    """Its posts, the most typical first."""
    return pager.page(find_posts(pager.snapshot, id))
