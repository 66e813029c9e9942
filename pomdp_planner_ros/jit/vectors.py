"""Small loops over vectors. In kernels they compile and run faster than NumPy's forms."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .columns import element_pointer
from .kernel import kernel

_FOR_READING = (0, 3, 1)  # a read, to be kept near, of data


@intrinsic
def _put(_: Any, vector: Any, index: Any, value: Any) -> Any:
    """A store that LLVM will not make a memset or a wide one of. Those stall the next read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = element_pointer(context, builder, vector, *arguments[:2])
        builder.store_atomic(arguments[2], place, "monotonic", vector.dtype.bitwidth // 8)

    return types.none(vector, types.intp, vector.dtype), generate


@intrinsic
def prefetch(_: Any, vector: Any, index: Any) -> Any:
    """Start loading an element into the cache. An index out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = element_pointer(context, builder, vector, *arguments)
        words = [builder.bitcast(place, cgutils.voidptr_t), *map(cgutils.int32_t, _FOR_READING)]
        kind = ir.FunctionType(ir.VoidType(), [word.type for word in words])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), words
        )

    return types.none(vector, types.intp), generate


@kernel
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for index in range(len(source)):
        _put(target, index, source[index])


@kernel
def clear(vector: np.ndarray) -> None:
    for index in range(len(vector)):
        _put(vector, index, 0.0)


@kernel
def squared_distance(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for index in range(len(first)):
        total += (first[index] - second[index]) ** 2
    return total


@kernel
def is_finite(vector: np.ndarray) -> bool:
    verdict = True
    for index in range(len(vector)):
        verdict &= abs(vector[index]) < math.inf
    return verdict
