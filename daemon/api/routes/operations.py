"""Routes for those who operate the daemon: its status, health probes and Prometheus metrics."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request, Response
from prometheus_client.exposition import choose_encoder

from nucleid.daemon.api.ports import UnavailableError
from nucleid.daemon.api.routes.context import context
from nucleid.daemon.api.routes.models import Probe, Status

router = APIRouter(tags=["operations"])


@router.get("/v1/status", response_model=Status)
async def status(request: Request) -> Mapping[str, Any]:
    """The size of the graph and the progress of the stream."""
    return context(request).service.status()


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health(request: Request) -> Probe:
    """503 if the process should be restarted."""
    return _verdict(context(request).service.health())


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def readiness(request: Request) -> Probe:
    """503 if queries should go elsewhere for now."""
    return _verdict(context(request).service.readiness())


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(request: Request) -> Response:
    """Prometheus metrics."""
    encode, media_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(context(request).service.registry), media_type=media_type)


def _verdict(problems: list[str]) -> Probe:
    if problems:
        raise UnavailableError("; ".join(problems))
    return Probe()
