"""Axis-aligned boxes of several kinds, in two or three dimensions, found by a grid of buckets."""

import math

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.record import Record
from ..jit.vectors import squared_distance

OUTSIDE = 1  # the kind of all that is beyond the walls; a box's kind is any bit, this one too
_BUCKETS = 24  # along a side
_STRIDE = 0.25  # between checks along an edge


class Boxes(Record):
    """Rows of `low` and `high` corners, in a cube round the origin. A face is not inside."""

    def __init__(self, half_side: float, low: Floats, high: Floats, kinds: Integers) -> None:
        self.half_side, self.low, self.high, self.kinds = half_side, low, high, kinds
        self.per_length = _BUCKETS / (2 * half_side) * (1 - 1e-9)
        shape = (_BUCKETS,) * low.shape[1]
        numbers = np.arange(np.prod(shape)).reshape(shape)
        first, last = (
            ((one + half_side) * self.per_length).astype(int).clip(0) for one in (low, high)
        )
        held = [
            numbers[tuple(map(slice, a, b + 1))].ravel() for a, b in zip(first, last, strict=True)
        ]
        buckets = np.concatenate([np.zeros(0, int), *held])
        self.members = np.arange(len(held)).repeat([*map(len, held)])[np.argsort(buckets)]
        self.firsts = np.append(0, np.bincount(buckets, minlength=numbers.size).cumsum())

    @kernel
    def kinds_at(self, point: Floats) -> int:
        bucket = 0
        for axis in range(len(point)):
            if not abs(point[axis]) <= self.half_side:
                return OUTSIDE
            bucket = bucket * _BUCKETS + int((point[axis] + self.half_side) * self.per_length)
        kinds = 0
        for member in range(self.firsts[bucket], self.firsts[bucket + 1]):
            box, is_inside = self.members[member], True
            for axis in range(len(point)):
                is_inside &= (self.low[box, axis] < point[axis]) & (
                    point[axis] < self.high[box, axis]
                )
            kinds |= self.kinds[box] * is_inside
        return kinds

    @kernel
    def kinds_of(self, points: Floats) -> Integers:
        return np.array([self.kinds_at(points[row]) for row in range(len(points))])


class BoxSpace(Record):
    """The space outside some kinds of box, for RRT-Connect. Set up for each query by `focus`."""

    def __init__(self, boxes: Boxes) -> None:
        self.boxes, self.avoided = boxes, np.zeros(1, np.int64)
        self.low, self.high, self.point = np.zeros((3, boxes.low.shape[1]))

    def focus(self, start: Floats, goal: Floats, avoided: int, margin: float) -> None:
        """Sample within `margin` of the box round the two ends."""
        self.avoided[0] = avoided
        for axis in range(len(start)):
            self.low[axis] = min(start[axis], goal[axis]) - margin
            self.high[axis] = max(start[axis], goal[axis]) + margin

    def sample(self, rng: Rng, point: Floats) -> None:
        for axis in range(len(point)):
            point[axis] = rng.uniform(self.low[axis], self.high[axis])

    def is_free(self, start: Floats, end: Floats) -> bool:
        count = math.ceil(math.sqrt(squared_distance(start, end)) / _STRIDE)
        for step in range(count, 0, -1):
            for axis in range(len(start)):
                self.point[axis] = start[axis] + (end[axis] - start[axis]) * step / count
            if self.boxes.kinds_at(self.point) & self.avoided[0]:
                return False
        return True
