"""A serial arm's joints: forward and inverse kinematics, in ordinary Python."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.arrays import Floats, Integers, Mask

_PRECISION, _DAMPING, _LONGEST_STEP = 2e-6, 1e-6, 0.4


@dataclass(frozen=True, eq=False)
class Chain:
    """Frame 0 is the base's. Move m makes frame m + 1, by turning about or sliding along its z.

    Each named joint drives a move, and those of the joints that mimic it. The moves up to
    `tip_frame` lead to the tip, and any others to side links, such as a piston.
    """

    names: tuple[str, ...]
    offsets: Floats  # [move, 4, 4]: from its parent frame
    slides: Mask
    limits: Floats  # [joint, 2]; infinite for a continuous joint
    tip: Floats  # 4 x 4, in `tip_frame`
    speeds: Floats  # [joint]: the most a second; infinite where none is given
    parents: Integers  # [move]: a frame
    drivers: Integers  # [move]: a joint
    gains: Floats  # [move]: how far it goes for a unit of that joint
    tip_frame: int

    def frames(self, angles: Floats) -> Floats:
        angles = np.asarray(angles)[self.drivers] * self.gains
        moves = np.tile(np.eye(4), (len(angles), 1, 1))
        turns = np.where(self.slides, 0.0, angles)
        moves[:, 0, 0] = moves[:, 1, 1] = np.cos(turns)
        moves[:, 1, 0], moves[:, 0, 1], moves[:, 2, 3] = (
            np.sin(turns),
            -np.sin(turns),
            angles - turns,
        )
        frames = [np.eye(4)]
        for parent, step in zip(self.parents, self.offsets @ moves, strict=True):
            frames.append(frames[parent] @ step)
        return np.array(frames)

    def pose(self, angles: Floats) -> tuple[Floats, Floats]:
        """The tip's position and rotation matrix."""
        tip = self.frames(angles)[self.tip_frame] @ self.tip
        return tip[:3, 3], tip[:3, :3]

    def reach(
        self, angles: Floats, position: Floats, rotation: Floats | None, iterations: int = 30
    ) -> Floats | None:
        """Angles near the given ones for a pose of the tip, by damped least squares, or None."""
        for _ in range(iterations):
            tip, jacobian = self._tip_and_jacobian(angles)
            error = position - tip[:3, 3]
            if rotation is not None:
                error = np.append(error, Rotation.from_matrix(rotation @ tip[:3, :3].T).as_rotvec())
            jacobian = jacobian[: len(error)]
            if np.abs(error).max() < _PRECISION:
                return angles
            damped = jacobian @ jacobian.T + _DAMPING * np.eye(len(error))
            step = jacobian.T @ np.linalg.solve(damped, error)
            step *= min(1.0, _LONGEST_STEP / max(np.abs(step).max(), 1e-12))
            angles = (angles + step).clip(*self.limits.T)
        return None

    def slopes(self, angles: Floats) -> Floats:
        """[joint, axis]: how the angles change to move the tip without turning it."""
        return np.linalg.pinv(self._tip_and_jacobian(angles)[1])[:, :3]

    def _tip_and_jacobian(self, angles: Floats) -> tuple[Floats, Floats]:
        frames, moves = self.frames(angles)[: self.tip_frame + 1], slice(self.tip_frame)
        tip, axes, slides = frames[-1] @ self.tip, frames[1:, :3, 2], self.slides[moves, None]
        linear = np.where(slides, axes, np.cross(axes, tip[:3, 3] - frames[1:, :3, 3]))
        driven = np.eye(len(self.names))[self.drivers[moves]] * self.gains[moves, None]
        return tip, np.vstack([linear.T, np.where(slides, 0.0, axes).T]) @ driven

    def seconds_between(self, start: Floats, end: Floats) -> float:
        """The least time that the joints' speeds allow."""
        return float((np.abs(end - start) / self.speeds).max())

    def wraps(self) -> Mask:
        """The joints of which a full turn brings every link back to where it was."""
        spoils = self.slides | (self.gains != np.rint(self.gains))
        is_spoilt = np.bincount(self.drivers, spoils, len(self.names)) > 0
        return np.isinf(self.limits).all(axis=1) & ~is_spoilt

    def box(self) -> Floats:
        """The limits within which configurations are drawn."""
        return np.where(np.isfinite(self.limits), self.limits, (-np.pi, np.pi))
