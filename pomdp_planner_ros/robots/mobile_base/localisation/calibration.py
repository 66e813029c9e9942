"""Learns how odometry errs, and whether the IMU knows better, from the steps that scans confirm."""

import math

import numpy as np

from ....geometry.poses import Pose, compose, wrap_angle

_STRETCH = 0.3, 0.4  # m and rad that make one sample
_BIAS, _SLIP = 0.03, 0.02  # deviations before any sample: of each bias, and of a sample
_KEPT = 0.995  # of the past, at each sample: floors and loads change
_IMU_GAIN = 0.3  # a scan; it evens out the different ages of heading and odometry
_IMU_JUMP = 0.3  # rad between two scans, as a compass makes beside steel
_IMU_ALLOWANCE = 0.04  # rad in a sample


class Calibration:
    def __init__(self) -> None:
        self.scale = 0.0  # the share by which true distances are longer
        self.veer = np.zeros(2)  # true turn beyond the counted one, for each metre and radian
        self._moments = np.zeros((4, 4))  # of distance, turn, and the error of each
        self._samples = 0.0
        self._stretch, self._is_firm = np.zeros(4), True
        self._offset: float | None = None  # of the IMU's heading from the odometry's
        self._last_offset: float | None = None
        self._imu_due = self._imu_turn = 0.0  # not yet applied, and in this stretch
        self._imu_error = self._wheel_error = 0.0  # mean squares

    @property
    def trusts_imu(self) -> bool:
        return self._imu_error <= 2 * self._wheel_error + _IMU_ALLOWANCE**2

    def add_heading(self, yaw: float, odometry_yaw: float) -> None:
        self._offset = wrap_angle(yaw - odometry_yaw)

    def corrected(self, step: Pose) -> Pose:
        """The step of odometry from one scan to the next, as it most likely was."""
        ahead, left, turn = step
        extra = self._turn_by_imu(step)
        if extra is None:
            extra = float(self.veer @ (ahead, turn))
        stretched = (1 + self.scale) * ahead, (1 + self.scale) * left, turn + extra / 2
        return compose((0.0, 0.0, extra / 2), stretched)

    def _turn_by_imu(self, step: Pose) -> float | None:
        last, self._last_offset, self._offset = self._last_offset, self._offset, None
        if self._last_offset is None:  # it may be slower than the LiDAR
            self._last_offset = last
            return None if last is None or self._imu_turn == 0 or not self.trusts_imu else 0.0
        change = 0.0 if last is None else wrap_angle(self._last_offset - last)
        # A gyro drifts while the wheels stand.
        if any(step) and abs(change) < _IMU_JUMP + abs(step[2]):
            self._imu_turn += change
            self._imu_due += change * self.trusts_imu
        applied = _IMU_GAIN * self._imu_due
        self._imu_due -= applied
        return applied if self.trusts_imu or abs(applied) > 1e-4 else None

    def learn(self, counted: Pose, matched: Pose, is_firm: bool) -> None:
        errors = matched[0] - counted[0], wrap_angle(matched[2] - counted[2])
        self._stretch += counted[0], counted[2], *errors
        self._is_firm &= is_firm
        if (np.abs(self._stretch[:2]) < _STRETCH).all():
            return
        if self._last_offset is not None:
            self._judge_imu()
        if self._is_firm:
            self._moments = _KEPT * self._moments + np.outer(self._stretch, self._stretch)
            self._samples = _KEPT * self._samples + 1
            self.scale, self.veer = float(self._fit([0], 2)[0]), self._fit([0, 1], 3)
        self._stretch, self._is_firm, self._imu_turn = np.zeros(4), True, 0.0

    def _judge_imu(self) -> None:
        """One that is stuck or mirrored disagrees with the wheels by more than they can slip."""
        ahead, turn, _, error = self._stretch.tolist()
        if self._is_firm:
            self._imu_error += 0.2 * ((error - self._imu_turn) ** 2 - self._imu_error)
            self._wheel_error += 0.2 * (
                (error - float(self.veer @ (ahead, turn))) ** 2 - self._wheel_error
            )
        elif abs(self._imu_turn) > 0.75 * abs(turn) + 0.3 * abs(ahead):
            self._imu_due -= self._imu_turn * self.trusts_imu
            self._imu_error = math.pi

    def _fit(self, causes: list[int], effect: int) -> np.ndarray:
        """Ridge regression, which stays near zero for as long as slip could explain the errors."""
        gram, moments = self._moments[np.ix_(causes, causes)], self._moments[causes, effect]
        identity = np.eye(len(causes))
        explained = moments @ np.linalg.solve(gram + 1e-3 * identity, moments)
        slip = (self._moments[effect, effect] - explained + _SLIP**2) / max(self._samples - 1, 1)
        return np.linalg.solve(gram + slip / _BIAS**2 * identity, moments)
