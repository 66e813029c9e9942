"""Finds the nearest of an edge's many children in about the logarithm of their number."""

import math

import numpy as np

from ...core.arrays import Floats, Integers
from ...jit.kernel import kernel
from ...jit.record import Record
from .stores import NODES, NONE, Stores

# A k-d tree prunes little among long sequences of noisy readings. So a search within a radius
# gives up after this many children more than lie on its way down. A miss only opens a new branch.
MOST_DETOURS = 128
_ROW = {
    "split": ("f8", None),
    "own": ("f8", None),  # a copy of the child's own number on its axis
    "axis": ("i4", None),  # NONE until a child is filed under this one
    "lower": ("i4", NODES),
    "upper": ("i4", NODES),
    "padding": ("i4", None),
}


class ObservationIndex(Record):
    """A k-d tree (Bentley, 1975) for each edge, whose entries are its children themselves."""

    _is_interleaved = True

    def __init__(self, stores: Stores, floats: Floats, observations_at: Integers) -> None:
        self.floats, self.observations_at = floats, observations_at
        rows = stores.interleaved(NODES, _ROW)
        self.split, self.own, self.axis = rows["split"], rows["own"], rows["axis"]
        self.lower, self.upper = rows["lower"], rows["upper"]
        self.passed = np.zeros(MOST_DETOURS, np.int64)  # the far sides of splits, to come back to
        self.passed_gaps = np.zeros(MOST_DETOURS)

    def start(self, child: int) -> None:
        self.axis[child] = self.lower[child] = self.upper[child] = NONE

    def insert(self, entry: int, child: int, size: int) -> None:
        """File `child`, whose observations are `size` numbers, under the root `entry`."""
        self.start(child)
        own = self.observations_at[child]
        while True:
            if self.axis[entry] == NONE:
                self.choose_axis(entry, own, size)
            is_above = self.floats[own + self.axis[entry]] > self.split[entry]
            links = self.upper if is_above else self.lower
            if links[entry] == NONE:
                links[entry] = child
                return
            entry = links[entry]

    def choose_axis(self, entry: int, other: int, size: int) -> None:
        """Split midway where the two differ most, so that no cluster of readings is cut."""
        floats, own, widest = self.floats, self.observations_at[entry], 0
        for axis in range(1, size):
            width = abs(floats[other + axis] - floats[own + axis])
            if width > abs(floats[other + widest] - floats[own + widest]):
                widest = axis
        self.axis[entry], self.own[entry] = widest, floats[own + widest]
        self.split[entry] = 0.5 * floats[own + widest] + 0.5 * floats[other + widest]

    def nearest(self, entry: int, observations: Floats, length: int, radius: float) -> int:
        """As `Tree.nearest_child`, among the children under the root `entry`."""
        numbers, nearest, least = observations.ravel(), NONE, radius * radius
        waiting, telling_row, detours, is_detour = 0, 0, 0, False
        while entry != NONE:
            axis, near, far = self.axis[entry], self.lower[entry], self.upper[entry]
            if axis == NONE or (numbers[axis] - self.own[entry]) ** 2 <= least:
                start = self.observations_at[entry]
                gap, telling_row = largest_gap(
                    self.floats, start, observations, length, least, telling_row
                )
                if gap == 0.0:
                    return entry
                if gap <= least:
                    nearest, least = entry, gap
            if axis != NONE:
                offset = numbers[axis] - self.split[entry]
                near, far = (far, near) if offset > 0.0 else (near, far)
                if far != NONE and offset * offset <= least and waiting < MOST_DETOURS:
                    self.passed[waiting], self.passed_gaps[waiting] = far, offset * offset
                    waiting += 1
            entry, detours = near, detours + is_detour
            while entry == NONE and waiting and (detours < MOST_DETOURS or radius == math.inf):
                waiting, is_detour = waiting - 1, True
                if self.passed_gaps[waiting] <= least:
                    entry = self.passed[waiting]
        return nearest


@kernel
def largest_gap(
    floats: Floats, start: int, rows: Floats, count: int, limit: float, row: int
) -> tuple[float, int]:
    """The largest squared distance between stored and given rows; infinite beyond `limit`.

    It begins at `row` and says where it stopped: what ruled out one child often rules out more.
    """
    width, largest = rows.shape[1], 0.0
    for _ in range(count):
        total = 0.0
        for column in range(width):
            total += (floats[start + row * width + column] - rows[row, column]) ** 2
        if total > limit:
            return math.inf, row
        largest, row = max(largest, total), row + 1 if row + 1 < count else 0
    return largest, row
