"""A serial arm's kinematics, from its URDF, by pybullet."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.arrays import Floats
from ..core.errors import file_error, unknown_name
from .bullet import Bullet, bundled

DEMO_ARM = "kuka_iiwa/model.urdf"
_PRECISION, _DAMPING, _ITERATIONS = 2e-6, 1e-6, 30


class BulletArm:
    """The joints from the base to `tip_link`, or to the last link, in the base's frame."""

    def __init__(self, urdf: str | None = None, tip_link: str | None = None) -> None:
        self._bullet = bullet = Bullet()
        path = Path(urdf) if urdf else bundled(DEMO_ARM)
        try:
            self._body = bullet.load(path, useFixedBase=True)
        except bullet.error:
            raise file_error(path, "cannot be read as a URDF, with all its meshes") from None
        joints = [
            bullet.getJointInfo(self._body, n) for n in range(bullet.getNumJoints(self._body))
        ]
        links = {joint[12].decode(): joint[0] for joint in joints}
        if tip_link is not None and tip_link not in links:
            raise unknown_name("link", tip_link, links)
        self._tip = link = links[tip_link] if tip_link else len(joints) - 1
        moving, chain = [joint for joint in joints if joint[2] != bullet.JOINT_FIXED], []
        while link >= 0:
            chain.append(link)
            link = joints[link][16]
        self._all = len(moving)
        self._columns = [column for column, joint in enumerate(moving) if joint[0] in chain]
        own = [moving[column] for column in self._columns]
        if not own:
            raise file_error(path, "no joint moves its tip link")
        self._joints = [joint[0] for joint in own]
        self.names = tuple(joint[1].decode() for joint in own)
        endless = (-np.inf, np.inf)
        self.limits = np.array([joint[8:10] if joint[8] <= joint[9] else endless for joint in own])

    def pose(self, angles: Floats) -> tuple[Floats, Floats]:
        """The tip's position and rotation matrix."""
        bullet = self._bullet
        for joint, angle in zip(self._joints, angles.tolist(), strict=True):
            bullet.resetJointState(self._body, joint, angle)
        position, turn = bullet.getLinkState(self._body, self._tip, computeForwardKinematics=1)[4:6]
        return np.array(position), np.reshape(bullet.getMatrixFromQuaternion(turn), (3, 3))

    def reach(self, angles: Floats, position: Floats, rotation: Floats) -> Floats | None:
        """Angles near the given ones for a pose of the tip, by damped least squares, or None."""
        every, zeros = np.zeros(self._all), [0.0] * self._all
        for _ in range(_ITERATIONS):
            at, turned = self.pose(angles)
            error = np.append(position - at, Rotation.from_matrix(rotation @ turned.T).as_rotvec())
            if np.abs(error).max() < _PRECISION:
                low, high = self.limits.T
                return angles if ((low <= angles) & (angles <= high)).all() else None
            every[self._columns] = angles
            parts = self._bullet.calculateJacobian(
                self._body, self._tip, (0, 0, 0), every.tolist(), zeros, zeros
            )
            jacobian = np.vstack(parts)[:, self._columns]
            damped = jacobian @ jacobian.T + _DAMPING * np.eye(6)
            angles = angles + jacobian.T @ np.linalg.solve(damped, error)
        return None
