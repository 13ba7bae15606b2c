"""Routes that list the published snapshots, and offer their tables as downloads."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import StreamingResponse

from nucleid.connectors.snapshots.exporting import Format, export_chunks
from nucleid.daemon.api.context import MAX_INTEGER, ChosenSnapshot, context
from nucleid.daemon.api.models import Listing, Manifest
from nucleid.daemon.api.paging import DEFAULT_LIMIT, Json, Limit, link

router = APIRouter(prefix="/v1", tags=["snapshots"])

_MEDIA_TYPES = {
    "csv": "text/csv",
    "jsonl": "application/x-ndjson",
    "parquet": "application/vnd.apache.parquet",
}


@router.get("/snapshots", response_model=Listing[Manifest])
def snapshots(
    request: Request,
    before: Annotated[int | None, Query(description="Only ids below this one.")] = None,
    limit: Limit = DEFAULT_LIMIT,
) -> Json:
    """Manifests, newest first."""
    manifests = reversed(context(request).store.manifests())
    found = [manifest for manifest in manifests if before is None or manifest.id < before]
    following = link(request, before=found[limit - 1].id) if len(found) > limit else None
    return {"items": msgspec.to_builtins(found[:limit]), "next": following}


@router.get("/snapshots/{id}", response_model=Manifest)
def manifest(request: Request, id: Annotated[int, Path(ge=0, le=MAX_INTEGER)]) -> Any:
    """One snapshot's manifest."""
    return msgspec.to_builtins(context(request).store.get(id).manifest)


@router.get(
    "/tables/{table}",
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
def download(
    snapshot: ChosenSnapshot,
    table: str,
    format: Format = "csv",
    raw: Annotated[bool, Query(description="Do not guard CSV text against spreadsheets.")] = False,
) -> StreamingResponse:
    """A whole table, as `nucleid export` writes it."""
    chunks = export_chunks(snapshot, table, format, raw)
    headers = {
        "Content-Disposition": f'attachment; filename="{table}-{snapshot.id}.{format}"',
        "Nucleid-Snapshot": str(snapshot.id),
    }
    return StreamingResponse(chunks, media_type=_MEDIA_TYPES[format], headers=headers)
