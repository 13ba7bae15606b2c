"""The columns that each table has at least. A table may have more, and other tables may exist.

Ids are text. In `edges` u < v, and in `triangles` u < v < w, by UTF-8 bytes. A column whose
decomposition is switched off is all null.
"""

import pyarrow as pa

_ID = pa.string()
_NUMBER = pa.int32()
_SERIAL = pa.int64()

VERTICES = pa.schema({"id": _ID, "degree": _NUMBER, "core": _NUMBER})
EDGES = pa.schema(
    {
        "u": _ID,
        "v": _ID,
        "triangles": _NUMBER,
        "truss": _NUMBER,
        "lambda_lower": _NUMBER,
        "lambda_upper": _NUMBER,
    }
)
TRIANGLES = pa.schema({"u": _ID, "v": _ID, "w": _ID, "nucleus": _NUMBER})

# Ids count from 0 in preorder, so a subtree is the range [id, last_descendant].
NUCLEI = pa.schema(
    {
        "id": _SERIAL,
        "r": _NUMBER,
        "s": _NUMBER,
        "k": _NUMBER,
        "parent": _SERIAL,
        "size": pa.int64(),
        "edges": pa.int64(),
        "density": pa.float64(),
        "last_descendant": _SERIAL,
    }
)

# A vertex is listed only at the deepest nuclei that hold it.
MEMBERS = pa.schema({"nucleus": _SERIAL, "vertex": _ID})

DN_GRAPHS = pa.schema(
    {"id": _SERIAL, "lambda": _NUMBER, "size": pa.int64(), "vertices": pa.list_(_ID)}
)

# `edges` may have this column too. Null means the edge itself, or any one of its triangles.
WITNESS_COLUMN = pa.field("witness", _SERIAL)
WITNESSES = pa.schema({"id": _SERIAL, "lambda": _NUMBER, "vertices": pa.list_(_ID)})

SCHEMAS: dict[str, pa.Schema] = {
    "vertices": VERTICES,
    "edges": EDGES,
    "triangles": TRIANGLES,
    "nuclei": NUCLEI,
    "members": MEMBERS,
    "dn_graphs": DN_GRAPHS,
    "witnesses": WITNESSES,
}


def stored_schema(table: str, given: pa.Schema) -> pa.Schema:
    """The schema under which rows that arrive as `given` are stored and read back."""
    required = SCHEMAS.get(table, pa.schema([]))
    if missing := [name for name in required.names if name not in given.names]:
        raise ValueError(f"table {table} lacks the columns {', '.join(missing)}")
    extra = [
        (field.name, _plain(field.type)) for field in given if field.name not in required.names
    ]
    return pa.schema([*required, *extra])


def _plain(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return _plain(kind.value_type)
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return pa.string()
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.list_(_plain(kind.value_type))
    return kind
