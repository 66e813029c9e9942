"""A serial arm's joints: forward and inverse kinematics, in ordinary Python."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.arrays import Floats, Mask

_PRECISION, _DAMPING, _LONGEST_STEP = 2e-6, 1e-6, 0.4


@dataclass(frozen=True, eq=False)
class Chain:
    """Frame 0 is the base's. Joint j makes frame j + 1, by turning about or sliding along its z."""

    names: tuple[str, ...]
    offsets: Floats  # [joint, 4, 4]: from the frame before it
    slides: Mask
    limits: Floats  # [joint, 2]; infinite for a continuous joint
    tip: Floats  # 4 x 4, in the last frame

    def frames(self, angles: Floats) -> Floats:
        moves = np.tile(np.eye(4), (len(angles), 1, 1))
        turns = np.where(self.slides, 0.0, angles)
        moves[:, 0, 0] = moves[:, 1, 1] = np.cos(turns)
        moves[:, 1, 0], moves[:, 0, 1], moves[:, 2, 3] = (
            np.sin(turns),
            -np.sin(turns),
            angles - turns,
        )
        frames = [np.eye(4)]
        for step in self.offsets @ moves:
            frames.append(frames[-1] @ step)
        return np.array(frames)

    def pose(self, angles: Floats) -> tuple[Floats, Floats]:
        """The tip's position and rotation matrix."""
        tip = self.frames(angles)[-1] @ self.tip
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
        frames = self.frames(angles)
        tip, axes, slides = frames[-1] @ self.tip, frames[1:, :3, 2], self.slides[:, None]
        linear = np.where(slides, axes, np.cross(axes, tip[:3, 3] - frames[1:, :3, 3]))
        return tip, np.vstack([linear.T, np.where(slides, 0.0, axes).T])

    def box(self) -> Floats:
        """The limits within which configurations are drawn."""
        return np.where(np.isfinite(self.limits), self.limits, (-np.pi, np.pi))
