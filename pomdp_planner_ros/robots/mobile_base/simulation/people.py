"""People who stroll from wall to wall and take no notice of the robot. It sees their legs."""

import math

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats
from ....core.errors import setting_error
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose, inverse, transformed

RADIUS = 0.2  # m
_LEG_RADIUS, _HIPS, _STRIDE = 0.06, 0.1, 1.2  # m; a stride is two steps
_PACES, _PAUSES = (0.5, 0.9), (2.0, 4.0)  # m/s, and s at the end of each walk
_ROOM, _APART = 0.5, 2.0  # m from the walls, and from the robot at first
_DRAWS = 12  # of a place to walk to, of which the furthest in plain view is taken


class People:
    """They stand until the robot first moves, so that none walks into it while it starts up."""

    def __init__(self, grid: OccupancyGrid, count: int, start: Pose, seed: int) -> None:
        self._grid, self._draws = grid, np.random.default_rng([seed, count])
        self.places: Floats = np.zeros((0, 2))
        if count:
            room = ndimage.distance_transform_edt(np.pad(~grid.blocked, 1), grid.resolution)
            self._is_roomy = room[1:-1, 1:-1] >= _ROOM
            rows, columns = np.nonzero(self._is_roomy)
            spots = grid.positions(rows + 0.5, columns + 0.5)
            apart = spots[np.hypot(*(spots - start[:2]).T) > _APART]
            if not len(apart):
                raise setting_error("people must be 0: the map has no room for them")
            self._ends = spots[room[rows + 1, columns + 1] < _ROOM + 2 * grid.resolution]
            self.places = self._draws.choice(apart, count)
        self._aims = np.reshape([self._aim_from(place) for place in self.places], (-1, 2))
        self._paces, self._walked = self._draws.uniform(*_PACES, count), np.zeros(count)
        self._have_begun, self._pauses = False, np.zeros(count)

    def _aim_from(self, place: Floats) -> Floats:
        aims = self._draws.choice(self._ends, _DRAWS)
        for aim in aims[np.argsort(-np.hypot(*(aims - place).T))]:
            way = np.linspace(place, aim, math.ceil(2 * math.dist(place, aim) / _ROOM) + 1)
            if all(self._is_roomy[self._grid.cell_at(x, y)] for x, y in way.tolist()):
                return aim
        return place

    def walk(self, seconds: float, robot_moves: bool) -> None:
        self._have_begun |= robot_moves
        for one in range(len(self.places) * self._have_begun):
            way, step = self._aims[one] - self.places[one], self._paces[one] * seconds
            if self._pauses[one] > 0:
                self._pauses[one] -= seconds
            elif (left := math.hypot(*way)) <= step:
                self._pauses[one] = self._draws.uniform(*_PAUSES)
                self._aims[one] = self._aim_from(self.places[one])
            else:
                self.places[one] += step / left * way
                self._walked[one] += step

    def hide(self, laser: Pose, angles: Floats, ranges: Floats) -> Floats:
        """The ranges of beams at these angles, cut short by legs."""
        if not len(self.places):
            return ranges
        ahead = self._aims - self.places + 1e-9
        ahead /= np.hypot(*ahead.T)[:, None]
        swing = _STRIDE / 5 * np.sin(math.tau * self._walked / _STRIDE)[:, None]
        apart = swing * ahead + _HIPS * ahead[:, ::-1] * (-1, 1)
        x, y = transformed(inverse(laser), np.vstack((self.places + apart, self.places - apart))).T
        cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
        along, inside = x * cos + y * sin, _LEG_RADIUS**2 - (y * cos - x * sin) ** 2
        hits = along - np.sqrt(inside.clip(0))
        return np.minimum(ranges, np.where((inside >= 0) & (hits > 0), hits, np.inf).min(axis=1))

    def touch(self, pose: Pose, corners: Floats) -> bool:
        """Whether anyone is in contact with the box round these corners of the base."""
        if not len(self.places):
            return False
        seen = transformed(inverse(pose), self.places)
        nearest = seen.clip(corners.min(axis=0), corners.max(axis=0))
        return bool((np.hypot(*(seen - nearest).T) < RADIUS).any())
