"""A base without physics: late and noisy twists, exact collisions, ray-cast scans."""

import math
from typing import Any

import numpy as np

from ....core.errors import ErrorCode, PlannerError, model_error
from ....core.rng import Rng
from ....geometry.poses import Pose, compose
from ....tasks.mission import MissionResult
from ....tasks.records import Command, Odometry, Scan, Twist, Wait
from ....tasks.world import Sense, World
from ..planning.model import GOAL_REWARD
from ..planning.site import Site
from ..settings import NavigationSettings
from .people import People
from .wheel_odometry import WheelOdometry
from .wheels import Wheels

GOAL_SLACK = 0.1  # m beyond the tolerance by which a confident robot may truly be off
_BEAMS = 360
LATENCY = 0.1  # s from a twist to the wheels
_STEP, _SCAN_PERIOD = 0.05, 0.1  # s
LASER: Pose = (0.004, 0.0, math.pi)  # the Stretch's, facing backwards
_MOUNT = np.array([[-1, 0, 0, LASER[0]], [0, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])


class KinematicBase(World):
    def __init__(
        self, sense: Sense, site: Site, settings: NavigationSettings, start: Pose, rng: Rng
    ) -> None:
        super().__init__(sense)
        self.site, self.settings = site, settings
        self.true_path: list[Pose] = [start]
        self.times = [0.0]  # of the poses in `true_path`
        self.collided = False
        self.people = People(site.grid, 0, start, 0)
        self.people_path = [self.people.places]  # beside `true_path`
        noise = settings.motion_noise, settings.twist_seconds
        self._wheels = Wheels(start, settings.acceleration, LATENCY, *noise, rng)
        self._range_noise = rng.generator()
        self._odometry = WheelOdometry(settings.odometry_noise, rng)
        self._report()

    def perform(self, command: Command) -> None:
        if not isinstance(command, Twist | Wait):
            raise model_error(f"the base takes twists, not a {type(command).__name__}")
        twist = (command.speed, command.turn_rate) if isinstance(command, Twist) else (0.0, 0.0)
        self._wheels.command(*twist)
        if any(twist):
            self.rewards.append(-command.seconds / self.settings.twist_seconds)
        steps = max(1, math.ceil(command.seconds / _STEP - 1e-9))
        for _ in range(steps):
            self._odometry.roll(*self._wheels.roll(command.seconds / steps))
            self.true_path.append(pose := self._wheels.pose)
            self.times.append(self._wheels.seconds)
            footprint, people = self.site.footprint, self.people
            people.walk(command.seconds / steps, any(twist))
            self.people_path.append(people.places.copy())
            if footprint.touches(self.site.field, *pose) or people.touch(pose, footprint.corners):
                self.collided = True
                self.rewards.append(-self.settings.collision_cost)
                where = f"({pose[0]:.2f}, {pose[1]:.2f})"
                raise PlannerError(
                    ErrorCode.COLLISION,
                    f"the base hit an obstacle or entered a keep-out zone at {where}",
                )
            self._report(self.times[-1] >= self._scan_due - 1e-9)

    def _report(self, with_scan: bool = True) -> None:
        settings, now = self.settings, self.times[-1]
        speed, turn_rate = self._wheels.velocity.tolist()
        self.sense(Odometry(self._odometry.pose, 0.0, now, (speed, turn_rate)))
        if with_scan:
            self._scan_due = now + _SCAN_PERIOD
            laser, ranges = compose(self.true_path[-1], LASER), np.empty(_BEAMS)
            self.site.surfaces.scan(*laser, settings.lidar_range, ranges)
            ranges[:] = self.people.hide(laser, np.arange(_BEAMS) * math.tau / _BEAMS, ranges)
            ranges[ranges >= settings.lidar_range] = np.inf
            ranges += self._range_noise.normal(0.0, settings.lidar_noise, _BEAMS)
            geometry = 0.0, math.tau / _BEAMS, 0.05, settings.lidar_range
            self.sense(Scan(ranges, *geometry, _MOUNT, seconds=now))

    def goal_error(self) -> float:
        return math.dist(self.true_path[-1][:2], (self.settings.goal or ())[:2])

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
