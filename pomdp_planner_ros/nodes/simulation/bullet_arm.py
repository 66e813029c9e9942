"""An arm in pybullet that follows joint trajectories, with lagging servos and no dynamics."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...geometry.bullet import Bullet, bundled
from ...tasks.records import Command, JointMove, Joints, Reading, Wait
from ...tasks.world import Sense
from .watched_world import WatchedWorld

STEP_SECONDS = 0.02
_FOLLOWING = 0.75  # share of its error that a joint's servo makes up in a step


class BulletArm:
    """One of pybullet's own, whose first joints are its chain."""

    motion_command_age = 0.0  # a trajectory ends by itself
    step_seconds = STEP_SECONDS

    def __init__(self, urdf: str, angles: Floats) -> None:
        self.bullet = Bullet()
        self.body = self.bullet.load(bundled(urdf), useFixedBase=True)
        joints = [self.bullet.getJointInfo(self.body, joint) for joint in range(len(angles))]
        self.names = tuple(joint[1].decode() for joint in joints)
        self._limits = np.array([joint[8:10] for joint in joints]).T
        self.angles, self._path = angles, (np.zeros(1), angles[None])
        self.steps = self.collisions = 0
        self._place(angles)

    @property
    def seconds(self) -> float:
        return self.steps * self.step_seconds

    def command(self, names: Sequence[str], times: Sequence[float], points: Sequence) -> None:
        """Replaces the trajectory; an empty one stops the arm. A bad one raises ValueError."""
        if unknown := set(names) - set(self.names):
            raise ValueError(f"the arm has no joint {min(unknown)}")
        rows, columns = np.tile(self.angles, (len(times) + 1, 1)), [*map(self.names.index, names)]
        rows[1:, columns] = np.reshape(points, (len(times), len(names)))
        low, high = self._limits
        is_within = ((low <= rows[1:]) & (rows[1:] <= high)).all()
        if not is_within or (np.diff([0, *times]) < 0).any():
            raise ValueError("its points must be in order of time, and within the joints' limits")
        self._path = self.seconds + np.array([0, *times]), rows

    def step(self) -> None:
        self.steps += 1
        times, rows = self._path
        wanted = np.array([np.interp(self.seconds, times, column) for column in rows.T])
        self._place(self.angles + _FOLLOWING * (wanted - self.angles))

    def _place(self, angles: Floats) -> None:
        self.angles = angles
        for joint, angle in enumerate(angles.tolist()):
            self.bullet.resetJointState(self.body, joint, angle)

    def link_pose(self, link: int) -> tuple[Floats, Floats]:
        """Its position and rotation matrix."""
        position, turn = self.bullet.getLinkState(self.body, link, computeForwardKinematics=1)[4:6]
        return np.array(position), np.reshape(self.bullet.getMatrixFromQuaternion(turn), (3, 3))

    def readings(self) -> list[Reading]:
        return [Joints(self.names, self.angles, self.seconds)]


class TrajectoryWorld(WatchedWorld):
    def __init__(self, sense: Sense, body: BulletArm) -> None:
        super().__init__(sense)
        self.body = body
        self.perform(Wait(body.step_seconds))

    def perform(self, command: Command) -> None:
        assert isinstance(command, JointMove | Wait)
        if isinstance(command, JointMove):
            self.body.command(command.names, [command.seconds], [command.positions])
        for _ in range(max(round(command.seconds / self.body.step_seconds), 1)):
            self.body.step()
            for reading in self.body.readings():
                self.sense(reading)
            self.on_step()
