"""A position-controlled arm with an elastic wrist, a plug, and a socket somewhere below it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....core.settings import setting
from ....nodes.simulation.bullet_arm import STEP_SECONDS, BulletArm, TrajectoryWorld
from ....nodes.simulation.settings import PacedSettings
from ....tasks.mission import MissionResult
from ....tasks.records import Reading, Wrench
from ....tasks.task import Task
from ....tasks.world import Scenario, Sense, World
from ..planning.model import BoxSettings, middle_of_start
from ..planning.parts import PLUG_LENGTH, POCKET_DEPTH, SOCKET_AXES, Parts
from ..settings import DEMO_ARM

_FLANGE = 6  # its link
_START = np.array([0.0, 0.5, 0.0, -1.4, 0.0, np.pi - 1.9, 0.0])  # the flange faces down
_DRIFT = 0.002  # N of the bias, in the root of a second
_DAMAGE = 50.0  # N
_SEATED = (0.002, 0.002, 0.0025)  # m from the middle of the socket's floor


@dataclass(frozen=True)
class ArmSimulatorSettings(BoxSettings, PacedSettings):
    offset: tuple[float, ...] | None = setting(
        None, "Of the socket from the middle of that box; unset, drawn within it", "m", length=3
    )
    stiffness: float = setting(5000.0, "Of the wrist", "N/m", above=0)
    force_noise: float = setting(0.15, "Deviation of each axis of a reading", "N", at_least=0)
    force_bias: float = setting(5.0, "Deviation of each axis of the drawn bias", "N", at_least=0)


def seat_error(plug: Floats) -> Floats:
    return np.abs(plug + np.array([0, 0, POCKET_DEPTH]))


def is_seated(plug: Floats) -> bool:
    return bool((seat_error(plug) <= _SEATED).all())


class ArmBody(BulletArm):
    def __init__(self, settings: ArmSimulatorSettings, rng: Rng) -> None:
        super().__init__(DEMO_ARM, _START)
        self._settings, self._rng, self._parts = settings, rng.generator(), Parts()
        sides = np.array(settings.uncertainty)
        offset = settings.offset or self._rng.uniform(-sides / 2, sides / 2)
        # The plug in the socket's frame, were the wrist not bent.
        self.plug = middle_of_start(settings) - offset
        flange, turned = self.link_pose(_FLANGE)
        self._axes = turned @ SOCKET_AXES
        self._socket = flange + PLUG_LENGTH * turned[:, 2] - self._axes @ self.plug
        self._bias = self._rng.normal(0, settings.force_bias, 3)
        self.force = np.zeros(3)  # on the plug, in the flange's axes
        self.peak_force = 0.0

    def step(self) -> None:
        super().step()
        flange, turned = self.link_pose(_FLANGE)
        self.plug = self._axes.T @ (flange + PLUG_LENGTH * turned[:, 2] - self._socket)
        was_harmless = np.linalg.norm(self.force) <= _DAMAGE
        bend = turned.T @ self._axes @ self._parts.way_out(self.plug)
        self.force = self._settings.stiffness * bend
        self.peak_force = max(self.peak_force, float(np.linalg.norm(self.force)))
        self.collisions += bool(was_harmless and np.linalg.norm(self.force) > _DAMAGE)
        self._bias += self._rng.normal(0, _DRIFT * np.sqrt(STEP_SECONDS), 3)

    def readings(self) -> list[Reading]:
        force = self.force + self._bias + self._rng.normal(0, self._settings.force_noise, 3)
        torque = PLUG_LENGTH * np.array([-force[1], force[0], 0.0])
        return [*super().readings(), Wrench(force, torque, self.seconds)]


class ArmWorld(TrajectoryWorld):
    body: ArmBody

    def __init__(self, sense: Sense, settings: ArmSimulatorSettings, rng: Rng) -> None:
        super().__init__(sense, ArmBody(settings, rng))

    def score(self, result: MissionResult) -> dict[str, Any]:
        self.rewards = [-self.body.seconds]
        success = result.succeeded and is_seated(self.body.plug) and not self.body.collisions
        return {"success": success, "peak_force": self.body.peak_force}


class InsertionScenario(Scenario):
    def episode(self, task_rng: Rng, world_rng: Rng) -> tuple[Task, World]:
        task = self.make_task(task_rng)
        return task, ArmWorld(
            task.sense, ArmSimulatorSettings(uncertainty=self.settings.uncertainty), world_rng
        )
