"""The pedestrian problem on a robot: dead reckoning by odometry and IMU, and ramped twists."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...core.particles import Particles
from ...core.rng import Rng
from ...core.settings import rows_of
from ...formats.scenes import SceneSettings, read_scene, scene_path
from ...geometry.poses import Pose, between, compose, wrap_angle
from ...tasks.marks import Mark, boxes_mark
from ...tasks.model_task import ModelTask
from ...tasks.records import Heading, Odometry, Reading, Twist
from ...tasks.task import Task
from .model import (
    HASTE,
    LEFT,
    SUBSTEP_SECONDS,
    SUBSTEPS,
    TWISTS,
    WALKER,
    Pedestrian,
    RoomScene,
    roll,
)

_PARTICLES = 200
_SPREAD = np.array([0.02, 0.02, 0.017])  # of the reckoned pose
_WELL_WITHIN = 0.7  # share of the goal's radius, which leaves room for that spread
_JUMP = 0.5  # m between two odometry messages


def room_of(scene: str | None) -> RoomScene:
    return read_scene(scene_path(scene, "pedestrian"), RoomScene)


class PedestrianTask(ModelTask):
    settings_type = SceneSettings
    model_type = Pedestrian

    def __init__(self, settings: SceneSettings, rng: Rng) -> None:
        super().__init__(Pedestrian(room_of(settings.scene)), rng, settings)


class PedestrianRobotTask(Task):
    """The robot is at the scene's start when it is first heard. The pedestrian sets off with it."""

    settings_type = SceneSettings
    model_type = Pedestrian
    readings = streams = (Odometry, Heading)
    scenario = f"{__package__}.simulation.world:RoomScenario"
    model: Pedestrian

    def __init__(self, settings: SceneSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        self.scene = scene = room_of(settings.scene)
        self.model = Pedestrian(scene)
        self._pose: Pose = (scene.start[0], scene.start[1], scene.start[2])
        self._odometry: Odometry | None = None
        self._imu_zero: float | None = None
        self._set_off: float | None = None
        self._has_jumped = False
        self._ramp = np.zeros(WALKER)  # a state whose wheel speeds are those last commanded
        self._draws = rng.generator().normal(size=(_PARTICLES, self.model.state_size))
        roll(self._ramp, 0.0, 0.0)

    def begin(self, model: object) -> None:
        self._ramp[:] = 0.0

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Heading):
            if self._imu_zero is None:
                self._imu_zero = reading.yaw - self._pose[2]
            turn = wrap_angle(reading.yaw - self._imu_zero - self._pose[2])
            self._pose = (self._pose[0], self._pose[1], self._pose[2] + turn)
        elif isinstance(reading, Odometry):
            last, self._odometry = self._odometry or reading, reading
            ahead, left, _ = between(last.pose, reading.pose)
            self._has_jumped |= math.hypot(ahead, left) > _JUMP or reading.seconds < last.seconds
            self._pose = (*compose(self._pose, (ahead, left, 0.0))[:2], self._pose[2])

    def belief(self) -> Particles:
        if self._has_jumped:
            raise PlannerError(ErrorCode.BELIEF_LOST, "the odometry or its clock jumped")
        scene, now = self.scene, self._odometry.seconds if self._odometry else 0.0
        walked = (
            0.0 if self._set_off is None else (now - self._set_off) / SUBSTEPS / SUBSTEP_SECONDS
        )
        mean = [*self._pose, 0.0, 0.0, *scene.pedestrian, 0.0]
        spread = [*_SPREAD, 0.0, 0.0, *[scene.pedestrian_spread] * 2, scene.pedestrian_step_spread]
        states = mean + self._draws * spread
        states[:, WALKER] += walked * (scene.pedestrian_step + states[:, HASTE])
        return Particles(states)

    def command(self, action: Floats) -> Iterator[Twist]:
        """Ramped as the model's wheels are, since the robot's own may be quicker."""
        if self._set_off is None and action[0] and self._odometry:
            self._set_off = self._odometry.seconds
        for _ in range(SUBSTEPS):
            if self.is_done():
                self._ramp[:] = 0.0
                return
            yield Twist(*roll(self._ramp, *TWISTS[int(action[0])]), SUBSTEP_SECONDS)

    def may_continue(self, actions: Floats, done: int) -> bool:
        return not self.is_done()

    def rest(self) -> Iterator[Twist]:
        while self._ramp[LEFT:].any():
            yield from self.command(np.zeros(1))
        yield Twist(0.0, 0.0, 2 * SUBSTEP_SECONDS)

    def is_done(self) -> bool:
        away = math.dist(self._pose[:2], self.scene.goal)
        return not self._has_jumped and away <= _WELL_WITHIN * self.scene.goal_radius

    def pose(self, belief: Particles) -> Pose:
        return self._pose

    def path(self, belief: Particles, actions: Floats) -> list[Pose]:
        state = np.array([*self._pose, 0.0, 0.0])
        poses = [self._pose]
        for action in actions:
            for _ in range(SUBSTEPS):
                roll(state, *TWISTS[int(action[0])])
            poses.append((state[0], state[1], state[2]))
        return poses

    def marks(self) -> list[Mark]:
        scene, boxes = self.scene, rows_of(self.scene.boxes, 4, "boxes")
        return [
            boxes_mark("obstacle", boxes[:, :2], boxes[:, 2:], 0.1),
            Mark("goal", np.array([scene.goal]), 2 * scene.goal_radius),
            Mark("hazard", self.belief().states[:, WALKER:HASTE], 0.03),
        ]
