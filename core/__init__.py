"""The graphs and algorithms, as a library that needs no daemon.

Nothing here reads a clock or logs, and no thread is started unless `Engine` is asked to. The only
I/O is the cache of compiled code on disk (`base.kernel_cache`), which never changes a result.

The names in `__all__` are public. They load on first use, as numba is slow to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .engine import Engine
    from .library.changes import Changes
    from .networkx_functions import (
        core_number,
        k_core,
        k_truss,
        nuclei,
        nucleus_number,
        truss_number,
    )
    from .subgraphs import DNGraph, Group, Nucleus

    __version__: str

__all__ = [
    "Changes",
    "DNGraph",
    "Engine",
    "Group",
    "Nucleus",
    "core_number",
    "k_core",
    "k_truss",
    "nuclei",
    "nucleus_number",
    "truss_number",
]

_HOMES = {
    **dict.fromkeys(__all__, ".networkx_functions"),
    **dict.fromkeys(["DNGraph", "Group", "Nucleus"], ".subgraphs"),
    "Changes": ".library.changes",
    "Engine": ".engine",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("nucleid")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
