"""What the LiDAR has marked and cleared round the robot, whether or not it is on the map."""

import math

import numpy as np

from ....core.arrays import Floats
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, norm, transformed
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from .sweep import Beams

# The columns of a point. NEAREST is the least range at which it was seen. Times are in seconds.
_X, _Y, _HITS, _MISSES, _NEAREST, _UNSEEN, _LIFE = range(7)
REACH = 12.0  # m within which returns are marked
OBSTACLE_REACH = 5.0  # m; from further off, an error of heading would smear an obstacle
_CELL, _CELLS = 0.1, 256  # m, and cells a side, of the rolling grid that finds points
_MOST_POINTS = 40_000
_ACROSS = 0.03  # m from a beam within which a point is the one that it hit
_STEADY = 8.0  # hits that a point is the mean of
_FIRST_LIFE, _LIFE_A_HIT, _LONGEST_LIFE = 2.0, 3.0, 120.0  # so a passer-by fades soon
_ESTABLISHED = 15.0  # s of life from which a point can be held
_IN_VIEW, _CLOSE, _LEFT_BEHIND = 2.0, 1.5, 7.0  # s, m and m
_NONE = -1


class Surroundings(Record):
    """Points on surfaces, in the frame of dead reckoning. For one thread.

    A point is the mean of its returns, so it is far finer than a cell of the grid that lists it.
    """

    def __init__(self, footprint: Footprint, lidar_noise: float) -> None:
        self.footprint, self.along = footprint, _ACROSS + 2.5 * lidar_noise
        self.points, self.count = np.zeros((_MOST_POINTS, 7)), np.zeros(1, np.int64)
        # For each cell its first point, and for each point the next in its cell.
        self.first = np.full((_CELLS, _CELLS), _NONE, np.int32)
        self.next = np.zeros(_MOST_POINTS, np.int32)
        rows, vector = np.zeros((1, 2)), np.zeros(3)
        precompile(Surroundings._clear, self, vector, vector, vector, vector, 0.0)
        precompile(Surroundings._age, self, vector, 0.0, False)
        precompile(Surroundings._mark, self, vector, rows)

    def __len__(self) -> int:
        return int(self.count[0])

    def take(self, pose: Pose, beams: Beams, points: Floats, seconds: float, is_held: bool) -> None:
        """A scan from `pose`, so long after the last. While held, nothing established fades."""
        base = np.array(pose, float)
        self._clear(base, *beams)
        self._age(base, float(seconds), is_held)
        self._mark(beams.sensor, points)

    def obstacles(self) -> Floats:
        """A copy, as rows of x, y. A stray return counts only until the next scan."""
        points = self.points[: len(self)]
        is_real = (points[:, _HITS] > 1) | (points[:, _UNSEEN] == 0)
        return points[is_real & (points[:, _NEAREST] <= OBSTACLE_REACH), :2]

    def steady_in_view(self) -> Floats:
        """Rows of x, y that the last scan hit, and several before it."""
        points = self.points[: len(self)]
        return points[(points[:, _UNSEEN] == 0) & (points[:, _HITS] >= _STEADY / 2), :2]

    def forget(self) -> None:
        self.count[0] = 0
        self.first.fill(_NONE)

    def forget_unseen(self, pose: Pose) -> None:
        """What is close by stays, as it may be in the LiDAR's blind sector."""
        self.points[: len(self)][self._out_of_sight(pose, _CLOSE), _LIFE] = 0.0

    def shift_left_behind(self, pose: Pose, shift: Pose) -> None:
        """Dead reckoning drifts, but a door that was shut must stay where the map has it."""
        points, is_far = self.points[: len(self)], self._out_of_sight(pose, _LEFT_BEHIND)
        points[is_far, :2] = transformed(shift, points[is_far, :2])

    def _out_of_sight(self, pose: Pose, beyond: float) -> np.ndarray:
        points = self.points[: len(self)]
        away = (points[:, _X] - pose[0]) ** 2 + (points[:, _Y] - pose[1]) ** 2
        return (points[:, _UNSEEN] > _IN_VIEW) & (away > beyond**2)

    def wipe_glimpses(self, x: float, y: float, reach: float) -> None:
        """With the next scan, drop the points round here that are not established."""
        for row in range(math.floor((y - reach) / _CELL), math.floor((y + reach) / _CELL) + 1):
            for column in range(math.floor((x - reach) / _CELL), int((x + reach) // _CELL) + 1):
                index = self.first[row % _CELLS, column % _CELLS]
                while index != _NONE:
                    point, index = self.points[index], self.next[index]
                    if point[_LIFE] < _ESTABLISHED and norm(point[_X] - x, point[_Y] - y) < reach:
                        point[_LIFE] = 0.0

    def is_marked(self, x: float, y: float) -> bool:
        return self.first[math.floor(y / _CELL) % _CELLS, math.floor(x / _CELL) % _CELLS] != _NONE

    def nearest(self, x: float, y: float) -> tuple[float, float, float]:
        """The way from the nearest point within a cell or so, and its steadiness: 0 if none."""
        least, found, points = math.inf, _NONE, self.points
        column, row = math.floor(x / _CELL), math.floor(y / _CELL)
        for cell in range(9):
            index = self.first[(row + cell // 3 - 1) % _CELLS, (column + cell % 3 - 1) % _CELLS]
            while index != _NONE:
                gap = (x - points[index, _X]) ** 2 + (y - points[index, _Y]) ** 2
                if gap < least:
                    least, found = gap, index
                index = self.next[index]
        if least > (2 * _CELL) ** 2:
            return 0.0, 0.0, 0.0
        return x - points[found, _X], y - points[found, _Y], points[found, _HITS] / _STEADY

    @kernel
    def _clear(
        self, base: Floats, sensor: Floats, bearings: Floats, ranges: Floats, widest: float
    ) -> None:
        """A point is missed if the beams on both sides pass it, so grazing ones erase no wall."""
        cos, sin, points = math.cos(base[2]), math.sin(base[2]), self.points
        for index in range(self.count[0] if len(bearings) else 0):
            x, y = points[index, _X] - sensor[0], points[index, _Y] - sensor[1]
            away = norm(x, y)
            if away < REACH:
                after = np.searchsorted(bearings, math.atan2(y, x)) % len(bearings)
                is_between = (bearings[after] - bearings[after - 1]) % math.tau <= widest
                if is_between and min(ranges[after], ranges[after - 1]) > away + self.along:
                    points[index, _MISSES] += 1
            x, y = points[index, _X] - base[0], points[index, _Y] - base[1]
            is_near = norm(x, y) < self.footprint.turning_radius
            if is_near and self.footprint.beyond(cos * x + sin * y, cos * y - sin * x) < -_ACROSS:
                points[index, _LIFE] = 0.0

    @kernel
    def _age(self, base: Floats, seconds: float, is_held: bool) -> None:
        """Drop the points that are gone, and list those within reach anew."""
        points, kept = self.points, 0
        self.first[:] = _NONE
        # When room runs out the past fades faster, or nothing new could be marked.
        is_crowded = self.count[0] > 0.9 * _MOST_POINTS
        for index in range(self.count[0]):
            points[index, _UNSEEN] += seconds + 1e-6
            if is_crowded or not (is_held and points[index, _LIFE] > _ESTABLISHED):
                points[index, _LIFE] -= _FIRST_LIFE if is_crowded else seconds
            if points[index, _LIFE] > 0 and points[index, _MISSES] < min(points[index, _HITS], 3):
                for column in range(points.shape[1]):
                    points[kept, column] = points[index, column]
                if norm(points[kept, _X] - base[0], points[kept, _Y] - base[1]) < REACH + 0.5:
                    self.enlist(kept)
                kept += 1
        self.count[0] = kept

    def enlist(self, index: int) -> None:
        column = math.floor(self.points[index, _X] / _CELL) % _CELLS
        row = math.floor(self.points[index, _Y] / _CELL) % _CELLS
        self.next[index], self.first[row, column] = self.first[row, column], index

    @kernel
    def _mark(self, sensor: Floats, returns: Floats) -> None:
        for beam in range(len(returns)):
            x, y = returns[beam, 0], returns[beam, 1]
            away = norm(x - sensor[0], y - sensor[1])
            if not 0 < away < REACH:
                continue
            index = self.hit_by(x, y, (x - sensor[0]) / away, (y - sensor[1]) / away)
            if index != _NONE:
                self.refresh(self.points[index], x, y, away)
            elif self.count[0] < _MOST_POINTS:
                point = self.points[self.count[0]]
                point[_X], point[_Y], point[_NEAREST] = x, y, away
                point[_HITS], point[_MISSES], point[_UNSEEN], point[_LIFE] = 1, 0, 0, _FIRST_LIFE
                self.enlist(self.count[0])
                self.count[0] += 1

    def hit_by(self, x: float, y: float, cos: float, sin: float) -> int:
        """The point that a return repeats. Noise lies along the beam, not across it."""
        least, found, points = 1.0, _NONE, self.points
        column, row = math.floor(x / _CELL), math.floor(y / _CELL)
        for cell in range(9):
            index = self.first[(row + cell // 3 - 1) % _CELLS, (column + cell % 3 - 1) % _CELLS]
            while index != _NONE:
                dx, dy = x - points[index, _X], y - points[index, _Y]
                along, across = (cos * dx + sin * dy) / self.along, (cos * dy - sin * dx) / _ACROSS
                if along * along + across * across < least:
                    least, found = along * along + across * across, index
                index = self.next[index]
        return found

    def refresh(self, point: Floats, x: float, y: float, away: float) -> None:
        if point[_UNSEEN] > 0:  # several beams of one scan count once
            point[_HITS] = min(point[_HITS] + 1, _STEADY)
            point[_LIFE] = min(point[_LIFE] + _LIFE_A_HIT, _LONGEST_LIFE)
        share = 1 / max(point[_HITS], 2)
        point[_X] += share * (x - point[_X])
        point[_Y] += share * (y - point[_Y])
        point[_MISSES], point[_UNSEEN], point[_NEAREST] = 0, 0, min(point[_NEAREST], away)
