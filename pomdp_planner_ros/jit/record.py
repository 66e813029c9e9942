"""Records: plain Python objects whose attributes and methods compiled code can use."""

from dataclasses import dataclass
from functools import cache, cached_property
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types

from .columns import ColumnType
from .kernel import compile_as
from .kernel_cache import source_digest
from .record_types import RECORD_CLASSES, BoundType, RecordType


class Record:
    """Compiled code sees a record as one pointer, reads its attributes and calls its methods.

    It sees public attributes that are numbers, numeric arrays or sequences, and other records.
    It may write into the arrays but cannot assign attributes.
    """

    _is_interleaved = False  # if so, a vector with gaps is a column, used where it lies

    def __setattr__(self, name: str, value: object) -> None:
        self._forget_packing()
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        # Addresses mean nothing to a copy.
        return {name: value for name, value in vars(self).items() if name not in _PACKING_NAMES}

    def _forget_packing(self) -> None:
        for name in _PACKING_NAMES:
            vars(self).pop(name, None)

    @cached_property
    def _packing(self) -> "Packing":
        # Two threads may get here at once, and both must end up with the packing that is kept.
        return vars(self).setdefault("_packing", pack(self))

    @cached_property
    def _numba_type_(self) -> RecordType:
        return self._packing.type

    @cached_property
    def _address(self) -> int:
        return self._packing.address


_PACKING_NAMES = ("_packing", "_numba_type_", "_address")


@dataclass(frozen=True)
class Packing:
    """A record laid out as 64-bit words, with everything that the words point to."""

    type: RecordType
    address: int
    keep_alive: list[object]


class Bound:
    """A method of one record, behind a fixed signature.

    Its type does not depend on the record's, so a caller is compiled once for all records.
    Without a record it is a placeholder, which must not be called. With `holds_gil`, each call
    takes the GIL and keeps it to its end.
    """

    def __init__(
        self, record: Record | None, method: str, signature: Any, holds_gil: bool = False
    ) -> None:
        self.record, self.method, self.signature = record, method, signature
        self.type = BoundType(signature.return_type, signature.args, holds_gil)
        self.words = [0, 0]
        if record is not None:
            self._packing = record._packing
            with_record = signature.return_type(self._packing.type, *signature.args)
            compiled = compile_as(getattr(type(record), method), with_record)
            entry = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            self.words = [entry, self._packing.address]

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("only compiled code can call a bound method")


def pack(record: Record) -> Packing:
    fields, words = [], list[int]()
    keep_alive: list[object] = []
    for name, value in public_attributes(record).items():
        packed = None if type(value) is FunctionType else _pack_value(value, record._is_interleaved)
        if packed is not None:
            field_type, field_words, owner = packed
            fields.append((name, field_type, len(words)))
            words += field_words
            keep_alive.append(owner)
    memory = np.array([*words, 0], dtype=np.int64)
    record_type = RecordType(_register(type(record)), tuple(fields))
    return Packing(record_type, memory.ctypes.data, [memory, *keep_alive])


def public_attributes(record: Record) -> dict[str, object]:
    """As they are stored: no property is run."""
    found: dict[str, object] = {}
    for owner in (*reversed(type(record).__mro__[:-1]), record):
        found |= vars(owner)
    return {name: found[name] for name in sorted(found) if not name.startswith("_")}


def _register(cls: type) -> str:
    """A name for the class that changes whenever its methods could have."""
    digests = {source_digest(base.__module__) for base in cls.__mro__[:-1]}
    key = f"{cls.__module__}.{cls.__qualname__} {' '.join(sorted(digests))}"
    if RECORD_CLASSES.setdefault(key, cls) is not cls:
        key += f" {id(cls)}"
        RECORD_CLASSES[key] = cls
    return key


@cache
def _array_type(dtype: np.dtype, dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


def _pack_value(value: object, keeps_gaps: bool) -> tuple[Any, list[int], object] | None:
    if isinstance(value, Record):
        return value._packing.type, [value._packing.address], value._packing
    if isinstance(value, Bound):
        return value.type, value.words, value
    if isinstance(value, bool | np.bool_):
        return types.boolean, [int(value)], None
    if isinstance(value, int | np.integer):
        return types.int64, [int(value)], None
    if isinstance(value, float | np.floating):
        return types.float64, [int(np.float64(value).view(np.int64))], None
    if keeps_gaps and isinstance(value, np.ndarray) and not value.flags.c_contiguous:
        return ColumnType(numba.from_dtype(value.dtype), *value.strides), [value.ctypes.data], value
    if isinstance(value, np.ndarray | tuple | list):
        try:
            array = np.ascontiguousarray(value)
        except ValueError:
            return None
        if array.dtype.kind in "biuf":
            array_type = _array_type(array.dtype, array.ndim)
            return array_type, [array.ctypes.data, *array.shape], array
    return None
