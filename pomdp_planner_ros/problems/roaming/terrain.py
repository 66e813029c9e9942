"""A scene as the robot's middle meets it, with the way to the goal and to each landmark."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Integers
from ...core.errors import ErrorCode, InputError
from ...geometry.boxes import OUTSIDE, Boxes
from ...jit.kernel import kernel
from ...jit.record import Record

WALL, DANGER, LANDMARK, NEAR_DANGER = OUTSIDE, 2, 4, 8
HALF_SIDE, STRIDE = 25.0, 0.5
BODY = 0.6  # the robot's half-width, and the margin of every test
_WARY = 2.0  # m round a danger zone, where a route pays more
_WARY_COST = 4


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
    parts = (layout.walls, layout.dangers, layout.landmarks, layout.dangers)
    counts = [len(part) for part in parts]
    middles, halves = np.hsplit(np.vstack(parts), 2)
    halves = halves + np.repeat([BODY, BODY, BODY, BODY + _WARY], counts)[:, None]
    kinds = np.repeat([WALL, DANGER, LANDMARK, NEAR_DANGER], counts)
    return Boxes(HALF_SIDE - BODY, middles - halves, middles + halves, kinds)


class Terrain(Record):
    """Routes run on a grid of cells. Target 0 is the goal, and the others are landmarks."""

    def __init__(self, layout: Layout) -> None:
        self.boxes, dimensions = boxes_of(layout), len(layout.goal)
        self.cell = STRIDE if dimensions == 2 else 2 * STRIDE
        self.side = round(2 * HALF_SIDE / self.cell) + 1
        shape = (self.side,) * dimensions
        self.centres = np.indices(shape).reshape(dimensions, -1).T.copy() * self.cell - HALF_SIDE
        kinds = self.boxes.kinds_of(self.centres)
        tolls = np.where(kinds & (WALL | DANGER), 0, np.where(kinds & NEAR_DANGER, _WARY_COST, 1))
        self.neighbours = np.outer(self.side ** np.arange(dimensions), [1, -1]).ravel()
        self.targets = np.vstack([layout.goal, layout.landmarks[:, :dimensions]])
        self.nearest_open = _nearest(tolls.reshape(shape) > 0)
        ends = [self.cell_at(target) for target in self.targets]
        routes = [_routes(tolls, self.neighbours, end) for end in ends]
        self.onward = np.array([onward for onward, _ in routes])  # [target, cell]: the next cell
        self.cells_to_goal = routes[0][1]
        for start in layout.starts:
            name = f"start {tuple(start.tolist())}"
            if self.boxes.kinds_at(start) & (WALL | DANGER):
                raise InputError(ErrorCode.INVALID_START, f"{name} is in a wall or a danger zone")
            if self.onward[0, self.cell_at(start)] < 0:
                raise InputError(ErrorCode.GOAL_UNREACHABLE, f"no safe way leads from {name}")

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
def _routes(tolls: Integers, neighbours: Integers, end: int) -> tuple[Integers, Integers]:
    """Each cell's next towards the end, or -1, and how many follow. The grid's rim has toll 0."""
    onward, lengths = np.full(len(tolls), -1, np.int32), np.full(len(tolls), 10_000, np.int32)
    # Dial's algorithm: a ring of stacks, one for each cost that is still to come.
    stacks, sizes = (
        np.empty((_WARY_COST + 1, len(tolls)), np.int32),
        np.zeros(_WARY_COST + 1, np.int64),
    )
    onward[end], lengths[end], stacks[0, 0], sizes[0], now = end, 0, end, 1, 0
    while sizes.any():
        while sizes[now]:
            sizes[now] -= 1
            cell = stacks[now, sizes[now]]
            for offset in neighbours:
                other = cell + offset
                if tolls[other] and onward[other] < 0:
                    onward[other], lengths[other] = cell, lengths[cell] + 1
                    later = (now + tolls[other]) % len(sizes)
                    stacks[later, sizes[later]] = other
                    sizes[later] += 1
        now = (now + 1) % len(sizes)
    return onward, lengths
