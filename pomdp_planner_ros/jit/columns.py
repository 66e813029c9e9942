"""One field of an array of rows, as compiled code reads and writes it.

An array's index is tested for a negative value and multiplied by a stride that is known only at run
time. A column's stride is part of its type, so an element is one address calculation away.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model


class ColumnType(types.Type):
    """It has no length, and an index of -1 means the row before the first."""

    def __init__(self, dtype: Any, stride: int) -> None:
        self.dtype, self.stride = dtype, stride
        super().__init__(f"Column({dtype}, {stride})")


@register_model(ColumnType)
class _BytePointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, cgutils.voidptr_t)


def element_pointer(context: Any, builder: Any, kind: Any, vector: Any, index: Any) -> Any:
    """Of a column or of a vector, in which a negative index does not wrap either."""
    if not isinstance(kind, ColumnType):
        array = context.make_array(kind)(context, builder, vector)
        return cgutils.get_item_pointer(context, builder, kind, array, [index])
    place = builder.gep(vector, [builder.mul(index, ir.IntType(64)(kind.stride))])
    return builder.bitcast(place, context.get_data_type(kind.dtype).as_pointer())


@infer_global(operator.getitem)
class _Read(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        column, index = arguments
        fits = isinstance(column, ColumnType) and isinstance(index, types.Integer)
        return column.dtype(column, types.intp) if fits else None


@infer_global(operator.setitem)
class _Write(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        column, index, _ = arguments
        fits = isinstance(column, ColumnType) and isinstance(index, types.Integer)
        return types.none(column, types.intp, column.dtype) if fits else None


@lower_builtin(operator.getitem, ColumnType, types.intp)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(element_pointer(context, builder, signature.args[0], *arguments))


@lower_builtin(operator.setitem, ColumnType, types.intp, types.Number)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    column, index, value = arguments
    builder.store(value, element_pointer(context, builder, signature.args[0], column, index))
    return context.get_dummy_value()
