"""Writes a Python function that reads the records of one Avro schema.

fastavro looks at the schema again for every value, which makes a record of Debezium's cost several
times what its JSON does. Here that is done once. Only records, unions, whole numbers, text and the
like are written out; any other part of a schema is handed to `Other`, which is fastavro.

For a record with one field `n` that may be null, the function is:

    def read(data):
        at = 0
        branch = data[at]; at += 1
        if branch == 0:
            v2 = None
        elif branch == 2:
            ...                           a zigzag varint, into v2
        v1 = {"n": v2}
        return v1, at
"""

from collections.abc import Callable, Mapping
from typing import Any, Final

Part = Callable[[bytes, int], tuple[Any, int]]
"""Reads one value at a place in the data, and gives the place after it."""

Other = Callable[[Any], Part]

_DEEPEST: Final = 8
_MOST_LINES: Final = 20_000
"""Named types can hold themselves, or double at each level."""
_MOST_BRANCHES: Final = 64  # Their index is then one byte.


def reader_of(
    schema: Any, named: Mapping[str, Any], other: Other
) -> Callable[[bytes], tuple[Any, int]]:
    """`schema` and `named` are as fastavro has parsed them."""
    code = _Code(named, other)
    code.value(schema, "v0", 1)
    source = "\n".join(["def read(data):", " at = 0", *code.lines, " return v0, at"])
    exec(source, code.names)  # Nothing of the schema is in it but names, as string literals.
    read: Callable[[bytes], tuple[Any, int]] = code.names["read"]
    return read


class _Code:
    def __init__(self, named: Mapping[str, Any], other: Other) -> None:
        self._named, self._other, self._variables = named, other, 0
        self.lines: list[str] = []
        self.names: dict[str, Any] = {"rest_of": _rest_of_varint, "length_of": _length}

    def value(self, schema: Any, into: str, depth: int) -> None:
        full = self._named.get(schema, schema) if isinstance(schema, str) else schema
        kind = full["type"] if isinstance(full, dict) and "logicalType" not in full else full
        has_room = depth < _DEEPEST and len(self.lines) < _MOST_LINES
        if kind == "null":
            self._write(depth, f"{into} = None")
        elif kind == "boolean":
            self._write(depth, f"{into} = data[at] != 0; at += 1")
        elif kind in ("int", "long"):
            self._write(depth, "n = data[at]; at += 1", "if n > 127: n, at = rest_of(data, at, n)")
            self._write(depth, f"{into} = (n >> 1) ^ -(n & 1)")
        elif kind == "string":
            self._length(depth)
            self._write(depth, f"{into} = data[at : (at := at + (n >> 1))].decode()")
        elif kind == "enum":
            self._length(depth)
            self._write(depth, f"{into} = {self._constant(full['symbols'])}[n >> 1]")
        elif kind == "record" and has_room:
            self._record(full["fields"], into, depth)
        elif isinstance(kind, list) and 0 < len(kind) < _MOST_BRANCHES and has_room:
            self._union(kind, into, depth)
        else:
            self._write(depth, f"{into}, at = {self._constant(self._other(schema))}(data, at)")

    def _record(self, fields: list[Any], into: str, depth: int) -> None:
        """A field also answers to its aliases, so a flag outlives a change of its name."""
        entries: dict[str, str] = {}
        for field in fields:
            self._variables += 1
            entries[field["name"]] = variable = f"v{self._variables}"
            entries |= {name: variable for name in field.get("aliases", ()) if name not in entries}
            self._write(depth, "if True:")  # Depth is counted by indentation.
            self.value(field["type"], variable, depth + 1)
        items = ", ".join(f"{str(name)!r}: {variable}" for name, variable in entries.items())
        self._write(depth, f"{into} = {{{items}}}")

    def _union(self, branches: list[Any], into: str, depth: int) -> None:
        self._write(depth, "branch = data[at]; at += 1")
        for number, branch in enumerate(branches):
            self._write(depth, f"{'elif' if number else 'if'} branch == {2 * number}:")
            self.value(branch, into, depth + 1)
        self._write(depth, "else: raise ValueError('a union has no such branch')")

    def _length(self, depth: int) -> None:
        self._write(depth, "n = data[at]; at += 1", "if n & 129: n, at = length_of(data, at, n)")

    def _constant(self, value: Any) -> str:
        self.names[name := f"c{len(self.names)}"] = value
        return name

    def _write(self, depth: int, *lines: str) -> None:
        self.lines += [" " * depth + line for line in lines]


def _rest_of_varint(data: bytes, at: int, first: int) -> tuple[int, int]:
    number, shift = first & 127, 7
    while (byte := data[at]) > 127:
        number |= (byte & 127) << shift
        shift += 7
        at += 1
        if shift > 63:
            raise ValueError("a number is too long")
    return number | byte << shift, at + 1


def _length(data: bytes, at: int, first: int) -> tuple[int, int]:
    if first & 1:
        raise ValueError("a length is negative")
    return _rest_of_varint(data, at, first)
