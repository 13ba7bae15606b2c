"""Routes for alerts, and for the mutes that hide them and their stories."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Any, Final, Self

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request
from pydantic import BaseModel, ConfigDict, Field, model_validator

from nucleid.connectors.snapshots import NotFoundError
from nucleid.connectors.snapshots.queries import mutes as stored
from nucleid.daemon.api.ports import MuteKeeper
from nucleid.daemon.api.routes.context import MAX_INTEGER, context, refuse_foreign_pages
from nucleid.daemon.api.routes.models import Id, Listing
from nucleid.daemon.api.routes.paging import DEFAULT_LIMIT, Json, Limit, link

router = APIRouter(prefix="/v1", tags=["alerts"])

_LONGEST: Final = 512

StoryId = Annotated[int, Field(ge=1, le=MAX_INTEGER, strict=True)]
Serial = Annotated[int | None, Query(ge=0, le=MAX_INTEGER)]


class Alert(BaseModel):
    id: int
    time: datetime | None = Field(description="That of the post that decided it.")
    started: datetime | None
    title: str = Field(description="Anyone's input. Show it as text.")
    title_post: str | None
    terms: list[str]
    authors: int | None
    post_ids: list[str]
    story: int | None = Field(description="Null until a snapshot has its story.")


class Wish(BaseModel):
    model_config = ConfigDict(extra="forbid")

    term: Annotated[str, Field(max_length=_LONGEST)] | None = None
    author: Annotated[Id, Field(max_length=_LONGEST)] | None = None
    story: StoryId | None = None
    group: StoryId | None = None
    item: Annotated[Id, Field(max_length=2 * _LONGEST)] | None = None

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if len(self.model_dump(exclude_none=True, exclude={"id"})) != 1:
            raise ValueError("give one of term, author, story, group and item")
        return self


class Mute(Wish):
    id: int


_WRITE: Final[Json] = {
    "response_model": Mute,
    "response_model_exclude_unset": True,
    "dependencies": [Depends(refuse_foreign_pages)],
}


@router.get("/alerts", response_model=Listing[Alert])
def alerts(
    request: Request, after: Serial = None, before: Serial = None, limit: Limit = DEFAULT_LIMIT
) -> Json:
    """The newest first. With `after`, the id of the last one seen, the oldest first."""
    found = context(request).alerts_after(after or 0)
    found = [alert for alert in found if before is None or alert["id"] < before]
    found, onward = (found[::-1], "before") if after is None else (found, "after")
    changes = {onward: found[limit - 1]["id"]} if len(found) > limit else {}
    return {"items": found[:limit], "next": link(request, None, **changes) if changes else None}


@router.get("/mutes", response_model=Listing[Mute], response_model_exclude_unset=True)
def mutes(request: Request) -> Json:
    """All that are in force."""
    return {"items": msgspec.to_builtins(context(request).mutes().items), "next": None}


@router.post("/mutes", **_WRITE)
def mute(request: Request, wish: Wish) -> Any:
    """Hide the stories and alerts of a term or an author, one story, or groups that are cleared."""
    with _kept_mutes(request) as kept:
        return msgspec.to_builtins(kept.add(stored.Mute(0, **wish.model_dump())))


@router.delete("/mutes/{id}", **_WRITE)
def lift_mute(request: Request, id: Annotated[int, Path(ge=0, le=MAX_INTEGER)]) -> Any:
    """Show again what it hid."""
    with _kept_mutes(request) as kept:
        return msgspec.to_builtins(kept.lift(id))


@contextmanager
def _kept_mutes(request: Request) -> Iterator[MuteKeeper]:
    if (desk := context(request).desk) is None:
        raise NotFoundError("this server only reads snapshots: send mutes to the daemon")
    try:
        yield desk.mutes
    except OSError as error:
        raise HTTPException(503, f"cannot store the mutes: {error}") from None
