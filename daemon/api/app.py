"""Assembles the HTTP API from its routes and its middleware."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib.metadata import version
from platform import python_version

from anyio.to_thread import current_default_thread_limiter
from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.middleware.cors import CORSMiddleware
from prometheus_client import CollectorRegistry, Gauge

from nucleid.connectors.errors import UserError
from nucleid.daemon.api.errors import handle_errors
from nucleid.daemon.api.middleware import BoundBody, Measure, RequestMetrics, RequireToken
from nucleid.daemon.api.openapi import DescribedApp
from nucleid.daemon.api.ports import Desk, Live, Service, Snapshots
from nucleid.daemon.api.routes.context import Context
from nucleid.daemon.api.routes.models import Problem
from nucleid.daemon.api.routes.topics import ROUTERS

# More at once would only take memory, and the GIL from ingestion.
_WORKER_THREADS = 4


def create_app(
    store: Snapshots,
    service: Service,
    live: Live | None = None,
    token: str | None = None,
    origins: Sequence[str] = (),
    desk: Desk | None = None,
) -> FastAPI:
    """Without `live`, point queries answer 404. With `token`, all but `OPEN_PATHS` need it.

    Browsers let the pages of `origins` read the answers.
    """
    if token is not None and not token.strip():
        raise UserError("the API token is empty: give it a value, or leave it unset")
    app = DescribedApp(
        title="nucleid",
        version=version("nucleid"),
        summary="Exact core, truss and nucleus numbers on a live edge stream",
        docs_url=None,  # these two pages load their scripts from a CDN
        redoc_url=None,
        lifespan=_lifespan,
        dependencies=[Depends(_refuse_unknown_parameters)],
        responses={"4XX": {"model": Problem}, "5XX": {"model": Problem}},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = Context(store, service, live, token is not None, origins, desk)
    for router in ROUTERS:
        app.include_router(router)
    handle_errors(app)
    app.add_middleware(BoundBody)
    if token is not None:
        app.add_middleware(RequireToken, token=token.strip())
    if origins:  # Outside the token check, since a browser first asks without the token.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=("GET", "HEAD", "POST", "DELETE"),
            allow_headers=("Authorization", "Last-Event-ID"),
            expose_headers=("Content-Disposition", "Nucleid-Snapshot"),
        )
    app.add_middleware(Measure, metrics=RequestMetrics(service.registry))
    _register_build_info(service.registry, app.version)
    return app


def _register_build_info(registry: CollectorRegistry, release: str) -> None:
    labels = {"version": release, "python_version": python_version()}
    meaning = "Always 1. Its labels say what is running."
    Gauge("nucleid_build_info", meaning, list(labels), registry=registry).labels(**labels).set(1)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    current_default_thread_limiter().total_tokens = _WORKER_THREADS
    app.openapi()  # built now, so that no request waits for it
    yield


async def _refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter would otherwise give a wrong answer that looks right."""
    path = request.scope["route"].path
    operation = request.app.openapi()["paths"].get(path, {}).get(request.method.lower())
    if operation is None or not path.startswith("/v1/"):
        return
    known = [each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"]
    for name in request.query_params:
        if name not in known:
            choices = ", ".join(known) or "none"
            raise HTTPException(422, f"unknown parameter {name!r}: this route takes {choices}")
