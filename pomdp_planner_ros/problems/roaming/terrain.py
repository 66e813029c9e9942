"""A scene as the robot's middle meets it, with the way to the goal."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Integers, Mask
from ...core.errors import ErrorCode, InputError
from ...geometry.boxes import OUTSIDE, Boxes
from ...jit.kernel import kernel
from ...jit.record import Record
from ...jit.vectors import copy_into

WALL, DANGER, LANDMARK = OUTSIDE, 2, 4
HALF_SIDE, STRIDE = 25.0, 0.5
BODY = 0.6  # the robot's half-width, and the margin of every test


@dataclass(frozen=True, eq=False)
class Layout:
    """Boxes are rows of a middle and then half-sizes."""

    walls: Floats
    dangers: Floats
    landmarks: Floats
    starts: Floats  # equally likely
    start_spread: float
    goal: Floats
    goal_radius: float


def boxes_of(layout: Layout) -> Boxes:
    parts = (layout.walls, layout.dangers, layout.landmarks)
    counts = [len(part) for part in parts]
    middles, halves = np.hsplit(np.vstack(parts), 2)
    halves = halves + BODY
    kinds = np.repeat([WALL, DANGER, LANDMARK], counts)
    return Boxes(HALF_SIDE - BODY, middles - halves, middles + halves, kinds)


class Terrain(Record):
    """The boxes, and a grid that tells whether the goal can be reached and how far it is."""

    def __init__(self, layout: Layout) -> None:
        self.boxes, dimensions = boxes_of(layout), len(layout.goal)
        self.cell = STRIDE if dimensions == 2 else 2 * STRIDE
        self.side = round(2 * HALF_SIDE / self.cell) + 1
        shape = (self.side,) * dimensions
        self.centres = np.indices(shape).reshape(dimensions, -1).T.copy() * self.cell - HALF_SIDE
        kinds = self.boxes.kinds_of(self.centres)
        is_open = kinds & (WALL | DANGER) == 0
        self.neighbours = np.outer(self.side ** np.arange(dimensions), [1, -1]).ravel()
        self.nearest_open = _nearest(is_open.reshape(shape))
        end = self.cell_at(layout.goal)
        self.onward = _routes(is_open, self.neighbours, end)[0]
        # For the leaf value, which knows of walls alone: finding the dangers is the search's job.
        self.cells_to_goal = _routes(kinds & WALL == 0, self.neighbours, end)[1]
        for start in layout.starts:
            name = f"start {tuple(start.tolist())}"
            if self.boxes.kinds_at(start) & (WALL | DANGER):
                raise InputError(ErrorCode.INVALID_START, f"{name} is in a wall or a danger zone")
            if self.onward[self.cell_at(start)] < 0:
                raise InputError(ErrorCode.GOAL_UNREACHABLE, f"no safe way leads from {name}")

    def free_near(self, point: Floats) -> Floats:
        """Not compiled: the point, unless it is in a wall or a danger zone."""
        is_taken = self.boxes.kinds_at(point) & (WALL | DANGER)
        return self.centres[self.cell_at(point)] if is_taken else point

    def way_to_goal(self, start: Floats, path: Floats) -> int:
        """Fill rows of `path`, cell by cell, for where the passages are too narrow to sample."""
        cell = self.cell_at(start)
        copy_into(path[0], start)
        for row in range(1, len(path)):
            cell = self.onward[cell] if self.onward[cell] >= 0 else cell
            copy_into(path[row], self.centres[cell])
        return len(path)

    @kernel
    def cell_at(self, point: Floats) -> int:
        """The nearest that is open."""
        cell = 0
        for axis in range(len(point)):
            index = math.floor((point[axis] + HALF_SIDE) / self.cell + 0.5)
            cell = cell * self.side + min(max(index, 0), self.side - 1)
        return self.nearest_open[cell]


def _nearest(is_open: np.ndarray) -> Integers:
    found = ndimage.distance_transform_edt(~is_open, return_distances=False, return_indices=True)
    return np.ravel_multi_index(tuple(found), is_open.shape).ravel()


@kernel
def _routes(is_open: Mask, neighbours: Integers, end: int) -> tuple[Integers, Integers]:
    """Each cell's next towards the end, or -1, and how many follow. The grid's rim is not open."""
    onward, lengths = np.full(len(is_open), -1, np.int32), np.full(len(is_open), 10_000, np.int32)
    queue, first, last = np.empty(len(is_open), np.int32), 0, 1
    onward[end], lengths[end], queue[0] = end, 0, end
    while first < last:
        cell, first = queue[first], first + 1
        for offset in neighbours:
            other = cell + offset
            if is_open[other] and onward[other] < 0:
                onward[other], lengths[other] = cell, lengths[cell] + 1
                queue[last], last = other, last + 1
    return onward, lengths
