"""The simulated AUV's dead reckoning, depth, compass and GPS receiver, with their faults."""

import math

import numpy as np

from ....core.rng import Rng
from ....geometry.geodesy import Datum
from ....geometry.poses import Pose, between, compose, wrap_angle
from ....tasks.records import Fix, Heading, Odometry
from .settings import AuvSimulatorSettings

STEP_SECONDS = 0.2
STEPS_PER_FIX = 5
_SPEED_ERROR, _COMPASS_BIAS, _COMPASS_NOISE, _GYRO_BIAS = 0.005, 0.005, 0.005, 1e-4
_OUTLIER, _WET_FIX = 40.0, 15.0  # times the noise of a sound fix
_FALSE_FIX = 30.0  # m
_NO_LOCK = 1e6  # m²


class Instruments:
    def __init__(self, settings: AuvSimulatorSettings, datum: Datum, bias: float, rng: Rng) -> None:
        self._settings, self._datum, self._rng = settings, datum, rng
        self._speed_scale = rng.normal(1.0, _SPEED_ERROR)
        self._compass_bias = rng.normal(bias, _COMPASS_BIAS)
        self._gyro_bias = rng.normal(0.0, _GYRO_BIAS)
        self._pose: Pose | None = None
        self._reckoned: Pose = (0.0, 0.0, 0.0)
        self._seconds = self._depth = self._yaw = 0.0
        self._fault, self._has_dived = "none", False
        self._dry_since, self._fixes, self._false_side = -math.inf, 0, 0.0

    def follow(self, seconds: float, pose: Pose, depth: float, is_dry: bool, ahead: float) -> None:
        """After each step, in which the vehicle went so far `ahead` through the water."""
        settings, before, earlier_fault = self._settings, self._pose or pose, self._fault
        is_faulty = 0 <= seconds - settings.fault_at < (settings.fault_seconds or math.inf)
        fault = self._fault = settings.fault if is_faulty else "none"
        self._seconds, self._pose = seconds, pose
        self._reckon(between(before, pose), ahead)
        if fault == "odometry-reset" and fault != earlier_fault:
            self._reckoned = (0.0, 0.0, 0.0)
        if fault != "frozen-depth":
            self._depth = (-depth if fault == "depth-sign" else depth) + settings.depth_offset
        if fault != "frozen-imu":
            self._yaw = wrap_angle(self._rng.normal(pose[2] + self._compass_bias, _COMPASS_NOISE))
        if not is_dry:
            self._dry_since, self._fixes, self._has_dived = seconds, 0, True

    def _reckon(self, over_ground: Pose, ahead: float) -> None:
        """Without bottom lock, speed is measured through the water, so the current goes unseen."""
        walk, step = self._settings.drift * math.sqrt(STEP_SECONDS), (0.0, 0.0)
        if self._fault not in ("no-lock", "frozen-odometry"):
            ahead, left = over_ground[:2] if self._settings.bottom_lock else (ahead, 0.0)
            step = self._rng.normal(ahead * self._speed_scale, walk), self._rng.normal(left, walk)
        turn = over_ground[2] + self._gyro_bias * STEP_SECONDS
        self._reckoned = compose(self._reckoned, (*step, turn))

    def odometry(self) -> Odometry:
        variance = _NO_LOCK * (self._fault == "no-lock")
        return Odometry(self._reckoned, -self._depth, self._seconds, position_variance=variance)

    def heading(self) -> Heading | None:
        return None if self._fault == "silent-imu" else Heading(self._yaw)

    def fix(self) -> Fix:
        settings, noise = self._settings, self._settings.gps_noise
        is_dry = self._seconds > self._dry_since + settings.first_fix
        is_dead = settings.gps == "dead" and self._has_dived
        if self._pose is None or is_dead or not (is_dry or settings.gps == "bridge"):
            return Fix(0.0, 0.0, is_valid=False)
        spread = noise * (_OUTLIER if self._rng.random() < settings.outliers else 1.0)
        x, y = (
            self._rng.normal(one, spread if is_dry else _WET_FIX * noise) for one in self._pose[:2]
        )
        if not self._fixes:
            self._false_side = self._rng.uniform(0.0, math.tau)
        self._fixes += is_dry
        if self._fixes <= settings.false_fixes:
            x += _FALSE_FIX * math.cos(self._false_side)
            y += _FALSE_FIX * math.sin(self._false_side)
        covariance = None if settings.gps == "bridge" else noise**2 * np.eye(2)
        return Fix(*self._datum.to_degrees(x, y), covariance)
