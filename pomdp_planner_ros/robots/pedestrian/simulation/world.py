"""The pybullet Stretch in a room that a pedestrian crosses."""

import math
from dataclasses import dataclass
from typing import Any

from ....core.errors import ErrorCode, PlannerError
from ....core.rng import Rng
from ....core.settings import setting
from ....nodes.simulation.settings import PacedSettings
from ....nodes.simulation.watched_world import WatchedWorld
from ....tasks.mission import MissionResult
from ....tasks.records import Command, Heading, Odometry, Twist, Wait
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ...mobile_base.simulation.settings import SimulatorSettings
from ...mobile_base.simulation.stretch import STEP_SECONDS, Stretch
from ..model import SUBSTEP_SECONDS, SUBSTEPS, WALKER_RADIUS, RoomScene
from ..task import room_of

GOAL_SLACK = 0.05  # m beyond the goal's radius that still count, for the error of dead reckoning
_HEIGHT = 1.6


@dataclass(frozen=True)
class RoomSimulatorSettings(PacedSettings):
    scene: str | None = setting(None, "A scene file; unset, the paper's room")
    odometry_noise: float = setting(
        0.01, "Deviation of odometry after one metre or radian", "m, rad", at_least=0, at_most=1
    )


class CrossedRoom(Stretch):
    """The pedestrian sets off when the robot does, and keeps going whatever happens."""

    def __init__(self, settings: RoomSimulatorSettings) -> None:
        scene, rng = room_of(settings.scene), Rng(settings.seed, 1)
        own = {
            "start": scene.start,
            "seed": settings.seed,
            "odometry_noise": settings.odometry_noise,
        }
        super().__init__(scene.grid(), SimulatorSettings.from_mapping(own))
        self.walker = [rng.normal(mean, scene.pedestrian_spread) for mean in scene.pedestrian]
        stride = rng.normal(scene.pedestrian_step, scene.pedestrian_step_spread)
        self._pace = stride / (SUBSTEPS * SUBSTEP_SECONDS) * STEP_SECONDS
        self._is_walking, bullet = False, self._bullet
        shape = bullet.createCollisionShape(bullet.GEOM_CYLINDER, WALKER_RADIUS, height=_HEIGHT)
        self._figure = bullet.createMultiBody(0, shape, basePosition=(*self.walker, _HEIGHT / 2))

    def step(self) -> None:
        self._is_walking |= bool(self._commanded.any())
        self.walker[0] += self._pace * self._is_walking
        place = (*self.walker, _HEIGHT / 2)
        self._bullet.resetBasePositionAndOrientation(self._figure, place, (0, 0, 0, 1))
        super().step()


def is_at_goal(scene: RoomScene, x: float, y: float) -> bool:
    return math.dist((x, y), scene.goal) <= scene.goal_radius + GOAL_SLACK


class RoomWorld(WatchedWorld):
    def __init__(self, sense: Sense, scene: str | None, rng: Rng) -> None:
        super().__init__(sense)
        self._scene = room_of(scene)
        self.body = CrossedRoom(RoomSimulatorSettings(seed=rng.integers(2**31), scene=scene))

    def perform(self, command: Command) -> None:
        if isinstance(command, Wait):
            command = Twist(0.0, 0.0, command.seconds)
        assert isinstance(command, Twist)
        body = self.body
        body.command(command.speed, command.turn_rate)
        for _ in range(round(command.seconds / STEP_SECONDS)):
            body.step()
        self.on_step()
        self.sense(Odometry(body.odometry.pose, 0.0, body.seconds))
        self.sense(Heading(body.true_pose()[2]))  # as the simulated IMU's orientation is exact
        if body.collisions:
            raise PlannerError(ErrorCode.COLLISION, "the robot touched a wall or the pedestrian")

    def score(self, result: MissionResult) -> dict[str, Any]:
        self.rewards = [-self.body.seconds]
        is_there = is_at_goal(self._scene, *self.body.true_pose()[:2])
        return {"success": result.succeeded and is_there, "collisions": self.body.collisions}


class RoomScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        task = self.make_task(task_rng)
        return task, RoomWorld(task.sense, self.settings.scene, world_rng)
