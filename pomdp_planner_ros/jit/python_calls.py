"""Calls between compiled code and Python that cost a tenth of a microsecond, not a whole one."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def call_python(_: Any, function: Any, arguments: Any, failures: Any, like: Any) -> Any:
    """Takes the ids of a function, a tuple and a list. Gives whether the call returned, and what.

    That has the type of `like`: None, a float, a truth or a tuple of them. What the call
    raises is added to the list.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        api = context.get_python_api(builder)
        callee, given, kept = (builder.inttoptr(address, api.pyobj) for address in values[:3])
        answer = cgutils.alloca_once_value(builder, values[3])
        lock = api.gil_ensure()
        result = api.call(callee, given)
        with cgutils.if_likely(builder, cgutils.is_not_null(builder, result)):
            _read(api, builder, result, like, answer)
            api.decref(result)
        has_raised = api.c_api_error()
        with cgutils.if_unlikely(builder, has_raised):
            _keep_exception(api, builder, kept)
        api.gil_release(lock)
        outcome = builder.not_(has_raised), builder.load(answer)
        return context.make_tuple(builder, signature.return_type, outcome)

    like, number = types.unliteral(like), types.int64
    return types.Tuple((types.boolean, like))(number, number, number, like), generate


def _read(api: Any, builder: Any, result: Any, kind: Any, answer: Any) -> None:
    """Store a Python object as `kind`, or set Python's error."""
    if kind == types.none:
        return
    is_none = builder.icmp_unsigned("==", result, api.borrow_none())
    with builder.if_else(is_none, likely=False) as (missing, given):
        with missing:
            api.err_set_string("PyExc_TypeError", "a method returned None in place of its result")
        with given:
            if kind == types.float64:
                builder.store(api.float_as_double(result), answer)
            elif kind == types.boolean:
                builder.store(cgutils.is_not_null(builder, api.object_istrue(result)), answer)
            else:
                _read_tuple(api, builder, result, kind, answer)


def _read_tuple(api: Any, builder: Any, result: Any, kinds: Any, answer: Any) -> None:
    items = api.sequence_tuple(result)
    with cgutils.if_likely(builder, cgutils.is_not_null(builder, items)):
        size = api.tuple_size(items)
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", size, size.type(len(kinds)))):
            api.err_set_string("PyExc_TypeError", f"a method must return {len(kinds)} values")
        for index, kind in enumerate(kinds):
            with cgutils.if_likely(builder, builder.not_(api.c_api_error())):
                place = cgutils.gep_inbounds(builder, answer, 0, index)
                _read(api, builder, api.tuple_getitem(items, index), kind, place)
        api.decref(items)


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
