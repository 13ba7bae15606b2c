"""The decorators that compile our inner loops with numba, so that all get the same options.

A *kernel* is such a compiled function. `kernel_cache` keeps them for the next start.
"""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

from nucleid.core.base.numba_internals import internal

Function = TypeVar("Function", bound=Callable[..., Any])

internal("numba.core.dispatcher:Dispatcher.get_call_template")
for _option in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline"):
    internal(f"numba.core.cpu:CPUTargetOptions.{_option}")


# Kernels work without it, should numba change.
try:
    from nucleid.core.base.lean_compiler import LeanCompiler as _Compiler
except ImportError:
    _Compiler = numba.core.compiler.Compiler  # type: ignore[misc]


def _widen_integers(dispatcher: Any) -> None:
    """Compile once for all integer arguments, not once for each width and each literal."""
    resolve = dispatcher.get_call_template

    def resolve_widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        widened = (types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments)
        return resolve(tuple(widened), keywords)

    dispatcher.get_call_template = resolve_widened


def _keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """The cache leans on many of numba's internals, and kernels work without it."""
    try:
        from nucleid.core.base.kernel_cache import KernelCache

        cache = KernelCache(function, _warn_of_no_cache)
        del dispatcher._cache  # This fails if numba now keeps its own elsewhere.
        dispatcher._cache = cache
    except (ImportError, AttributeError) as error:
        _warn_of_no_cache(error)


def _warn_of_no_cache(error: Exception) -> None:
    warnings.warn(
        f"every start will compile, as nucleid cannot cache with numba {numba.__version__} "
        f"({error}): upgrade nucleid, or install an older numba",
        RuntimeWarning,
        stacklevel=1,  # One place, so that it is shown once and not for each kernel.
    )


def _compile(function: Function, *, cached: bool, **options: bool | str) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=_Compiler, **options)(function)
    _widen_integers(dispatcher)
    if cached and not function.__closure__:  # The source does not tell what a closure holds.
        _keep_on_disk(dispatcher, function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Called from Python, without the GIL. It cannot allocate, so it counts no references."""
    return _compile(function, cached=True, nogil=True, _nrt=False, forceinline=False)


def helper(function: Function) -> Function:
    """Called from kernels only; calling it from Python would crash. It cannot allocate."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=False)


def inline(function: Function) -> Function:
    """A `helper` that is always inlined."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def inline_view(function: Function) -> Function:
    """Returns a view of an array, which only code pasted into its caller may do uncounted."""
    return _compile(function, cached=False, inline="always")
