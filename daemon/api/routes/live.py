"""Routes for point queries, which ask for the present numbers of a vertex, edge or triangle.

They run on the event loop itself, because a hop to a thread would wait for the GIL.
"""

from collections.abc import Sequence

from fastapi import APIRouter, Request

from nucleid.connectors.snapshots import NotFoundError
from nucleid.daemon.api.ports import AsOf, Edge, Ranking, Triangle, Vertex
from nucleid.daemon.api.routes import models
from nucleid.daemon.api.routes.context import live
from nucleid.daemon.api.routes.paging import Json, Limit

router = APIRouter(prefix="/v1", tags=["live"])

Row = Vertex | Edge | Triangle


@router.get("/vertices", response_model=models.LiveVertex)
async def vertex(request: Request, id: str) -> Json:
    """One vertex."""
    found = live(request).look_up(vertices=[id])
    return _one(found.vertices[0], found.as_of, f"vertex {id!r}")


@router.get("/edges", response_model=models.LiveEdge)
async def edge(request: Request, u: str, v: str) -> Json:
    """One edge, with its ends in either order."""
    found = live(request).look_up(edges=[(u, v)])
    return _one(found.edges[0], found.as_of, f"edge {u!r} {v!r}")


@router.get("/triangles", response_model=models.LiveTriangle)
async def triangle(request: Request, u: str, v: str, w: str) -> Json:
    """One triangle, with its corners in any order."""
    found = live(request).look_up(triangles=[(u, v, w)])
    return _one(found.triangles[0], found.as_of, f"triangle {u!r} {v!r} {w!r}")


@router.get("/edges/witness", response_model=models.Witness)
async def witness(request: Request, u: str, v: str) -> Json:
    """A vertex set that holds the edge and whose λ is at least its `lambda_lower`."""
    as_of, vertices = live(request).witness(u, v)
    if vertices is None:
        raise NotFoundError(f"edge {u!r} {v!r} not found")
    return {"u": u, "v": v, "vertices": vertices, "as_of": as_of}


@router.post("/lookup", response_model=models.Answers)
async def look_up(request: Request, questions: models.Questions) -> Json:
    """Many vertices, edges and triangles, all from one batch boundary."""
    found = live(request).look_up(questions.vertices, questions.edges, questions.triangles)
    return {
        "vertices": _many(found.vertices),
        "edges": _many(found.edges),
        "triangles": _many(found.triangles),
        "as_of": found.as_of,
    }


@router.get("/vertices/top", response_model=models.TopVertices)
def top_vertices(request: Request, by: Ranking = "core", limit: Limit = 10) -> Json:
    """The vertices of highest core number or degree."""
    as_of, vertices = live(request).top_vertices(by, limit)
    return {"items": _many(vertices), "as_of": as_of}


def _one(row: Row | None, as_of: AsOf, name: str) -> Json:
    if row is None:
        raise NotFoundError(f"{name} not found")
    return {**row._asdict(), "as_of": as_of}


def _many(rows: Sequence[Row | None]) -> list[Json | None]:
    return [None if row is None else row._asdict() for row in rows]
