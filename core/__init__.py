"""The graphs and algorithms, as a library that needs no daemon.

Nothing here reads a clock, starts a thread or logs. The only I/O is the cache of compiled code on
disk (`base.kernel_cache`), which never changes a result.

The names in `__all__` are public. They load on first use, as numba is slow to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .engine import Engine
    from .subgraphs import DNGraph, Group, Nucleus

__all__ = ["DNGraph", "Engine", "Group", "Nucleus"]

_HOMES = dict.fromkeys(__all__, ".subgraphs") | {"Engine": ".engine"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
