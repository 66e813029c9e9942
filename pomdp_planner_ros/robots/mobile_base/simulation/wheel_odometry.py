"""Odometry as wheel encoders give it: biased and noisy."""

import math

from ....core.rng import Rng
from ....geometry.poses import Pose, compose


class WheelOdometry:
    """`noise` is the deviation after one metre or radian: part calibration error, part slip."""

    def __init__(self, noise: float, rng: Rng) -> None:
        self.pose: Pose = (0.0, 0.0, 0.0)
        self._rng = rng
        self._slip = 0.8 * noise
        self._distance_scale = rng.normal(1.0, 0.3 * noise)
        self._turn_scale = rng.normal(1.0, 0.3 * noise)

    def roll(self, distance: float, turn: float) -> None:
        """Add what the wheels really covered."""
        slip = self._rng.normal(0.0, self._slip * math.sqrt(abs(distance)))
        veer = self._rng.normal(0.0, self._slip * math.sqrt(abs(distance) + abs(turn)))
        distance, turn = distance * self._distance_scale + slip, turn * self._turn_scale + veer
        step = (distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        self.pose = compose(self.pose, step)
