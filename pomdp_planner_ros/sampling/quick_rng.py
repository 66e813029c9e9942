"""Random numbers for a model that runs as ordinary Python."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from ..core.rng import Rng
from ..jit.kernel import compile_as

_RNG = numba.typeof(Rng())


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
