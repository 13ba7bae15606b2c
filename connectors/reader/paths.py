"""Finds a value in a record, as `--field` and `--where` name it."""

from collections.abc import Collection
from typing import Any

Key = Any
"""A place in a row of cells, or a dotted path into an object."""


def pick(record: Any, key: Key) -> Any:
    """A row may lack the empty cells at its end."""
    if type(key) is int:
        return record[key] if key < len(record) else ""
    return None if key is None else dig(record, key) if "." in key else record.get(key)


def dig(value: Any, path: str) -> Any:
    """In an array, a number picks one element, as does `[key=value]`, and a name goes into each."""
    if isinstance(value, dict):
        if path in value:
            return value[path]
        step, _, rest = path.partition(".")
        return dig(value.get(step), rest) if rest else None
    if not isinstance(value, list):
        return None
    step, _, rest = path.partition(".")
    if step.startswith("["):
        key, _, wanted = step[1:-1].partition("=")
        element = next((each for each in value if dig(each, key) == wanted), None)
    elif step.isdecimal():
        element = value[int(step)] if int(step) < len(value) else None
    else:
        return [dig(element, path) for element in value]
    return dig(element, rest) if rest else element


def matches(value: object, wanted: Collection[str]) -> bool:
    """Whether a field, or any element of it, is spelled as one of `wanted`."""
    if isinstance(value, list):
        return any(matches(element, wanted) for element in value)
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value] in wanted
    return str(value) in wanted
