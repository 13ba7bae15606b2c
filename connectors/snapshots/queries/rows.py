"""The rows that look-ups return. A number is None when its decomposition is switched off."""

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
    nucleus: int | None


class Nucleus(NamedTuple):
    id: int
    r: int
    s: int
    k: int
    parent: int | None
    size: int
    edges: int
    density: float
    last_descendant: int


class Overlap(NamedTuple):
    """Nuclei a < b of one forest that share vertices, though b does not descend from a."""

    a: int
    b: int
    shared: int
