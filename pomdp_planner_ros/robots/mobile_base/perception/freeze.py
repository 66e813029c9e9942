"""Notices a LiDAR driver that repeats one scan with new stamps, and so shows no way as it is."""

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import wrap_angle
from .sweep import Sweep

_TURN = 0.3  # rad, in which a live scan must change


class Freeze:
    def __init__(self) -> None:
        self.is_on, self._yaw = False, 0.0
        self._returns: Floats = np.zeros((0, 2))

    def note(self, sweep: Sweep, yaw: float) -> None:
        """`yaw` is by odometry. An empty scan says nothing, as open floor gives one too."""
        if len(sweep.returns) and np.array_equal(sweep.returns, self._returns):
            self.is_on |= abs(wrap_angle(yaw - self._yaw)) > _TURN
        else:
            self.is_on, self._returns, self._yaw = False, sweep.returns, yaw
