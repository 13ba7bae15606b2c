r"""A small snapshot: two 4-cliques that share the edge c d, and one pendant vertex.

a---c---e
| X | X |
b---d---f---ODD
"""

from itertools import combinations

import pyarrow as pa

from nucleid.connectors.snapshots import Facts, schema

ODD = "x/y z?&=日本"
FACTS = Facts(
    source="file:sample.txt",
    position={"line": 13},
    counts={"events": 13, "rejected": 1, "batches": 2},
    maintain=("core", "truss", "nucleus"),
    analyses={"forests": [{"r": 3, "s": 4, "complete_from": 1}]},
)


def table(columns, rows):
    return pa.Table.from_pylist([dict(zip(columns.names, r, strict=True)) for r in rows], columns)


def tables():
    degrees = {"a": 3, "b": 3, "c": 5, "d": 5, "e": 3, "f": 4}
    edges = [(u, v, 2, 4, 2, 2, 7) for u, v in ("ab", "ac", "ad", "bc", "bd")]
    edges += [("c", "d", 4, 4, 2, 2, 7)]
    edges += [(u, v, 2, 4, 2, 2, 3) for u, v in ("ce", "cf", "de", "df")]
    edges += [("e", "f", 2, 4, 1, 2, None), ("f", ODD, 0, 2, 0, 0, None)]
    triangles = [*combinations("abcd", 3), *combinations("cdef", 3)]
    members = {0: [ODD], 1: "abcdef", 2: "abcdef", 3: "abcd", 4: "cdef"}
    return {
        "vertices": table(schema.VERTICES, [*((v, d, 3) for v, d in degrees.items()), (ODD, 1, 1)]),
        "edges": table(schema.EDGES.append(schema.WITNESS_COLUMN), edges),
        "triangles": table(schema.TRIANGLES, [(*corners, 1) for corners in triangles]),
        "nuclei": table(
            schema.NUCLEI,
            [
                (0, 1, 2, 1, None, 7, 12, 12 / 21, 1),
                (1, 1, 2, 3, 0, 6, 11, 11 / 15, 1),
                (2, 2, 3, 2, None, 6, 11, 11 / 15, 2),
                (3, 3, 4, 1, None, 4, 6, 1.0, 3),
                (4, 3, 4, 1, None, 4, 6, 1.0, 4),
            ],
        ),
        "members": table(schema.MEMBERS, [(n, v) for n, ids in members.items() for v in ids]),
        "dn_graphs": table(schema.DN_GRAPHS, [(0, 2, 4, list("abcd")), (1, 2, 4, list("cdef"))]),
        "witnesses": table(schema.WITNESSES, [(7, 2, list("abcd")), (3, 2, list("cdef"))]),
    }


def vertices(*ids):
    return {"vertices": table(schema.VERTICES, [(id, 1, 1) for id in ids])}


def core_only():
    return {
        "vertices": table(schema.VERTICES, [("a", 1, 1), ("b", 1, 1)]),
        "edges": table(schema.EDGES, [("a", "b", None, None, None, None)]),
    }
