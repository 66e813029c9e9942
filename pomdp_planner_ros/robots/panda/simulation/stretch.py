"""A Stretch 3 in pybullet that stands still, and moves its arm as it does in position mode."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.errors import ErrorCode, PlannerError
from ....core.rng import Rng
from ....geometry.bullet import Bullet
from ....nodes.simulation.watched_world import WatchedWorld
from ....tasks.mission import MissionResult
from ....tasks.records import Command, JointMove, Joints, Reading, Wait
from ....tasks.stretch import EXTENSION, GOAL_GAP, LIFT, TUBES, stretch_urdf
from ....tasks.world import Sense
from ..arms import STRETCH_TIP
from ..planning.sphere_search import SphereScene
from .room import Room

NAMES = (LIFT, EXTENSION, "joint_wrist_yaw", "joint_wrist_pitch", "joint_wrist_roll")
_SPEEDS = np.array([0.11, 0.14, 2.0, 2.0, 2.0])  # Hello Robot's defaults
_TOLERANCES = np.array([0.015, 0.008, 0.015, 0.015, 0.015])  # within which the driver is content
_NOISE = np.array([0.0005, 0.0005, 0.002, 0.002, 0.002])  # of where a joint goes, and of a reading
_HAND = ("link_wrist_pitch", "link_wrist_roll", "link_gripper")  # how its links' names begin
_TRUNK = ("base_link", "link_mast", "link_lift", "link_head", "link_head_pan", "link_head_tilt")


class StretchBody:
    """Each motor heads for its own target at its own speed, until it is stopped."""

    motion_command_age = 0.0  # a move ends by itself
    step_seconds = 1 / 30

    def __init__(self, scene: SphereScene, rng: Rng) -> None:
        self._bullet = bullet = Bullet()
        self._body = bullet.load(
            stretch_urdf(), useFixedBase=True, flags=bullet.URDF_IGNORE_VISUAL_SHAPES
        )
        count = bullet.getNumJoints(self._body)
        infos = [bullet.getJointInfo(self._body, joint) for joint in range(count)]
        self._joints = {info[1].decode(): info[0] for info in infos}
        self._links = {"base_link": -1} | {info[12].decode(): info[0] for info in infos}
        self._hand = [link for name, link in self._links.items() if name.startswith(_HAND)]
        limits = {name: np.array(infos[joint][8:10]) for name, joint in self._joints.items()}
        limits[EXTENSION] = np.sum([limits[tube] for tube in TUBES], axis=0)
        self._limits = np.array([limits[name] for name in NAMES]).T
        self._rng = rng.generator()
        self.room = Room(bullet, scene, self._rng)
        self.angles = self._aim = np.array(scene.start)
        self._speeds, self.steps, self.collisions, self.is_touching = _SPEEDS, 0, 0, False
        self._place()

    @property
    def seconds(self) -> float:
        return self.steps * self.step_seconds

    @property
    def has_arrived(self) -> bool:
        return bool((np.abs(self._aim - self.angles) < _TOLERANCES).all())

    def head_for(
        self, names: Sequence[str], positions: Sequence[float], speeds: Sequence[float] = ()
    ) -> None:
        """A position out of range is clipped. Unknown joints raise ValueError."""
        if not names or not set(names) <= set(NAMES) or len(positions) != len(names):
            raise ValueError(f"a point needs a position for some of {', '.join(NAMES)}")
        columns, aim, self._speeds = [*map(NAMES.index, names)], self._aim.copy(), _SPEEDS.copy()
        aim[columns] = self._rng.normal(positions, _NOISE[columns])
        if not np.isfinite([*aim, *speeds]).all():
            raise ValueError("a point holds NaN or infinity")
        self._aim = aim.clip(*self._limits)
        for column, speed in zip(columns, speeds, strict=False):
            self._speeds[column] = abs(speed)

    def stop(self) -> None:
        self._aim = self.angles

    def step(self) -> None:
        self.steps += 1
        most = self._speeds * self.step_seconds
        if (change := (self._aim - self.angles).clip(-most, most)).any():
            self.angles, was_touching = self.angles + change, self.is_touching
            self._place()
            self.collisions += self.is_touching and not was_touching

    def readings(self) -> list[Reading]:
        read = self._rng.normal(self.angles, _NOISE)
        tubes = np.full(len(TUBES), read[NAMES.index(EXTENSION)] / len(TUBES))
        joints = Joints((*NAMES, *TUBES), np.append(read, tubes), self.seconds)
        return [joints, *self.room.sightings(self.tip)]

    def _place(self) -> None:
        bullet, body = self._bullet, self._body
        positions = dict(zip(NAMES, self.angles.tolist(), strict=True))
        positions |= dict.fromkeys(TUBES, positions.pop(EXTENSION) / len(TUBES))
        for name, position in positions.items():
            bullet.resetJointState(body, self._joints[name], position)
        state = bullet.getLinkState(body, self._links[STRETCH_TIP], computeForwardKinematics=1)
        self.tip = np.array(state[4])
        self.is_touching = self.room.touches(body) or any(
            bullet.getClosestPoints(body, body, 0.0, link, self._links[other])
            for link in self._hand
            for other in _TRUNK
        )


class StretchWorld(WatchedWorld):
    """A move takes as long as the node would wait for its goal."""

    def __init__(self, sense: Sense, body: StretchBody) -> None:
        super().__init__(sense)
        self.body = body
        self._step()

    def perform(self, command: Command) -> None:
        assert isinstance(command, JointMove | Wait)
        body, is_move = self.body, isinstance(command, JointMove)
        if isinstance(command, JointMove):
            body.head_for(command.names, command.positions.tolist())
        end = body.seconds + max(command.seconds, GOAL_GAP * is_move)
        while body.seconds < end - 1e-9 or not body.has_arrived:
            self._step()
            if body.is_touching:
                body.stop()
                raise PlannerError(ErrorCode.FORCE_LIMIT, "the arm has made a guarded contact")

    def _step(self) -> None:
        self.body.step()
        for reading in self.body.readings():
            self.sense(reading)
        self.on_step()

    def score(self, result: MissionResult) -> dict[str, Any]:
        body, self.rewards = self.body, [-self.body.seconds]
        return body.room.score(result, body.tip, body.collisions)
