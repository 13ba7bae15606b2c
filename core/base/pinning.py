"""Lets a kernel reach a large tuple of arrays through one integer.

Numba checks and unpacks every array of an argument at each call. For all the arrays of a maintainer
that takes far longer than an update does. So they are unpacked once, into a *pin*, and kernels are
given its address. A pin holds no reference: its owner must keep the arrays alive, and pin them
again whenever one of them is replaced.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nucleid.core.base.arrays import Array

_WORDS = 1024


def new_pin() -> Array:
    return np.zeros(_WORDS, np.int64)


def _load_fields(builder: Any, place: Any) -> Any:
    """Each load is marked as constant, so that a kernel makes only those of the path it takes."""
    kind = place.type.pointee
    if not isinstance(kind, ir.Aggregate):
        field = builder.load(place)
        field.set_metadata("invariant.load", builder.module.add_metadata([]))
        return field
    whole, index = kind(ir.Undefined), ir.IntType(32)
    for number in range(len(kind.elements)):
        part = builder.gep(place, [index(0), index(number)], inbounds=True)
        whole = builder.insert_value(whole, _load_fields(builder, part), number)
    return whole


def pinning(example: Callable[[], Any]) -> tuple[Any, Any]:
    """Two functions for kernels, for values of the type that `example` makes.

    The first stores a value at a pin's address, and the second returns the value at an address.
    """

    def pointer(context: Any, builder: Any, kind: Any, address: Any) -> Any:
        stored = context.get_data_type(kind)
        assert context.get_abi_sizeof(stored) <= 8 * _WORDS
        return builder.inttoptr(address, stored.as_pointer())

    def store(_: Any, value: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place = pointer(context, builder, value, arguments[1])
            context.pack_value(builder, value, arguments[0], place)
            return context.get_dummy_value()

        # Any other type would be misread, so it must not compile.
        is_right = value == numba.typeof(example())
        return (types.void(value, types.int64), generate) if is_right else None

    def load(_: Any, address: Any) -> Any:
        kind = numba.typeof(example())

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place = pointer(context, builder, kind, arguments[0])
            return context.data_model_manager[kind].from_data(builder, _load_fields(builder, place))

        return kind(types.int64), generate

    return intrinsic(store), intrinsic(load)
