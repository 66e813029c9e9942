"""A map as one robot sees it: where it fits, starts, and can go. Nothing here depends on a goal."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ....core.arrays import Floats, Integers, Mask
from ....core.errors import ErrorCode, InputError
from ....core.rng import Rng
from ....geometry.cost_to_go import MOST_TOLL, NO_TOLLS, CostToGo
from ....geometry.distance_field import DistanceField
from ....geometry.footprint import Footprint
from ....geometry.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from ....geometry.poses import Pose, transformed
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from ..settings import NavigationSettings
from .floor import walls_of, with_faint_walls, without_specks
from .places import find_places
from .zones import core_of, tolls_of

Point = tuple[float, float]
_SIDE_ROOM = 0.045  # m that a route must leave on each side of the base
_START_DRAWS = 10_000
_RIM_POINTS, _TOUCHING = 12, 0.02  # on each side, and m
WELL_WITHIN = 0.6  # share of a goal's tolerance to aim for; the rest is for the belief's spread


class Site(Record):
    """`walls` are what a LiDAR should see, and `surfaces` add unknown space, where it may.

    `outline` has the walls, and those that the map has left unknown. `field` holds all that bars
    the way. `forbidden` cells are in a keep-out zone, and the body may touch no `barred` one.
    """

    def __init__(
        self,
        grid: OccupancyGrid,
        settings: NavigationSettings,
        keepout: OccupancyGrid | None = None,
        is_blank: bool = False,
    ) -> None:
        self.as_given, grid = grid, without_specks(grid)
        self.grid = self.floor = grid
        self.keepout = keepout
        self.surfaces = self.field = DistanceField(grid)
        self.walls = self.surfaces if is_blank else walls_of(grid, self.surfaces)
        self.outline = with_faint_walls(self.walls, self.surfaces)
        self.footprint = Footprint(*settings.footprint)
        if settings.allow_unknown:
            self.floor = replace(grid, cells=grid.cells.clip(FREE))
            self.field = DistanceField(self.floor)
        self.forbidden = self.barred = np.zeros(grid.cells.shape, bool)
        self.tolls = NO_TOLLS
        if keepout is not None:
            self._keep_out_of(keepout, settings.graded_keepout)
        self.has_hazards = bool(self.forbidden.any())
        self.forbidden.flags.writeable = False  # threads share it
        self.least_clearance = self.footprint.half_width + _SIDE_ROOM
        self.roomy_clearance = self.footprint.turning_radius + 0.1
        self.places: Floats = np.zeros((0, 2))
        if not is_blank:
            room, reach = self.roomy_clearance, settings.lidar_range
            self.places = find_places(self.field, self.surfaces, room, reach)
        precompile(DistanceField.clearances_at, self.field, np.zeros((1, 2)))
        precompile(DistanceField.to_lattice, self.field, 0.0, 0.0)
        precompile(Site.draw_start, self, np.zeros(3), 0.0, 0.0, Rng(), np.zeros(3))

    def _keep_out_of(self, mask: OccupancyGrid, is_graded: bool) -> None:
        floor = self.floor
        zone = floor.covered_by(mask, OCCUPIED) if is_graded else floor.covered_by(mask)
        self.forbidden = self.barred = zone & ~floor.blocked
        if is_graded:
            reach = self.footprint.half_width / floor.resolution
            self.barred = core_of(zone, reach) & ~floor.blocked
        self.field = DistanceField(floor.with_blocked(self.barred))
        if is_graded and (mask.cells > FREE).any():
            self.tolls = tolls_of(mask, self.field)
            self.tolls.flags.writeable = False

    def costs_to(self, nodes: Integers, costs: Floats, tolls: Floats | None = None) -> CostToGo:
        """Over the whole map, with its own tolls and these."""
        if tolls is None:
            tolls = self.tolls
        elif self.tolls.size:
            tolls = np.minimum(tolls + self.tolls, MOST_TOLL)
        return CostToGo(self.field, self.least_clearance, nodes, costs, tolls=tolls)

    def depth_in_hazard(self, pose: Pose) -> float:
        """Of the base's outline: the sum over points a few centimetres apart."""
        corners = self.footprint.corners
        rim = np.linspace(corners, np.roll(corners, 1, axis=0), _RIM_POINTS).reshape(-1, 2)
        points = transformed(pose, rim)
        room = self.field.clearances_at(points)
        return float((_TOUCHING - room).clip(0)[self.surfaces.clearances_at(points) > room].sum())

    def barring(self, cells: Mask) -> "Site":
        """The same site, with these cells of the map closed too."""
        site = copy.copy(self)
        site.barred = self.barred | cells
        site.field = DistanceField(self.floor.with_blocked(site.barred))
        return site

    def require_goal(self, goal: Point, tolerance: float, kind: str) -> None:
        name = f"{kind} ({goal[0]:g}, {goal[1]:g})"
        self._require_open(name, goal, ErrorCode.GOAL_OFF_MAP, ErrorCode.GOAL_IN_OBSTACLE)
        if self.forbidden[self.grid.cell_at(*goal)]:
            raise InputError(ErrorCode.GOAL_IN_OBSTACLE, f"{name} is in a keep-out zone")
        if not len(self.goal_nodes(goal, tolerance, self.field)[0]):
            raise InputError(
                ErrorCode.GOAL_UNREACHABLE,
                f"{name} is too near an obstacle: the base needs {self.least_clearance:.2f} m",
            )

    def goal_nodes(
        self, goal: Point, tolerance: float, field: DistanceField
    ) -> tuple[Integers, Floats]:
        """The node to aim for, if the base fits anywhere near the goal, with its cost of 0."""
        (column, row), reach = field.to_lattice(*goal), WELL_WITHIN * tolerance
        height, width = field.distances.shape
        rows, columns = np.meshgrid(
            _nodes_near(row, reach / field.spacing, height),
            _nodes_near(column, reach / field.spacing, width),
        )
        away, room = (
            np.hypot(columns - column, rows - row) * field.spacing,
            field.distances[rows, columns],
        )
        # Beside a wall, aim a little further into the room, where the base can still turn.
        scores = 0.5 * away + np.maximum(self.roomy_clearance - room, 0)
        is_open = (away <= reach) & (room >= self.least_clearance)
        best = (rows * width + columns)[is_open][np.argsort(scores[is_open])[:1]]
        return best, np.zeros(len(best))

    def _require_open(self, name: str, point: Point, off_map: ErrorCode, closed: ErrorCode) -> None:
        cell = self.grid.cell_at(*point)
        if cell is None:
            raise InputError(off_map, f"{name} is off the map")
        if self.floor.blocked[cell]:
            kind = "unknown space" if self.grid.cells[cell] == UNKNOWN else "a wall"
            raise InputError(closed, f"{name} is in {kind}")

    def require_start(self, pose: Pose) -> None:
        self._require_open(_start_name(pose), pose[:2], *[ErrorCode.INVALID_START] * 2)

    def draw_starts(self, pose: Pose, spread: Sequence[float], count: int, rng: Rng) -> Floats:
        """Poses at which the base fits, from a Gaussian round `pose`."""
        name = _start_name(pose)
        if not all(map(math.isfinite, (*pose, *spread))):
            raise InputError(ErrorCode.INVALID_START, f"{name} or its spread is not finite")
        self.require_start(pose)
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


def _start_name(pose: Pose) -> str:
    return "start ({:g}, {:g}, {:g})".format(*pose)


def _nodes_near(middle: float, reach: float, count: int) -> Integers:
    return np.arange(max(math.ceil(middle - reach), 1), min(int(middle + reach) + 1, count - 1))
