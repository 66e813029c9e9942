"""Teaches Numba about records: their types, and the code for reading fields and calling methods.

A record is a pointer to 64-bit words. A number takes one word, a nested record one, a bound method
two (entry point and record), and a C-ordered array one for its data and one for each dimension.
A column takes one.
"""

import inspect
from hashlib import sha256
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, is_jitted, models, register_model, unbox

from .columns import ColumnType
from .kernel import kernel

# Types hold a class's key, not the class, so that reading a cache index imports nothing.
RECORD_CLASSES: dict[str, type] = {}
_WORD = ir.IntType(64)
_WORDS = _WORD.as_pointer()
_MOST_INLINED = 1500  # lines of optimised LLVM code


class RecordType(types.Type):
    def __init__(self, class_key: str, fields: tuple[tuple[str, Any, int], ...]) -> None:
        self.class_key = class_key
        self.fields = {name: (field_type, offset) for name, field_type, offset in fields}
        listed = ", ".join(f"{name}: {field_type}" for name, field_type, _ in fields)
        super().__init__(f"{class_key}({listed})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return "Record" + sha256(self.name.encode()).hexdigest()[:16], ()


class _CallableWords(types.Callable):
    """A callable whose run-time value, a pointer to words, is passed as its receiver."""

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> type:
        return type(self)


class MethodType(_CallableWords):
    """A method of a record of known type: a direct call that can be inlined."""

    def __init__(self, record: RecordType, method: str) -> None:
        self.record = record
        self.method = method
        super().__init__(f"{record}.{method}")

    def dispatcher_type(self) -> Any:
        return types.Dispatcher(kernel(getattr(RECORD_CLASSES[self.record.class_key], self.method)))

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if kws:
            raise TypeError(f"pass the arguments of {self.method} by position")
        # Otherwise every constant argument would compile a version of its own.
        plain = (self.record, *map(types.unliteral, args))
        call = self.dispatcher_type().get_call_type(context, plain, {})
        return call.return_type(*call.args[1:]).replace(recvr=self)


class BoundType(_CallableWords):
    """A method of a record of any type: a call through a pointer."""

    def __init__(self, returns: Any, arguments: tuple[Any, ...], holds_gil: bool) -> None:
        self.returns = returns
        self.arguments = arguments
        self.holds_gil = holds_gil
        kind = "BoundWithGil" if holds_gil else "Bound"
        super().__init__(f"{kind}({', '.join(map(str, arguments))} -> {returns})")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return self.returns(*self.arguments).replace(recvr=self)


@register_model(RecordType)
@register_model(MethodType)
@register_model(BoundType)
class _WordPointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORDS)


@unbox(RecordType)
def _unbox_record(record_type: RecordType, record: Any, boxer: Any) -> Any:
    address = boxer.pyapi.object_getattr_string(record, "_address")
    pointer = boxer.builder.bitcast(boxer.pyapi.long_as_voidptr(address), _WORDS)
    boxer.pyapi.decref(address)
    return NativeValue(pointer, is_error=boxer.pyapi.c_api_error())


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        if name in record.fields:
            return record.fields[name][0]
        member = inspect.getattr_static(RECORD_CLASSES[record.class_key], name, None)
        return MethodType(record, name) if inspect.isfunction(member) or is_jitted(member) else None


def _word_at(builder: Any, words: Any, offset: int) -> Any:
    word = builder.load(builder.gep(words, [_WORD(offset)]))
    # Otherwise LLVM would read every field again after each write into an array.
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@lower_getattr_generic(RecordType)
def _read_field(context: Any, builder: Any, record: RecordType, words: Any, name: str) -> Any:
    if name not in record.fields:
        return words
    field_type, offset = record.fields[name]
    if isinstance(field_type, BoundType):
        return builder.gep(words, [_WORD(offset)])
    if isinstance(field_type, types.Array):
        return _read_array(context, builder, field_type, words, offset)
    word = _word_at(builder, words, offset)
    if isinstance(field_type, RecordType | ColumnType):
        return builder.inttoptr(word, context.get_value_type(field_type))
    if field_type == types.boolean:
        return builder.trunc(word, ir.IntType(1))
    return builder.bitcast(word, context.get_value_type(field_type))


def _read_array(context: Any, builder: Any, array_type: Any, words: Any, offset: int) -> Any:
    element = context.get_data_type(array_type.dtype)
    item_size = _WORD(context.get_abi_sizeof(element))
    shape = [_word_at(builder, words, offset + 1 + axis) for axis in range(array_type.ndim)]
    strides = [item_size]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(array_type)(context, builder)
    # The Python record owns the memory, so there is no reference count to maintain.
    context.populate_array(
        array,
        data=builder.inttoptr(_word_at(builder, words, offset), element.as_pointer()),
        shape=shape,
        strides=strides,
        itemsize=item_size,
        meminfo=None,
    )
    return array._getvalue()


@lower_builtin(MethodType, MethodType, types.VarArg(types.Any))
def _call_method(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    method, *others = signature.args
    direct = signature.return_type(method.record, *others)
    compiled = method.dispatcher_type().dispatcher.overloads[direct.args]
    context.add_linking_libs([compiled.library])
    callee = context.declare_function(builder.module, compiled.fndesc)
    inlining = ("noinline",) if _is_large(compiled) else ()
    return _call(context, builder, callee, direct, arguments, inlining)


def _is_large(compiled: Any) -> bool:
    """A copy of such a method in each caller would take seconds to compile, and save no time."""
    module = compiled.library._get_module_for_linking()
    code = str(module.get_function(compiled.fndesc.llvm_func_name))
    return code.count("\n") > _MOST_INLINED


@lower_builtin(BoundType, BoundType, types.VarArg(types.Any))
def _call_bound(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words, *others = arguments
    # Numba's own calling convention, unlike C's, carries exceptions back to the caller.
    function_type = context.call_conv.get_function_type(signature.return_type, signature.args)
    entry = builder.inttoptr(_word_at(builder, words, 0), function_type.as_pointer())
    record = builder.inttoptr(_word_at(builder, words, 1), _WORDS)
    holds_gil = signature.args[0].holds_gil
    return _call(context, builder, entry, signature, [record, *others], holds_gil=holds_gil)


def _call(
    context: Any,
    builder: Any,
    callee: Any,
    signature: Any,
    arguments: Any,
    attributes: Any = (),
    holds_gil: bool = False,
) -> Any:
    lock = context.get_python_api(builder).gil_ensure() if holds_gil else None
    status, result = context.call_conv.call_function(
        builder, callee, signature.return_type, signature.args, arguments, attrs=attributes
    )
    if lock is not None:
        context.get_python_api(builder).gil_release(lock)  # before an exception leaves
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return imputils.fix_returning_optional(context, builder, signature, status, result)
