"""Calls between compiled code and Python that cost a tenth of a microsecond, not a whole one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .kernel import compile_as
from .rng import Rng

_RNG = numba.typeof(Rng())


@intrinsic
def call_python(_: Any, function: Any, failures: Any) -> Any:
    """Takes the ids of a function and a list. False if it raised; the list then holds what."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        api = context.get_python_api(builder)
        callee, kept = (builder.inttoptr(address, api.pyobj) for address in arguments)
        lock = api.gil_ensure()
        result = api.call_function_objargs(callee, [])
        has_returned = cgutils.is_not_null(builder, result)
        with cgutils.if_unlikely(builder, builder.not_(has_returned)):
            _keep_exception(api, builder, kept)
        api.decref(result)
        api.gil_release(lock)
        return has_returned

    return types.boolean(types.int64, types.int64), generate


def _keep_exception(api: Any, builder: Any, kept: Any) -> None:
    def call(name: str, returns: Any, *arguments: Any) -> None:
        kind = ir.FunctionType(returns, [argument.type for argument in arguments])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    slots = [cgutils.alloca_once(builder, api.pyobj) for _ in range(3)]
    call("PyErr_Fetch", ir.VoidType(), *slots)
    call("PyErr_NormalizeException", ir.VoidType(), *slots)
    kind, exception, trace = map(builder.load, slots)
    with builder.if_then(cgutils.is_not_null(builder, trace)):
        call("PyException_SetTraceback", ir.IntType(32), exception, trace)
    api.list_append(kept, exception)
    for reference in (kind, exception, trace):
        api.decref(reference)


@intrinsic
def _rng_at(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(_RNG))

    return _RNG(types.int64), generate


def _random(address: int) -> float:
    return _rng_at(address).random()


def _integers(address: int, count: float) -> int:
    return _rng_at(address).integers(count)


def _uniform(address: int, low: float, high: float) -> float:
    return _rng_at(address).uniform(low, high)


def _normal(address: int, mean: float, deviation: float) -> float:
    return _rng_at(address).normal(mean, deviation)


def quick_rng() -> Rng:
    """Its draws skip Numba's search for the kernel that fits their arguments."""
    rng, real = Rng(), types.float64
    draws: dict[Callable[..., Any], Any] = {
        _random: real(types.int64),
        _integers: types.int64(types.int64, real),
        _uniform: real(types.int64, real, real),
        _normal: real(types.int64, real, real),
    }
    for draw, signature in draws.items():
        entry = compile_as(draw, signature, holds_gil=True).entry_point
        vars(rng)[draw.__name__[1:]] = partial(entry, rng._address)
    return rng
