"""Reads a list of entities from one cell of a table, in the forms that programs write there."""

import ast
import csv
import re
import warnings
from typing import Any, Final

import msgspec

from nucleid.connectors.reader.faults import RecordError, shown

_BRACKETS: Final = re.compile(r"(?:\[(.*)\]|\{(.*)\}|c?\((.*)\)|set\(\))", re.DOTALL)
_QUOTED: Final = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")
_ITEM: Final = re.compile(rf"\s*({_QUOTED.pattern})\s*(?=,|$)|([^,]+)")


def is_bracketed(cell: str) -> bool:
    return _BRACKETS.fullmatch(cell) is not None


def entities_in(cell: Any, separator: str | None) -> list[Any]:
    """A typed list, a list as JSON, Python, NumPy, R or SQL print it, or names and separators."""
    if isinstance(cell, list):
        return cell
    if not isinstance(cell, str):
        return [cell]
    if brackets := _BRACKETS.fullmatch(cell):
        return _items(cell, "".join(filter(None, brackets.groups())).strip())
    if separator is None:
        if re.search(r"[|;]", cell):
            raise RecordError(f"{shown(cell)} may be one entity or several; write it as a list")
        return [cell] if cell else []
    names = next(csv.reader([cell.replace("\n", " ")], delimiter=separator, skipinitialspace=True))
    return [name.strip() for name in names if name.strip()]


def _items(cell: str, inside: str) -> list[Any]:
    if cell.startswith(('["', "[{", "[[")):
        try:
            return msgspec.json.decode(cell, type=list[Any])
        except (msgspec.DecodeError, RecursionError):
            pass
    rest = _QUOTED.sub("", inside)
    if "..." in rest or re.search(r"['\"]\s*:", inside) or re.match(r"[\[{(]", inside):
        raise RecordError(f"{shown(cell)} is not a whole, flat list of names")
    if not rest.strip(", \n"):
        return [_unquoted(item) for item in _QUOTED.findall(inside)]
    if re.fullmatch(r"[\d\s]+", inside):
        return inside.split()
    items = _ITEM.findall(inside)
    return [_unquoted(quoted) if quoted else _bare(bare.strip()) for quoted, bare in items]


def _bare(item: str) -> str | None:
    return None if item in ("None", "null", "NULL", "nan") else item


def _unquoted(item: str) -> str:
    if "\\" not in item:
        return item[1:-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(item))
    except (SyntaxError, ValueError):
        raise RecordError(f"{shown(item)} has an escape that cannot be read") from None
