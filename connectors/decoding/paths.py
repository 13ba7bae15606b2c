"""Finds a value in nested JSON by a dotted path, as `--field` and `--where` write it."""

from typing import Any


def dig(value: Any, path: str) -> Any:
    """Follow a dotted path. In an array, a number picks one element and a name goes into each."""
    if isinstance(value, dict):
        if path in value:
            return value[path]
        step, _, rest = path.partition(".")
        return dig(value.get(step), rest) if rest else None
    if isinstance(value, list):
        step, _, rest = path.partition(".")
        if not step.isdecimal():
            return [dig(element, path) for element in value]
        element = value[int(step)] if int(step) < len(value) else None
        return dig(element, rest) if rest else element
    return None
