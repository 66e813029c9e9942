"""A map as one robot sees it: where it fits, starts, and can go. Nothing here depends on a goal."""

import copy
import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats, Integers, Mask
from ....core.errors import ErrorCode, InputError
from ....core.rng import Rng
from ....geometry.cost_to_go import CostToGo
from ....geometry.distance_field import DistanceField
from ....geometry.footprint import Footprint
from ....geometry.grid import UNKNOWN, OccupancyGrid
from ....geometry.poses import Pose
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from ..settings import NavigationSettings
from .places import find_places

Point = tuple[float, float]
_SIDE_ROOM = 0.045  # m that a route must leave on each side of the base
_START_DRAWS = 10_000


class Site(Record):
    """`surfaces` are what a LiDAR should see. `field` also holds all else that bars the way."""

    def __init__(
        self,
        grid: OccupancyGrid,
        settings: NavigationSettings,
        keepout: OccupancyGrid | None = None,
    ) -> None:
        self.grid, self.keepout = grid, keepout
        self.surfaces = self.field = DistanceField(grid)
        self.forbidden = self.barred = np.zeros(grid.cells.shape, bool)
        if keepout is not None:
            self.forbidden = self.barred = grid.covered_by(keepout) & ~grid.blocked
            self.field = DistanceField(grid.with_blocked(self.forbidden))
        self.forbidden.flags.writeable = False  # threads share it
        self.footprint = Footprint(*settings.footprint)
        self.least_clearance = self.footprint.half_width + _SIDE_ROOM
        self.roomy_clearance = self.footprint.turning_radius + 0.1
        self.places = find_places(
            self.field, self.surfaces, self.roomy_clearance, settings.lidar_range
        )
        precompile(DistanceField.clearances_at, self.field, np.zeros((1, 2)))
        precompile(DistanceField.to_lattice, self.field, 0.0, 0.0)
        precompile(Site.draw_start, self, np.zeros(3), 0.0, 0.0, Rng(), np.zeros(3))

    def barring(self, cells: Mask) -> "Site":
        """The same site, with these cells of the map closed too."""
        site = copy.copy(self)
        site.barred = self.barred | cells
        site.field = DistanceField(self.grid.with_blocked(site.barred))
        return site

    def route_to(self, goal: Point | None, tolerance: float) -> CostToGo:
        """The cost to go to a goal, or one that is infinite everywhere if there is none."""
        nodes = np.zeros(0, np.int64) if goal is None else self._goal_nodes(goal, tolerance)
        return CostToGo(self.field, self.least_clearance, nodes)

    def _goal_nodes(self, goal: Point, tolerance: float) -> Integers:
        name = f"goal ({goal[0]:g}, {goal[1]:g})"
        if not all(map(math.isfinite, goal)):
            raise InputError(ErrorCode.INVALID_GOAL, f"{name} is not finite")
        self._require_open(name, goal, ErrorCode.GOAL_OFF_MAP, ErrorCode.GOAL_IN_OBSTACLE)
        if self.forbidden[self.grid.cell_at(*goal)]:
            raise InputError(ErrorCode.GOAL_IN_OBSTACLE, f"{name} is in a keep-out zone")
        column, row = self.field.to_lattice(float(goal[0]), float(goal[1]))
        rows, columns = np.nonzero(self.field.distances >= self.least_clearance)
        away = np.hypot(columns - column, rows - row) * self.field.spacing
        # The rest of the tolerance is left for the belief's own spread.
        if not away.size or away.min() > 0.6 * tolerance:
            raise InputError(
                ErrorCode.GOAL_UNREACHABLE,
                f"{name} is too near an obstacle: the base needs {self.least_clearance:.2f} m",
            )
        # Beside a wall, aim a little further into the room, where the base can still turn.
        cramped = np.maximum(self.roomy_clearance - self.field.distances[rows, columns], 0)
        best = np.where(away <= 0.6 * tolerance, 0.5 * away + cramped, np.inf).argmin()
        return np.array([rows[best] * self.field.distances.shape[1] + columns[best]])

    def _require_open(self, name: str, point: Point, off_map: ErrorCode, closed: ErrorCode) -> None:
        cell = self.grid.cell_at(*point)
        if cell is None:
            raise InputError(off_map, f"{name} is off the map")
        if self.grid.blocked[cell]:
            kind = "unknown space" if self.grid.cells[cell] == UNKNOWN else "a wall"
            raise InputError(closed, f"{name} is in {kind}")

    def draw_starts(self, pose: Pose, spread: Sequence[float], count: int, rng: Rng) -> Floats:
        """Poses at which the base fits, from a Gaussian round `pose`."""
        name = "start ({:g}, {:g}, {:g})".format(*pose)
        if not all(map(math.isfinite, (*pose, *spread))):
            raise InputError(ErrorCode.INVALID_START, f"{name} or its spread is not finite")
        self._require_open(name, pose[:2], ErrorCode.INVALID_START, ErrorCode.INVALID_START)
        drawn, centre = np.empty((count, 3)), np.array(pose, dtype=float)
        if not all(self.draw_start(centre, spread[0], spread[1], rng, row) for row in drawn):
            raise InputError(ErrorCode.INVALID_START, f"the base does not fit at {name}")
        return drawn

    @kernel
    def draw_start(
        self, centre: Floats, spread: float, yaw_spread: float, rng: Rng, pose: Floats
    ) -> bool:
        for _ in range(_START_DRAWS):
            x, y = rng.normal(centre[0], spread), rng.normal(centre[1], spread)
            yaw = rng.normal(centre[2], yaw_spread)
            if self.footprint.clearance(self.surfaces, x, y, yaw, 0.01) > 0:
                pose[0], pose[1], pose[2] = x, y, yaw
                return True
        return False

    def draw_far_point(self, other: Point | None, distance: float, rng: Rng) -> Point:
        """A roomy point joined to `other` by a route and `distance` from it, or as far as the map
        allows. Without `other`, any roomy point of the largest connected part of the map."""
        passable = self.field.distances >= self.least_clearance
        parts, _ = ndimage.label(passable)
        if other is None:
            part = int(np.bincount(parts[passable], minlength=1).argmax())
        else:
            column, row = self.field.to_lattice(float(other[0]), float(other[1]))
            rows, columns = np.nonzero(passable)
            gaps = np.hypot(columns - column, rows - row)
            part = parts[passable][gaps.argmin()] if gaps.size else 0
        roomy = self.field.distances >= self.roomy_clearance
        points = self.field.node_positions((parts == part) & roomy)
        if not len(points):
            raise InputError(ErrorCode.INVALID_START, "the map has no room for the base to turn in")
        if other is not None:
            away = np.hypot(*(points - other).T)
            points = points[away >= min(distance, 0.8 * away.max())]
        x, y = points[rng.integers(len(points))]
        return float(x), float(y)
