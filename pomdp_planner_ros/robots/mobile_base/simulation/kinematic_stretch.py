"""A Stretch 3 without physics. Its rays and its contacts share no code with the planner's."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose, compose, inverse, transformed
from .body import ACCELERATION, CORNERS, LASER, STEP_SECONDS, WHEEL_SPEED, Mount, StretchBody
from .settings import SimulatorSettings
from .stretch_model import TRACK
from .walls import wall_segments
from .wheels import Wheels

_MAST = (-1.24, -0.89, 0.135)  # bearings in the laser's frame, and range
_LATENCY, _SLIP, _SLIP_SECONDS = 0.03, 0.02, 0.5


class KinematicStretch(StretchBody):
    """A wall holds it, while its wheels spin on."""

    def __init__(self, grid: OccupancyGrid, settings: SimulatorSettings) -> None:
        super().__init__(grid, settings)
        self.laser = Mount(np.array([*LASER[:2], 0.1664]), Rotation.from_euler("z", LASER[2]))
        upside_down = Rotation.from_euler("xz", (math.pi, -math.pi / 2))
        self.imu = Mount(np.array([-0.1284, 0.0032, 0.1474]), upside_down)
        slip = _SLIP, _SLIP_SECONDS, Rng(settings.seed, 1)
        self._wheels = Wheels(self._start, ACCELERATION, _LATENCY, *slip)
        self._walls = wall_segments(grid)
        self._low, self._high = self._walls.min(axis=1), self._walls.max(axis=1)
        self._is_held, self._speeding_up = self._overlaps(self._start), 0.0
        self._require_room(grid)

    def true_pose(self) -> Pose:
        return self._wheels.pose

    def _roll(self) -> tuple[float, float]:
        wheels, sides = self._wheels, np.array([-TRACK, TRACK]) / 2
        rims = self._commanded[0] + self._commanded[1] * sides
        left, right = rims.clip(-WHEEL_SPEED, WHEEL_SPEED).tolist()
        wheels.command((left + right) / 2, (right - left) / TRACK)
        pose, speed = wheels.pose, wheels.velocity[0]
        rolled = wheels.roll(STEP_SECONDS)
        self._speeding_up = (wheels.velocity[0] - speed) / STEP_SECONDS
        if wheels.pose != pose:
            self._is_held = self._overlaps(wheels.pose)
            wheels.pose = pose if self._is_held else wheels.pose
        return rolled

    def _touches_wall(self) -> bool:
        return self._is_held

    def _walls_near(self, pose: Pose, reach: float) -> Floats:
        """In the pose's frame."""
        is_near = (self._low - reach <= pose[:2]) & (pose[:2] <= self._high + reach)
        return transformed(inverse(pose), self._walls[is_near[:, 0] & is_near[:, 1]])

    def _overlaps(self, pose: Pose) -> bool:
        """By separating axes: the base's two, and each wall's normal."""
        walls = self._walls_near(pose, 0.5) - CORNERS.mean(axis=0)
        half, along = (CORNERS[1] - CORNERS[0]) / 2, walls[:, 1] - walls[:, 0]
        meets = ((walls.min(axis=1) < half) & (walls.max(axis=1) > -half)).all(axis=1)
        return bool((meets & (abs(_cross(walls[:, 0], along)) < abs(along) @ half[::-1])).any())

    def _ranges(self, angles: Floats) -> Floats:
        """Each wall is tried only with the beams that lie between its ends."""
        reach, step = self._settings.lidar_range, math.tau / len(angles)
        walls = self._walls_near(compose(self.true_pose(), LASER), reach)
        is_clockwise = _cross(walls[:, 0], walls[:, 1]) < 0
        walls[is_clockwise] = walls[is_clockwise, ::-1]
        bearings = np.arctan2(walls[..., 1], walls[..., 0]) - angles[0]
        first, last = np.ceil(bearings / step).astype(int).T
        counts = (last - first) % len(angles)
        wall = np.repeat(np.arange(len(walls)), counts)
        beam = (np.arange(len(wall)) + (first + counts - counts.cumsum())[wall]) % len(angles)
        rays = np.column_stack((np.cos(angles), np.sin(angles)))[beam]
        begins, along = walls[wall, 0], walls[wall, 1] - walls[wall, 0]
        ranges = np.full(len(angles), math.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            np.fmin.at(ranges, beam, abs(_cross(begins, along) / _cross(rays, along)))
        ranges[(_MAST[0] <= angles) & (angles <= _MAST[1])] = _MAST[2]
        return ranges

    def _motion(self) -> tuple[Rotation, Floats, Floats]:
        rotation = Rotation.from_euler("z", self.true_pose()[2])
        speed, turn_rate = self._wheels.velocity * (not self._is_held)
        felt = rotation.apply([self._speeding_up, speed * turn_rate, 0.0])
        return rotation, np.array([0.0, 0.0, turn_rate]), felt


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
