"""How kernels are compiled and cached.

Numba stamps a cached kernel with its own file alone, so it misses an edit to a callee elsewhere.
The stamp here covers every file of this package that the kernel's file imports, at any depth.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, types

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent
_IMPORT = re.compile(r"^\s*from nucleid\.core\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imports(path: Path) -> list[Path]:
    modules = []
    for package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        base = _ROOT.joinpath(*package.split("."))
        modules += [base, *(base / name for name in re.findall(r"\w+", names))]
    return [file for module in modules if (file := module.with_suffix(".py")).is_file()]


@cache
def _source_stamp(path: Path) -> str:
    files = [path]
    for file in files:
        files += {found for found in _imports(file) if found not in files}
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _enable_cache(dispatcher: Any) -> None:
    try:
        store = caching.FunctionCache(dispatcher.py_func)
    except RuntimeError:  # No folder is writable: compile at each start.
        return
    # Numba's key also leaves out bounds checking, so checked kernels get files of their own.
    checked = ".checked" if numba.config.BOUNDSCHECK else ""
    store._cache_file = caching.IndexDataCacheFile(
        cache_path=store.cache_path,
        filename_base=store._impl.filename_base + checked,
        source_stamp=_source_stamp(Path(dispatcher.py_func.__code__.co_filename)),
    )
    dispatcher._cache = store


def _widen_integers(dispatcher: Any) -> None:
    """Compile once for all integer arguments, not once for each width and each literal."""
    resolve = dispatcher.get_call_template

    def resolve_widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        widened = (types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments)
        return resolve(tuple(widened), keywords)

    dispatcher.get_call_template = resolve_widened


def _compile(function: Function, *, cached: bool, **options: bool | str) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    _widen_integers(dispatcher)
    if cached:
        _enable_cache(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Called from Python, without the GIL. It cannot allocate, so it counts no references."""
    return _compile(function, cached=True, nogil=True, _nrt=False, forceinline=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes arrays. Its hot loops belong in a `helper`, free of reference counts."""
    return _compile(function, cached=True, nogil=True, _nrt=True, forceinline=False)


def helper(function: Function) -> Function:
    """Called from kernels only; calling it from Python would crash. It cannot allocate."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=False)


def inline(function: Function) -> Function:
    """A `helper` that is always inlined."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def inline_view(function: Function) -> Function:
    """Returns a view of an array, which only code pasted into its caller may do uncounted."""
    return _compile(function, cached=False, inline="always")
