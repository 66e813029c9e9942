"""A table too large to write out, given by entries with wildcards, of which the last one wins."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Integers

ALL = -1  # in place of an index


class Overlay:
    """Cells are numbered as in a flattened array of this shape, and are 0 unless set."""

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape = tuple(shape)
        self.strides = [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        self.covered = 0  # cells under entries other than 0, some perhaps several times
        self._values, self._lines = array("d", [0.0]), array("q", [0])  # entry 0 is "unset"
        # By which axes are wildcards: each entry's first cell, and the entry's number.
        self._groups: dict[tuple[int, ...], tuple[array[int], array[int]]] = defaultdict(
            lambda: (array("q"), array("q"))
        )

    def __len__(self) -> int:
        return len(self._values) - 1

    def set(self, indices: Sequence[int], value: float, line: int) -> None:
        """Axes beyond the given indices are wildcards."""
        wild, first_cell, size = [], 0, 1
        for axis, extent in enumerate(self.shape):
            if axis >= len(indices) or indices[axis] == ALL:
                wild.append(axis)
                size *= extent
            else:
                first_cell += indices[axis] * self.strides[axis]
        cells, entries = self._groups[tuple(wild)]
        cells.append(first_cell)
        entries.append(len(self._values))
        self._values.append(value)
        self._lines.append(line)
        self.covered += size if value else 0

    def varies_along(self, axis: int) -> bool:
        return any(axis not in wild for wild in self._groups)

    def values_at(self, cells: Integers) -> Floats:
        return np.asarray(self._values)[self._last_entries(cells)]

    def last_line(self, cells: Integers) -> int:
        """The line of the last entry that covers one of these cells, or 0."""
        return self._lines[int(self._last_entries(cells).max())]

    def nonzero(self) -> tuple[Integers, Floats]:
        """The cells that are not 0, in order, and their values."""
        found = [np.zeros(0, np.int64)]
        for wild, (first_cells, entries) in self._groups.items():
            cells = np.asarray(first_cells)[np.asarray(self._values)[entries] != 0]
            for axis in wild:
                cells = np.add.outer(cells, np.arange(self.shape[axis]) * self.strides[axis])
            found.append(cells.ravel())
        cells = np.sort(np.concatenate(found))
        cells = cells[np.diff(cells, prepend=-1) > 0]
        values = self.values_at(cells)
        return cells[values != 0], values[values != 0]

    def _last_entries(self, cells: Integers) -> Integers:
        last = np.zeros(len(cells), np.int64)
        for wild, (first_cells, entries) in self._groups.items():
            wanted = cells.copy()
            for axis in wild:
                wanted -= cells // self.strides[axis] % self.shape[axis] * self.strides[axis]
            order = np.argsort(first_cells, kind="stable")
            known = np.asarray(first_cells)[order]
            place = np.searchsorted(known, wanted, side="right") - 1
            covering = np.where(known[place] == wanted, np.asarray(entries)[order][place], 0)
            np.maximum(last, covering, out=last)
        return last
