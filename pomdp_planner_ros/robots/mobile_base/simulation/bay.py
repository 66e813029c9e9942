"""Docking on the kinematic base, from a drawn start where the settings have none."""

import dataclasses
import math
from typing import Any

from ....core.errors import ErrorCode, InputError
from ....core.rng import Rng
from ....geometry.poses import Pose, compose, wrap_angle
from ....tasks.mission import MissionResult
from ....tasks.task import Task
from ....tasks.world import World
from .kinematic_base import KinematicBase
from .scenario import TripScenario, draw_true_start

_BEFORE, _ASIDE = (1.2, 2.4), 1.2  # m from the goal, within which starts are uniform
_DRAWS = 1000


class BayWorld(KinematicBase):
    def is_parked(self, pose: Pose) -> bool:
        settings, goal = self.settings, self.settings.goal or ()
        is_near = math.dist(pose[:2], goal[:2]) <= settings.goal_tolerance
        return is_near and abs(wrap_angle(pose[2] - goal[2])) <= settings.yaw_tolerance

    def score(self, result: MissionResult) -> dict[str, Any]:
        is_parked = self.is_parked(self.true_path[-1])
        return super().score(result) | {"success": result.succeeded and is_parked}


class BayScenario(TripScenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        if self.settings.goal is None:
            raise InputError(ErrorCode.INVALID_GOAL, "with a map of your own, give the goal too")
        start = self.settings.start or self._draw_start(world_rng)
        trip, site = dataclasses.replace(self.settings, start=start), self._site
        task = self._problem.source(trip, task_rng, site)
        self.initial_belief, start = task.belief(), draw_true_start(site, trip, world_rng)
        return task, BayWorld(task.sense, site, trip, start, world_rng)

    def _draw_start(self, rng: Rng) -> Pose:
        """With room to turn round, and any heading."""
        for _ in range(_DRAWS):
            offset = -rng.uniform(*_BEFORE), rng.uniform(-_ASIDE, _ASIDE)
            pose = compose(self.settings.goal, (*offset, rng.uniform(-math.pi, math.pi)))
            if self._site.field.clearance(*pose[:2]) >= self._site.roomy_clearance:
                return pose
        raise InputError(ErrorCode.INVALID_START, "there is no room before the goal: give a start")
