"""A driver's hold on the last twist that it was sent."""

import numpy as np

from ...core.arrays import Floats


class TwistDriver:
    """A body that steps by `step_seconds`, and takes twists of `size` numbers."""

    def __init__(self, size: int, step_seconds: float) -> None:
        self.steps, self._step_seconds = 0, step_seconds
        self._commanded: Floats = np.zeros(size)
        self._commanded_at = 0.0

    @property
    def seconds(self) -> float:
        return self.steps * self._step_seconds

    @property
    def motion_command_age(self) -> float:
        """Seconds since the twist that is moving the body arrived; 0 if none is."""
        return self.seconds - self._commanded_at if self._commanded.any() else 0.0

    def command(self, *twist: float) -> None:
        """NaN or infinity stops it."""
        self._commanded = np.array(twist if np.isfinite(twist).all() else [0.0] * len(twist))
        self._commanded_at = self.seconds
