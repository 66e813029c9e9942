"""The pybullet Stretch in a room that a pedestrian crosses."""

import math
from dataclasses import dataclass

from ....core.errors import ErrorCode, PlannerError
from ....core.rng import Rng
from ....core.settings import setting
from ....tasks.records import Command, Heading, Odometry, Twist
from ....tasks.world import World
from ...mobile_base.simulation.settings import PacedSettings, SimulatorSettings
from ...mobile_base.simulation.stretch import STEP_SECONDS, Stretch
from ..model import SUBSTEP_SECONDS, SUBSTEPS, WALKER_RADIUS
from ..task import PedestrianRobotTask, room_of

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
        self._pace = scene.pedestrian_step / (SUBSTEPS * SUBSTEP_SECONDS) * STEP_SECONDS
        self._is_walking, bullet = False, self._bullet
        shape = bullet.createCollisionShape(bullet.GEOM_CYLINDER, WALKER_RADIUS, height=_HEIGHT)
        self._figure = bullet.createMultiBody(0, shape, basePosition=(*self.walker, _HEIGHT / 2))

    def step(self) -> None:
        self._is_walking |= bool(self._commanded.any())
        self.walker[0] += self._pace * self._is_walking
        place = (*self.walker, _HEIGHT / 2)
        self._bullet.resetBasePositionAndOrientation(self._figure, place, (0, 0, 0, 1))
        super().step()


def is_at_goal(task: PedestrianRobotTask, x: float, y: float) -> bool:
    return math.dist((x, y), task.scene.goal) <= task.scene.goal_radius + GOAL_SLACK


class RoomWorld(World):
    task: PedestrianRobotTask

    def __init__(self, task: PedestrianRobotTask, rng: Rng) -> None:
        super().__init__(task)
        self.body = CrossedRoom(
            RoomSimulatorSettings(seed=rng.integers(2**31), scene=task.settings.scene)
        )

    def perform(self, command: Command) -> None:
        assert isinstance(command, Twist)
        body = self.body
        body.command(command.speed, command.turn_rate)
        for _ in range(round(command.seconds / STEP_SECONDS)):
            body.step()
        self.on_step()
        self.task.sense(Odometry(body.odometry.pose, 0.0, body.seconds))
        self.task.sense(Heading(body.true_pose()[2]))  # as the simulated IMU's orientation is exact
        if body.collisions:
            raise PlannerError(ErrorCode.COLLISION, "the robot touched a wall or the pedestrian")

    def finish(self, claimed_done: bool) -> bool:
        self.rewards = [-self.body.seconds]
        return claimed_done and is_at_goal(self.task, *self.body.true_pose()[:2])

    def metrics(self) -> dict[str, float]:
        return {"collisions": float(self.body.collisions)}
