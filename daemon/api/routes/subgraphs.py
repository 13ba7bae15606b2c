"""Routes that cut a dense part out of a snapshot's graph: a k-core, a k-truss or the DN-graphs."""

from typing import Annotated

from fastapi import APIRouter, Query

from nucleid.daemon.api.routes.models import DnGraph, Edge, Page, Vertex
from nucleid.daemon.api.routes.paging import Json, Pager

router = APIRouter(prefix="/v1", tags=["subgraphs"])

Least = Annotated[int, Query(ge=0)]


@router.get("/k-core/vertices", response_model=Page[Vertex])
def core_vertices(pager: Pager, k: Least) -> Json:
    """The vertices of core k or more."""
    return pager.page(pager.snapshot.k_core(k).vertices)


@router.get("/k-core/edges", response_model=Page[Edge])
def core_edges(pager: Pager, k: Least) -> Json:
    """The edges between vertices of core k or more."""
    return pager.page(pager.snapshot.k_core(k).edges)


@router.get("/k-truss/vertices", response_model=Page[Vertex])
def truss_vertices(pager: Pager, k: Least) -> Json:
    """The ends of the edges of truss k or more."""
    return pager.page(pager.snapshot.k_truss(k).vertices)


@router.get("/k-truss/edges", response_model=Page[Edge])
def truss_edges(pager: Pager, k: Least) -> Json:
    """The edges of truss k or more."""
    return pager.page(pager.snapshot.k_truss(k).edges)


@router.get("/dn-graphs", response_model=Page[DnGraph])
def dn_graphs(
    pager: Pager, vertex: str | None = None, min_lambda: Least = 0, min_size: Least = 0
) -> Json:
    """DN-graphs, highest λ first. The list may be incomplete: finding all is NP-hard."""
    found = pager.snapshot.dn_graphs(vertex=vertex, min_lambda=min_lambda, min_size=min_size)
    return pager.page(found)
