"""Serves calls such as `networkx.k_truss(G, 5, backend="nucleid")`.

Every `import networkx` loads this module for `backend_info`, so it imports nothing slow. The
functions work on NetworkX's own graphs, so there is nothing to convert.
"""

from typing import Any

from nucleid import core

_FUNCTIONS = ("core_number", "k_core", "k_truss")


def backend_info() -> dict[str, Any]:
    return {
        "backend_name": "nucleid",
        "project": "nucleid",
        "package": "nucleid",
        "short_summary": "Compiled core and truss decompositions.",
        "functions": {name: {} for name in _FUNCTIONS},
    }


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
    return graph


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result


def core_number(G: Any) -> Any:
    return core.core_number(_uncached(G))


def k_core(G: Any, k: int | None = None, core_number: Any = None) -> Any:
    return core.k_core(_uncached(G), k, core_number)


def k_truss(G: Any, k: int) -> Any:
    return core.k_truss(_uncached(G), k)


def _uncached(graph: Any) -> Any:
    """NetworkX caches the graph as its own conversion, and would warn that it may be stale."""
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("nucleid", None)
    return graph
