"""Finds the two ends of each edge in a table, or in a row that is a dict.

No library of frames is imported here: a frame is known by what it can do.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nucleid.core.base.column_names import ends_by_name
from nucleid.core.library.edge_batch import EdgeBatch
from nucleid.core.library.vertex_ids import key_of


def is_table(graph: Any) -> bool:
    kind = type(graph)  # Asking a lazy frame itself for its columns would run its query.
    if not hasattr(kind, "columns") and not hasattr(kind, "schema"):
        return False
    if hasattr(kind, "collect") and not hasattr(kind, "__arrow_c_stream__"):
        raise TypeError("a lazy frame has no rows yet; call its collect() first")
    return hasattr(kind, "iloc") or hasattr(kind, "__arrow_c_stream__")


def named_ends(names: Sequence[Any]) -> tuple[int, int] | None:
    """The places of the two names that stand for an edge's ends, if no others could."""
    # A number is only a column's position.
    texts = [name if isinstance(name, str) and not name.isdigit() else "" for name in names]
    for name in texts:
        if name.lower() in ("op", "operation"):
            raise ValueError(
                f"{name!r} suggests that some rows remove edges; give just the two ends of "
                "each edge to add_edges or to remove_edges"
            )
    bare = [name.lower() for name in texts]
    if (ends := ends_by_name(texts)) or not {"a", "b"} <= {*bare}:
        return ends
    return bare.index("a"), bare.index("b")


def read_table(table: Any) -> EdgeBatch:
    import pyarrow

    is_pandas, is_polars = hasattr(table, "iloc"), hasattr(table, "to_series")
    if not is_pandas and not is_polars:
        table = pyarrow.table(table)
    names = list(table.columns if is_pandas or is_polars else table.column_names)
    if not names and not len(table):
        return EdgeBatch.of_keys([])
    places = (0, 1) if len(names) == 2 else named_ends(names)
    if places is None:
        raise ValueError(
            f"cannot tell which two of the columns {names[:20]} hold the ends of an edge; "
            "select just those, or name them u and v, or source and target"
        )
    read = _pandas_column if is_pandas else _polars_column if is_polars else pyarrow.Table.column
    us, vs = (_as_ids(read(table, place), names[place]) for place in places)
    if isinstance(us, list) or isinstance(vs, list):
        us, vs = (ends if isinstance(ends, list) else ends.to_pylist() for ends in (us, vs))
        return EdgeBatch.of_keys([end for pair in zip(us, vs, strict=True) for end in pair])
    if us.type == vs.type == pyarrow.int64():
        return EdgeBatch.of_integers(np.column_stack([us.to_numpy(), vs.to_numpy()]).ravel())
    texts = pyarrow.concat_arrays([ends.cast(pyarrow.large_string()) for ends in (us, vs)])
    keys, ends = EdgeBatch.of_arrow(texts)
    return EdgeBatch(keys, ends.reshape(2, -1).T.ravel())


def _pandas_column(frame: Any, place: int) -> Any:
    import pyarrow

    column = frame.iloc[:, place]
    values = getattr(column.dtype, "categories", column)
    # Python's own objects can be of mixed types, which Arrow would refuse or convert.
    return column.tolist() if values.dtype == object else pyarrow.array(column)


def _polars_column(frame: Any, place: int) -> Any:
    column = frame.to_series(place)
    return column.to_list() if str(column.dtype) in ("Object", "Int128") else column.to_arrow()


def _as_ids(column: Any, name: Any) -> Any:
    """A list of keys, or one Arrow array of int64 or of text."""
    import pyarrow
    from pyarrow import types

    if isinstance(column, list):
        try:
            return list(map(key_of, column))
        except TypeError as error:
            raise TypeError(f"in column {name!r}, {error}") from None
    if not len(column):
        return []
    if isinstance(column, pyarrow.Array):
        column = pyarrow.chunked_array([column])
    if types.is_dictionary(column.type):
        column = pyarrow.chunked_array(
            _widened(chunk.dictionary).take(chunk.indices) for chunk in column.chunks
        )
    if column.null_count:
        row = int(np.argmax(column.is_null().to_numpy()))
        raise TypeError(
            f"an id is a string or an integer, but column {name!r} has none in row {row}"
        )
    column = _widened(column)
    if column.type not in (pyarrow.int64(), pyarrow.large_string()):
        raise TypeError(
            f"an id is a string or an integer, but column {name!r} holds {column.type}; convert it"
        )
    return column.combine_chunks()


def _widened(column: Any) -> Any:
    import pyarrow

    if pyarrow.types.is_integer(column.type):
        try:
            return column.cast(pyarrow.int64())
        except pyarrow.ArrowInvalid:  # Unsigned, and too large.
            return column.cast(pyarrow.large_string())
    is_text = column.type in (pyarrow.string(), pyarrow.string_view())
    return column.cast(pyarrow.large_string()) if is_text else column
