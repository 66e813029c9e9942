"""A tree's memory: columns that share one budget, and are renumbered together."""

import contextlib
import mmap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Integers
from ...jit.record import Record

NONE = -1
NODES, EDGES, FLOATS = range(3)  # the three stores
_HEADROOM = 2  # a store may take this many times its share, while the bytes last
_HUGE = 4 << 20  # bytes from which huge pages pay, as NumPy has it


def _reserved(size: int) -> Any:
    """Zero bytes, from the system. From malloc, a new tree at each decision bloats the heap."""
    memory = mmap.mmap(-1, max(size, 1), mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    if size >= _HUGE and hasattr(mmap, "MADV_HUGEPAGE"):
        with contextlib.suppress(OSError):  # the kernel may have none
            memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, np.uint8, size)


class Stores(Record):
    """All memory is reserved at once, and touched only as rows come into use."""

    _is_interleaved = True

    def __init__(self, megabytes: float, shares: Sequence[int], fewest_nodes: int) -> None:
        """`shares` are the rows of each store that come with one node."""
        self._bytes, self._shares = megabytes * 1e6, np.array(shares)
        self._fewest_nodes = fewest_nodes
        self._columns: list[tuple[int, Any, int | None]] = []
        self.used = np.zeros(3, np.int64)
        self.capacity = np.zeros(3, np.int64)
        self.row_bytes, self.bytes_left = np.zeros(3, np.int64), np.zeros(1, np.int64)

    def claim(self, store: int, rows: int) -> int:
        """The first of so many new rows, or NONE if there is no room."""
        first, size = self.used[store], rows * self.row_bytes[store]
        if first + rows > self.capacity[store] or size > self.bytes_left[0]:
            return NONE
        self.used[store] += rows
        self.bytes_left[0] -= size
        return first

    def interleaved(self, store: int, fields: Mapping[str, tuple[str, int | None]]) -> Any:
        """Columns that lie side by side. Each field has a type, and a store that it links to."""
        row = np.dtype([(name, kind) for name, (kind, _) in fields.items()])
        rows = self._widen(store, row.itemsize).view(row)
        self._columns += [(store, rows[name], link) for name, (_, link) in fields.items()]
        return rows

    def _widen(self, store: int, more_bytes: int) -> Any:
        """Memory that makes each of the store's rows this much longer."""
        self.row_bytes[store] += more_bytes
        node_bytes = self.row_bytes @ self._shares
        self._bytes = max(self._bytes, self._fewest_nodes * node_bytes)
        self.capacity[:] = int(_HEADROOM * self._bytes / node_bytes) * self._shares
        self.clear()
        return _reserved(self.capacity[store] * more_bytes)

    def column(
        self, store: int, dtype: type, points_to: int | None = None, width: int | None = None
    ) -> Any:
        """An array of zeros with a row for each of the store's, counted against the memory.

        A row is one number, or `width` of them. A solver adds its own before the tree first grows.
        """
        values = self._widen(store, np.dtype(dtype).itemsize * (width or 1)).view(dtype)
        self._columns.append((store, values.reshape(-1, width) if width else values, points_to))
        return self._columns[-1][1]

    def links(self, store: int, points_to: int) -> Integers:
        """A column of rows of a store, or NONE."""
        return self.column(store, np.int32, points_to)

    def keep_rows(self, nodes: Integers, edges: Integers) -> None:
        """Not compiled: renumber these rows from 0 on, and forget the others."""
        kept = {NODES: nodes, EDGES: edges}
        # One more than the rows, so that NONE, as an index, finds NONE.
        renumbered = {store: np.full(self.used[store] + 1, NONE, np.int32) for store in kept}
        for store, rows in kept.items():
            renumbered[store][rows] = np.arange(len(rows))
            self.used[store] = len(rows)
        for store, array, points_to in self._columns:
            if store in kept:
                values = array[kept[store]]
                if points_to is not None:
                    values = renumbered[points_to].take(values, mode="wrap")
                array[: len(values)] = values

    def clear(self, kept: Sequence[int] = (0, 0, 0)) -> None:
        """Forget all but so many first rows of each store."""
        self.used[:] = kept
        self.bytes_left[0] = self._bytes - self.used @ self.row_bytes

    def fullness(self) -> float:
        """The share in use of the bytes, or of a store if that is more."""
        return float(max(1 - self.bytes_left[0] / self._bytes, *self.used / self.capacity))
