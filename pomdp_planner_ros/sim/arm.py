"""A position-controlled arm with an elastic wrist, a plug, and a socket somewhere below it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.rng import Rng
from ..core.settings import setting
from ..geometry.bullet_arm import BulletArm
from ..problems.contact.model import BoxSettings, middle_of_start
from ..problems.contact.parts import PLUG_LENGTH, POCKET_DEPTH, SOCKET_AXES, Parts
from ..tasks.insertion.task import InsertionTask
from ..tasks.records import Command, JointMove, Joints, Wait, Wrench
from .settings import PacedSettings
from .world import World

STEP_SECONDS = 0.02
_START = np.array([0.0, 0.5, 0.0, -1.4, 0.0, np.pi - 1.9, 0.0])  # the flange faces down
_FOLLOWING = 0.75  # share of its error that a joint's servo makes up in a step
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


class ArmBody:
    motion_command_age = 0.0  # a trajectory ends by itself

    def __init__(self, settings: ArmSimulatorSettings, rng: Rng) -> None:
        self._settings, self._rng = settings, rng.generator()
        self._arm, self._parts = BulletArm(), Parts()
        sides = np.array(settings.uncertainty)
        drawn = self._rng.uniform(-sides / 2, sides / 2)
        # The plug in the socket's frame, were the wrist not bent.
        self.plug = middle_of_start(settings) - (
            drawn if settings.offset is None else settings.offset
        )
        self._angles, self._path = _START.copy(), (np.zeros(1), _START[None])
        flange, turned = self._arm.pose(_START)
        self._axes = turned @ SOCKET_AXES
        self._socket = flange + PLUG_LENGTH * turned[:, 2] - self._axes @ self.plug
        self._bias = self._rng.normal(0, settings.force_bias, 3)
        self.force = np.zeros(3)  # on the plug, in the flange's axes
        self.steps = self.collisions = 0

    @property
    def seconds(self) -> float:
        return self.steps * STEP_SECONDS

    def command(self, names: Sequence[str], times: Sequence[float], points: Sequence) -> None:
        """Replaces the trajectory; an empty one stops the arm. A bad one raises ValueError."""
        if unknown := set(names) - set(self._arm.names):
            raise ValueError(f"the arm has no joint {min(unknown)}")
        rows = np.tile(self._angles, (len(times) + 1, 1))
        rows[1:, [self._arm.names.index(name) for name in names]] = np.reshape(
            points, (len(times), len(names))
        )
        low, high = self._arm.limits.T
        if not ((low <= rows) & (rows <= high)).all() or (np.diff([0, *times]) < 0).any():
            raise ValueError("its points must be in order of time, and within the joints' limits")
        self._path = self.seconds + np.array([0, *times]), rows

    def step(self) -> None:
        self.steps += 1
        times, rows = self._path
        wanted = np.array([np.interp(self.seconds, times, column) for column in rows.T])
        self._angles = self._angles + _FOLLOWING * (wanted - self._angles)
        flange, turned = self._arm.pose(self._angles)
        self.plug = self._axes.T @ (flange + PLUG_LENGTH * turned[:, 2] - self._socket)
        was_harmless = np.linalg.norm(self.force) <= _DAMAGE
        self.force = (
            self._settings.stiffness * turned.T @ self._axes @ self._parts.way_out(self.plug)
        )
        self.collisions += bool(was_harmless and np.linalg.norm(self.force) > _DAMAGE)
        self._bias += self._rng.normal(0, _DRIFT * np.sqrt(STEP_SECONDS), 3)

    def joints(self) -> Joints:
        return Joints(self._arm.names, self._angles, self.seconds)

    def wrench(self) -> Wrench:
        force = self.force + self._bias + self._rng.normal(0, self._settings.force_noise, 3)
        return Wrench(force, PLUG_LENGTH * np.array([-force[1], force[0], 0.0]), self.seconds)


class ArmWorld(World):
    def __init__(self, task: InsertionTask, rng: Rng, **simulator: object) -> None:
        super().__init__(task)
        given = {"uncertainty": task.settings.uncertainty, **simulator}
        self.body = ArmBody(ArmSimulatorSettings.from_mapping(given), rng)
        self.on_step: Callable[[], None] = lambda: None
        self._travel = self._peak_force = 0.0
        self.perform(Wait(STEP_SECONDS))

    def perform(self, command: Command) -> None:
        assert isinstance(command, JointMove | Wait)
        body = self.body
        if isinstance(command, JointMove):
            body.command(command.names, [command.seconds], [command.positions])
        for _ in range(max(round(command.seconds / STEP_SECONDS), 1)):
            before = body.plug
            body.step()
            self._travel += float(np.linalg.norm(body.plug - before))
            self._peak_force = max(self._peak_force, float(np.linalg.norm(body.force)))
            self.task.sense(body.joints())
            self.task.sense(body.wrench())
            self.on_step()

    def finish(self, claimed_done: bool) -> bool:
        self.rewards = [-self._travel]
        return claimed_done and is_seated(self.body.plug) and not self.body.collisions

    def metrics(self) -> dict[str, float]:
        return {"peak_force": self._peak_force, "sim_seconds": self.body.seconds}
