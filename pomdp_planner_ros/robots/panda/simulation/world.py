"""A Panda in pybullet, among the obstacles of Sphere-Search, with a target that only it knows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....core.settings import rows_of, setting
from ....nodes.simulation.bullet_arm import BulletArm, TrajectoryWorld
from ....nodes.simulation.settings import PacedSettings
from ....tasks.mission import MissionResult
from ....tasks.records import Joints, Reading, Sighting
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ..benchmarks import PANDA
from ..task import sphere_scene

_TIP = 11  # its link


@dataclass(frozen=True)
class PandaSimulatorSettings(PacedSettings):
    scene: str | None = setting(None, "A scene file; unset, ours")
    joint_noise: float = setting(
        0.02, "Deviation of where a joint goes, and of its reading", "rad", at_least=0, at_most=1
    )


class PandaBody(BulletArm):
    """Collisions are those of its meshes, not of the planner's spheres."""

    def __init__(self, settings: PandaSimulatorSettings, rng: Rng) -> None:
        self.scene = scene = sphere_scene(settings.scene)
        super().__init__(PANDA, np.array(scene.start))
        self._rng, self._noise, bullet = rng.generator(), settings.joint_noise, self.bullet
        self.target = self._rng.choice(rows_of(scene.targets, 3, "targets"))
        self._obstacles = [
            bullet.createMultiBody(
                0, self._shape(one.half_sizes(), one.type), basePosition=one.position
            )
            for one in scene.fixtures()
        ]
        self.tip, self._is_touching = self.link_pose(_TIP)[0], False

    def _shape(self, halves: Floats, kind: str) -> int:
        if kind == "box":
            return self.bullet.createCollisionShape(self.bullet.GEOM_BOX, halfExtents=halves)
        return self.bullet.createCollisionShape(self.bullet.GEOM_SPHERE, radius=halves[0])

    def command(self, names: Sequence[str], times: Sequence[float], points: Sequence) -> None:
        super().command(names, times, points)
        rows = self._path[1][1:]
        rows[:] = self._rng.normal(rows, self._noise).clip(*self._limits)

    def step(self) -> None:
        super().step()
        self.tip, was_touching = self.link_pose(_TIP)[0], self._is_touching
        near = (self.bullet.getClosestPoints(self.body, one, 0.0) for one in self._obstacles)
        self._is_touching = any(near)
        self.collisions += self._is_touching and not was_touching

    def goal_error(self) -> float:
        return float(np.linalg.norm(self.tip - self.target))

    def readings(self) -> list[Reading]:
        joints = Joints(self.names, self._rng.normal(self.angles, self._noise), self.seconds)
        is_lit = np.linalg.norm(self.tip - self.scene.light) <= self.scene.light_radius
        sees = is_lit or self.goal_error() <= self.scene.target_radius
        return [joints, Sighting(self.target)] if sees else [joints]


class PandaWorld(TrajectoryWorld):
    body: PandaBody

    def __init__(self, sense: Sense, settings: PandaSimulatorSettings, rng: Rng) -> None:
        super().__init__(sense, PandaBody(settings, rng))

    def score(self, result: MissionResult) -> dict[str, Any]:
        body, self.rewards = self.body, [-self.body.seconds]
        is_there = body.goal_error() <= body.scene.target_radius
        success = result.succeeded and is_there and not body.collisions
        return {"success": success, "collisions": body.collisions}


class PandaScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        task = self.make_task(task_rng)
        return task, PandaWorld(
            task.sense, PandaSimulatorSettings(scene=self.settings.scene), world_rng
        )
