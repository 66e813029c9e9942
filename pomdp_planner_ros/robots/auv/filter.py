"""Kalman filters for position, current, compass bias and speed error, one for each noise scale."""

import numpy as np

from ...core.arrays import Floats
from .planning.drift import (
    BIAS,
    CURRENT_X,
    CURRENT_Y,
    SCALE_PRIOR,
    SCALES,
    SIZE,
    SPEED,
    Doubt,
    spread,
)
from .settings import AuvSettings

_SPEED_ERROR = 0.01  # deviation of odometry's scale
_BLIND_SPEED_ERROR, _LEAST_BLIND_CURRENT = 0.1, 0.1  # deviations, when going by commands
_WALK_MEMORY = 30.0  # s
_LEAST_WEIGHT = 1e-3  # since the sea may change
_SQUARED_SCALES = np.square(SCALES)
_FIX_MEMORY = 4  # fixes


class DriftFilter:
    """The filters share one mean, since their own are merged after each fix."""

    def __init__(self, settings: AuvSettings, position: Floats, covariance: Floats) -> None:
        self._settings = settings
        self.mean = [0.0] * SIZE
        self._current_variance = settings.steady_current**2 + settings.current**2
        self._compass_variance = settings.compass_error**2
        prior = [0, 0, *[self._current_variance] * 2, self._compass_variance, _SPEED_ERROR**2]
        self._weights = np.array(SCALE_PRIOR)
        self._covariances = np.array([np.diag(prior)] * len(SCALE_PRIOR))
        self._walk = 0.0  # that the readings have lately owned to
        self.least_walk = 0.0  # that odometry has been seen to have, whatever the scale
        self._fixes, self._fix_variance = 0, settings.gps_noise**2
        self._wander = 2 * settings.current**2 / settings.current_seconds
        self.relocate(position, covariance)

    def doubt(self) -> Doubt:
        walks, covariances = self._walks(self._walk), self._covariances.copy()
        return Doubt(self._weights, covariances, walks, self._wander, self._fix_variance)

    def _walks(self, stated: float) -> Floats:
        return np.maximum(_SQUARED_SCALES * max(stated, self._settings.drift**2), self.least_walk)

    def advance(
        self, east: float, north: float, seconds: float, walk: float
    ) -> tuple[float, float]:
        """By a step as it was measured. Returns it as it probably was."""
        mean = self.mean
        true_east = east + seconds * mean[CURRENT_X] - north * mean[BIAS] + east * mean[SPEED]
        true_north = north + seconds * mean[CURRENT_Y] + east * mean[BIAS] + north * mean[SPEED]
        mean[:2] = mean[0] + true_east, mean[1] + true_north
        self._walk += (walk - self._walk) * min(seconds / _WALK_MEMORY, 1.0)
        spread(self._covariances, east, north, seconds, self._walks(walk), self._wander)
        return true_east, true_north

    def doubt_compass(self, variance: float) -> None:
        """An IMU may own to a greater error than the settings do."""
        if variance > self._compass_variance:
            self._covariances[:, BIAS, BIAS] += variance - self._compass_variance
            self._compass_variance = variance

    def expect_fixes_like(self, covariance: Floats) -> None:
        self._fixes = min(self._fixes + 1, _FIX_MEMORY)
        self._fix_variance += (float(np.trace(covariance)) / 2 - self._fix_variance) / self._fixes

    def doubt_position(self, variance: float) -> None:
        self._covariances[:, [0, 1], [0, 1]] += variance

    def forget_drift(self) -> None:
        """What was learnt of one source of motion does not hold for another."""
        current = max(self._current_variance, _LEAST_BLIND_CURRENT**2)
        unknown = [CURRENT_X, CURRENT_Y, SPEED]
        self._covariances[:, unknown, unknown] += current, current, _BLIND_SPEED_ERROR**2

    def surprise(self, position: Floats, covariance: Floats) -> float:
        """How many deviations a fix is from the belief."""
        offset = position - self.mean[:2]
        total = np.tensordot(self._weights, self._covariances[:, :2, :2], 1) + covariance
        return float(np.sqrt(offset @ np.linalg.solve(total, offset)))

    def update(self, position: Floats, covariance: Floats) -> None:
        offset, totals = position - self.mean[:2], self._covariances[:, :2, :2] + covariance
        inverses = np.linalg.inv(totals)
        logs = (
            np.log(self._weights) - (offset @ inverses @ offset + np.log(np.linalg.det(totals))) / 2
        )
        weights = np.exp(logs - logs.max())
        weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
        self._weights = weights / weights.sum()
        gains = self._covariances[:, :, :2] @ inverses
        shifts = gains @ offset
        apart = shifts - self._weights @ shifts
        self._covariances -= gains @ totals @ gains.transpose(0, 2, 1)
        self._covariances += apart[:, :, None] * apart[:, None, :]
        self.mean = (self.mean + self._weights @ shifts).tolist()

    def relocate(self, position: Floats, covariance: Floats) -> None:
        """Take a position, and learn nothing from it."""
        self.mean[:2] = position.tolist()
        self._covariances[:, :2, :] = self._covariances[:, :, :2] = 0.0
        self._covariances[:, :2, :2] = covariance
