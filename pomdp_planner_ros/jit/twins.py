"""A copy of a record for another thread, since compiled methods write into their own arrays."""

import copy
from typing import Any, Generic, TypeVar

import numpy as np

from .record import Bound, Record, public_attributes

Kind = TypeVar("Kind", bound=Record)


class Twin(Generic[Kind]):
    """`record` has its own copy of every writable array that compiled code can reach."""

    def __init__(self, original: Kind) -> None:
        self._copies: dict[int, Any] = {}
        self._arrays: list[tuple[np.ndarray, np.ndarray]] = []
        self.record: Kind = self._copied(original)

    def refresh(self) -> None:
        """Take in what has since been written into the original's arrays."""
        for original, own in self._arrays:
            np.copyto(own, original)

    def _copied(self, value: Any) -> Any:
        if id(value) not in self._copies:
            self._copies[id(value)] = self._new_copy(value)
        return self._copies[id(value)]

    def _new_copy(self, value: Any) -> Any:
        if isinstance(value, Bound) and value.record is not None:
            record = self._copied(value.record)
            return Bound(record, value.method, value.signature, value.type.holds_gil)
        if isinstance(value, Record):
            twin = copy.copy(value)
            for name, part in public_attributes(value).items():
                if isinstance(part, Record | Bound | np.ndarray):
                    vars(twin)[name] = self._copied(part)
            return twin
        if isinstance(value, np.ndarray) and value.flags.writeable and value.flags.c_contiguous:
            return self._array_like(value)
        return value

    def _array_like(self, array: np.ndarray) -> np.ndarray:
        base = array.base
        if isinstance(base, np.ndarray) and base.flags.c_contiguous and array.size:
            # Views of one array stay views of one array.
            offset = array.ctypes.data - base.ctypes.data
            return np.ndarray(array.shape, array.dtype, self._copied(base), offset)
        self._arrays.append((array, array.copy()))
        return self._arrays[-1][1]
