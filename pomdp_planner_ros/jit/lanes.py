"""Explicit vector lanes for compiled code: LLVM's <N x float>, which names no instruction set.

Lanes add, subtract, multiply and divide with each other and with numbers. They live in the rows of
float32 arrays, which a `Width` loads. Code written against a `Width` compiles for any number
of lanes.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .kernel import kernel
from .record import Record

Lanes = Any  # it exists only in compiled code
_FUSED = ("contract",)
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.width))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, LanesType):
        return value
    empty = ir.Constant(ir.VectorType(ir.FloatType(), width), ir.Undefined)
    one = builder.insert_element(
        empty, context.cast(builder, value, kind, types.float32), _INDEX(0)
    )
    return builder.shuffle_vector(one, empty, ir.Constant(ir.VectorType(_INDEX, width), None))


def _define(function: Any, emit: Callable[..., Any], returns: Any = None) -> None:
    """Teach Numba a function of two values, of which at least one is lanes."""

    @type_callable(function)
    def _(context: Any) -> Any:
        def typer(first: Any, second: Any) -> Any:
            lanes = [one for one in (first, second) if isinstance(one, LanesType)]
            return (returns or lanes[0]) if lanes else None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = next(one.width for one in signature.args if isinstance(one, LanesType))
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, width) for pair in pairs))

    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(lower)


def larger(first: Lanes, second: Lanes) -> Lanes:
    raise TypeError("only compiled code has lanes")


def any_below(first: Lanes, second: Lanes) -> bool:
    raise TypeError("only compiled code has lanes")


def bits_below(first: Lanes, second: Lanes) -> int:
    """A bit for each lane, from the lowest."""
    raise TypeError("only compiled code has lanes")


def _emit_bits_below(builder: Any, first: Any, second: Any) -> Any:
    below = builder.bitcast(builder.fcmp_ordered("<", first, second), ir.IntType(first.type.count))
    return builder.zext(below, ir.IntType(64))


def _emit_any_below(builder: Any, first: Any, second: Any) -> Any:
    bits = _emit_bits_below(builder, first, second)
    return builder.icmp_unsigned("!=", bits, bits.type(0))


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(any_below, _emit_any_below, types.boolean)
_define(bits_below, _emit_bits_below, types.int64)


def _across_lanes(order: str) -> Any:
    @intrinsic
    def reduce(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            best, step = values[0], lanes.width // 2
            while step:
                places = [lane ^ step for lane in range(lanes.width)]
                swap = ir.Constant(ir.VectorType(_INDEX, lanes.width), places)
                other = builder.shuffle_vector(best, best, swap)
                best = builder.select(builder.fcmp_ordered(order, best, other), best, other)
                step //= 2
            return builder.extract_element(best, _INDEX(0))

        return types.float32(lanes), generate

    return reduce


least, greatest = map(_across_lanes, "<>")


@intrinsic
def where_below(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return then(first, second, then, otherwise), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), generate


def _in_each_lane(name: str) -> Any:
    @intrinsic
    def apply(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(values[0].type, [values[0].type])
            full_name = f"llvm.{name}.v{lanes.width}f32"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, full_name), values
            )

        return lanes(lanes), generate

    return apply


magnitude, root, rounded = map(_in_each_lane, ("fabs", "sqrt", "rint"))


def _row_pointer(context: Any, builder: Any, kind: Any, rows: Any, row: Any, lanes: Any) -> Any:
    data = context.make_array(kind)(context, builder, rows).data
    return builder.gep(builder.bitcast(data, context.get_value_type(lanes).as_pointer()), [row])


@intrinsic(prefer_literal=True)
def _load(_: Any, width: Any, rows: Any, row: Any) -> Any:
    lanes = LanesType(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            _row_pointer(context, builder, rows, values[1], values[2], lanes), align=4
        )

    return lanes(width, rows, types.int64), generate


@intrinsic
def store(_: Any, rows: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            values[2], _row_pointer(context, builder, rows, values[0], values[1], lanes), align=4
        )
        return context.get_dummy_value()

    return types.none(rows, types.int64, lanes), generate


@kernel
def sine_and_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """To within 1e-6, from Taylor's series for the half angle."""
    half = (angle - rounded(angle * (1 / math.tau)) * math.tau) * 0.5
    s = half * half
    odd = 1 / 120 + s * (-1 / 5040 + s * (1 / 362880 - s * (1 / 39916800)))
    even = -1 / 720 + s * (1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600)))
    sine, cosine = half * (1 + s * (-1 / 6 + s * odd)), 1 + s * (-1 / 2 + s * (1 / 24 + s * even))
    return 2 * sine * cosine, 1 - 2 * sine * sine


class Width(Record):
    count: int

    def load(self, rows: np.ndarray, row: int) -> Lanes:
        """Unchecked, as `store` is."""
        raise NotImplementedError

    def rows(self, count: int) -> np.ndarray:
        """Not compiled: zeros, of which no row straddles two cache lines."""
        spare = np.zeros(count * self.count + 16, np.float32)
        first = -spare.ctypes.data % 64 // 4
        return spare[first : first + count * self.count].reshape(count, self.count)


class EightLanes(Width):
    count = 8

    def load(self, rows: np.ndarray, row: int) -> Lanes:
        return _load(8, rows, row)


class OneLane(Width):
    count = 1

    def load(self, rows: np.ndarray, row: int) -> Lanes:
        return _load(1, rows, row)
