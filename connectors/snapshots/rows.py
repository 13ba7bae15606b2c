"""The answers to point look-ups. A number is None when its decomposition is switched off."""

from typing import NamedTuple


class Vertex(NamedTuple):
    id: str
    degree: int
    core: int | None


class Edge(NamedTuple):
    u: str
    v: str
    triangles: int | None
    truss: int | None
    lambda_lower: int | None
    lambda_upper: int | None


class Triangle(NamedTuple):
    u: str
    v: str
    w: str
    nucleus: int
