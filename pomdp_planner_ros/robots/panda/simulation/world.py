"""A Panda in pybullet among the obstacles of Sphere-Search, and the scenario of either arm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.errors import setting_error
from ....core.rng import Rng
from ....core.settings import setting
from ....nodes.simulation.bullet_arm import BulletArm, TrajectoryWorld
from ....nodes.simulation.settings import PacedSettings
from ....tasks.mission import MissionResult
from ....tasks.records import Joints, Reading
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ..benchmarks import PANDA
from ..planning.base import JOINTS
from ..settings import ROBOTS
from ..task import sphere_scene
from .room import Room
from .stretch import NAMES, StretchBody, StretchWorld

_TIP = 11  # its link


@dataclass(frozen=True)
class PandaSimulatorSettings(PacedSettings):
    scene: str | None = setting(None, "A scene file; unset, ours")
    joint_noise: float = setting(
        0.02,
        "Deviation of where a Panda's joint goes, and of its reading",
        "rad",
        at_least=0,
        at_most=1,
    )
    robot: str = setting("panda", "The arm that is simulated", choices=ROBOTS)


class PandaBody(BulletArm):
    def __init__(self, settings: PandaSimulatorSettings, rng: Rng) -> None:
        scene = sphere_scene(settings.scene, JOINTS)
        super().__init__(PANDA, np.array(scene.start))
        self._rng, self._noise = rng.generator(), settings.joint_noise
        self.room = Room(self.bullet, scene, self._rng)
        self.tip, self._is_touching = self.link_pose(_TIP)[0], False

    def command(self, names: Sequence[str], times: Sequence[float], points: Sequence) -> None:
        super().command(names, times, points)
        rows = self._path[1][1:]
        rows[:] = self._rng.normal(rows, self._noise).clip(*self._limits)

    def step(self) -> None:
        super().step()
        self.tip, was_touching = self.link_pose(_TIP)[0], self._is_touching
        self._is_touching = self.room.touches(self.body)
        self.collisions += self._is_touching and not was_touching

    def readings(self) -> list[Reading]:
        joints = Joints(self.names, self._rng.normal(self.angles, self._noise), self.seconds)
        return [joints, *self.room.sightings(self.tip)]


def stretch_body(settings: PandaSimulatorSettings, rng: Rng) -> StretchBody:
    return StretchBody(sphere_scene(settings.scene, len(NAMES), is_stretch=True), rng)


class PandaWorld(TrajectoryWorld):
    body: PandaBody

    def __init__(self, sense: Sense, settings: PandaSimulatorSettings, rng: Rng) -> None:
        super().__init__(sense, PandaBody(settings, rng))

    def score(self, result: MissionResult) -> dict[str, Any]:
        body, self.rewards = self.body, [-self.body.seconds]
        return body.room.score(result, body.tip, body.collisions)


class PandaScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        own = self.settings
        if own.urdf or own.tip_link:
            cause = "only the arms of problem.robot are simulated"
            raise setting_error(f"{cause}: leave out problem.urdf and problem.tip_link")
        task = self.make_task(task_rng)
        settings = PandaSimulatorSettings(scene=own.scene, robot=own.robot)
        if own.robot == "stretch":
            return task, StretchWorld(task.sense, stretch_body(settings, world_rng))
        return task, PandaWorld(task.sense, settings, world_rng)
