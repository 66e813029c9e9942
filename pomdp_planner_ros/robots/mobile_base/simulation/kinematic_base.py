"""A base without physics, for evaluation: noisy twists, exact collisions, ray-cast scans."""

import math
from typing import Any

import numpy as np

from ....core.errors import ErrorCode, PlannerError
from ....core.rng import Rng
from ....geometry.poses import Pose, between, compose
from ....tasks.mission import MissionResult
from ....tasks.records import Command, Odometry, Scan, Twist
from ....tasks.world import Sense, World
from ..planning.drive import STATE_SIZE, YAW, Drive, X, Y
from ..planning.model import GOAL_REWARD
from ..planning.site import Site
from ..settings import NavigationSettings
from .wheel_odometry import WheelOdometry

GOAL_SLACK = 0.1  # m beyond the tolerance by which a confident robot may truly be off
_BEAMS = 360
_SUBSTEPS = 10
_LASER: Pose = (0.004, 0.0, math.pi)  # the Stretch's, facing backwards
_MOUNT = np.array([[-1, 0, 0, _LASER[0]], [0, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])


class KinematicBase(World):
    def __init__(
        self, sense: Sense, site: Site, settings: NavigationSettings, start: Pose, rng: Rng
    ) -> None:
        super().__init__(sense)
        self.site, self.settings, self._drive = site, settings, Drive(settings)
        self.true_path: list[Pose] = [start]
        self.times = [0.0]  # of the poses in `true_path`
        self.collided = False
        self._state = np.zeros(STATE_SIZE)
        self._state[:3] = start
        self._rng = rng
        self._range_noise = rng.generator()
        self._odometry = WheelOdometry(settings.odometry_noise, rng)
        self._report()

    def perform(self, command: Command) -> None:
        assert isinstance(command, Twist)
        drive, site, state = self._drive, self.site, self._state
        speed, turn_rate = drive.disturbed(command.speed, command.turn_rate, self._rng)
        if command.speed or command.turn_rate:
            self.rewards.append(-1.0)
        for substep in range(1, _SUBSTEPS + 1):
            drive.advance(state, speed, turn_rate, command.seconds / _SUBSTEPS)
            self.times.append(self.times[-1] + command.seconds / _SUBSTEPS)
            pose = (float(state[X]), float(state[Y]), float(state[YAW]))
            ahead, _, turn = between(self.true_path[-1], pose)
            self.true_path.append(pose)
            self._odometry.roll(ahead, turn)
            if site.footprint.touches(site.field, *pose):
                self.collided = True
                self.rewards.append(-self.settings.collision_cost)
                where = f"({pose[0]:.2f}, {pose[1]:.2f})"
                raise PlannerError(
                    ErrorCode.COLLISION,
                    f"the base hit an obstacle or entered a keep-out zone at {where}",
                )
            if substep % (_SUBSTEPS // 2) == 0:
                self._report()

    def _report(self) -> None:
        settings, ranges = self.settings, np.empty(_BEAMS)
        laser = compose(self.true_path[-1], _LASER)
        self.site.surfaces.scan(*laser, settings.lidar_range, ranges)
        ranges[ranges >= settings.lidar_range] = np.inf
        ranges += self._range_noise.normal(0.0, settings.lidar_noise, _BEAMS)
        self.sense(Odometry(self._odometry.pose))
        self.sense(Scan(ranges, 0.0, math.tau / _BEAMS, 0.05, settings.lidar_range, _MOUNT))

    def goal_error(self) -> float:
        return math.dist(self.true_path[-1][:2], self.settings.goal or ())

    def score(self, result: MissionResult) -> dict[str, Any]:
        arrived = self.goal_error() <= self.settings.goal_tolerance + GOAL_SLACK
        if result.succeeded:
            self.rewards.append(GOAL_REWARD if arrived else -self.settings.collision_cost)
        return {
            "success": result.succeeded and arrived,
            "collisions": float(self.collided),
            "goal_error": self.goal_error(),
            "sim_seconds": self.times[-1],
        }
