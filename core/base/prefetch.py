"""Asking for memory before it is needed: cascades on a large graph wait mostly for cache misses."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nucleid.core.base.arrays import Array
from nucleid.core.base.jit import inline
from nucleid.core.base.numba_internals import internal

_BYTE_POINTER = internal("numba.core.cgutils:voidptr_t")
_INT32 = internal("numba.core.cgutils:int32_t")
_declare = internal("numba.core.cgutils:get_or_insert_function")


def _typed(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        stride = builder.extract_value(view.strides, 0)
        if array.ndim == 1 and array.layout == "C":  # A constant spares a multiplication.
            stride = stride.type(context.get_abi_sizeof(context.get_data_type(array.dtype)))
        start = builder.bitcast(view.data, _BYTE_POINTER)
        address = builder.gep(start, [builder.mul(stride, arguments[1])])
        kind = ir.FunctionType(ir.VoidType(), [_BYTE_POINTER, *[_INT32] * 3])
        hint = _declare(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, is_data = map(_INT32, (0, 3, 1))
        builder.call(hint, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


_prefetch = intrinsic(_typed)


@inline
def prefetch(array: Array, row: int) -> None:
    """Only a hint, so a row out of range is harmless."""
    _prefetch(array, row)
