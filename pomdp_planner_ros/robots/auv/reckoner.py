"""A Kalman filter for an AUV's position and the current, from odometry, a compass and GPS."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...geometry.poses import between, compose, wrap_angle
from ...tasks.records import Fix, Heading, Odometry, PoseGuess, Reading
from .fixes import Correction, FixScreen, deviations
from .settings import AuvSettings

_GATE = 5.0  # deviations beyond which fixes contradict the belief
_INSISTENCE = 20.0  # s for which such fixes must agree before the belief yields to them
_JUMP = 5.0  # m beyond any possible travel, which shows that odometry was reset
_CLOCK_RESET = 1.0  # s


@dataclass(frozen=True, eq=False)
class Estimate:
    mean: Floats  # x, y, and the current along each
    covariance: Floats
    yaw: float
    depth: float
    seconds: float
    is_fresh: bool  # it is at the surface, and has had a fix there


class Reckoner:
    """Readings come in on one thread while others ask for the estimate."""

    def __init__(self, settings: AuvSettings, screen: FixScreen) -> None:
        self.collapses = 0
        self.screen, self._settings = screen, settings
        self._lock = threading.Lock()
        self._estimate: Estimate | None = None
        self._odometry: Odometry | None = None
        self._yaw: float | None = None
        self._contradicted_at: float | None = None
        self._loss: str | None = None

    def estimate(self) -> Estimate:
        with self._lock:
            if self._estimate is not None:
                return self._estimate
            if self._loss is not None:
                raise PlannerError(ErrorCode.BELIEF_LOST, f"{self._loss}, and no fix has followed")
            cause = self.screen.complaint if self._is_surfaced() else "it is under water"
            if self._odometry is None or self._yaw is None:
                cause = "odometry or the IMU has not been heard"
            raise PlannerError(ErrorCode.NO_BELIEF, f"the vehicle has had no GPS fix: {cause}")

    def sense(self, reading: Reading) -> None:
        with self._lock:
            if isinstance(reading, Heading):
                self._yaw = wrap_angle(reading.yaw + self._settings.heading_offset)
            elif isinstance(reading, Odometry):
                self._add_odometry(reading)
            elif isinstance(reading, PoseGuess):
                spread = reading.spread[0] ** 2 * np.eye(2)
                self._restart(np.array(reading.pose[:2]), spread, is_fresh=False)
            elif isinstance(reading, Fix) and self._is_surfaced() and self._yaw is not None:
                self._add_fix(reading)

    def _is_surfaced(self) -> bool:
        return self._odometry is not None and -self._odometry.z <= self._settings.surface_depth

    def _add_odometry(self, now: Odometry) -> None:
        before, was_surfaced = self._odometry or now, self._is_surfaced()
        seconds = now.seconds - before.seconds
        if before is not now and -_CLOCK_RESET < seconds <= 0:
            raise ValueError("its stamps do not advance")
        self._odometry = now
        if was_surfaced and not self._is_surfaced():
            self.screen.dive()
            self._contradicted_at = None
        ahead, aside, _ = between(now.pose, before.pose)
        if seconds < 0 or math.hypot(ahead, aside) > 3 * self._settings.speed * seconds + _JUMP:
            self._estimate, self._loss = None, "odometry or its clock jumped"
            self.screen.clear()
        elif self._estimate is not None and self._yaw is not None:
            # Odometry's own heading drifts, so its step is turned by the compass.
            step = compose((0.0, 0.0, self._yaw), (-ahead, -aside, 0.0))[:2]
            mean, covariance = self._predicted(self._estimate, seconds)
            mean[:2] += step
            is_fresh = self._estimate.is_fresh and self._is_surfaced()
            self._estimate = Estimate(mean, covariance, self._yaw, -now.z, now.seconds, is_fresh)

    def _predicted(self, estimate: Estimate, seconds: float) -> tuple[Floats, Floats]:
        settings = self._settings
        kept = math.exp(-seconds / settings.current_seconds)
        motion = np.diag([1.0, 1.0, kept, kept])
        motion[0, 2] = motion[1, 3] = seconds
        walk, change = settings.drift**2 * seconds, settings.current**2 * (1 - kept**2)
        noise = np.diag([walk, walk, change, change])
        return motion @ estimate.mean, motion @ estimate.covariance @ motion.T + noise

    def _add_fix(self, fix: Fix) -> None:
        estimate = self._estimate
        position = np.zeros(2) if estimate is None else estimate.mean[:2]
        correction = self.screen.offer(fix, position)
        if correction is None:
            self._contradicted_at = None
        elif estimate is None:
            self._restart(correction.offset, correction.covariance, is_fresh=True)
        elif not self._update(estimate, correction):
            gap = np.linalg.norm(correction.offset)
            self.screen.complaint = f"the fixes are {gap:.0f} m from where the vehicle can be"
            if self._contradicted_at is None:
                self._contradicted_at = estimate.seconds
            if estimate.seconds - self._contradicted_at >= _INSISTENCE:
                self.collapses += 1
                self._restart(position + correction.offset, correction.covariance, is_fresh=True)

    def _update(self, estimate: Estimate, correction: Correction) -> bool:
        spread = estimate.covariance[:2, :2] + correction.covariance
        if deviations(correction.offset, spread) > _GATE:
            return False
        gain = estimate.covariance[:, :2] @ np.linalg.inv(spread)
        covariance = estimate.covariance - gain @ spread @ gain.T
        mean = estimate.mean + gain @ correction.offset
        self._adopt(replace(estimate, mean=mean, covariance=covariance, is_fresh=True))
        return True

    def _restart(self, position: Floats, spread: Floats, is_fresh: bool) -> None:
        if self._odometry is None or self._yaw is None:
            raise ValueError("odometry or the IMU has not been heard")
        if not (np.isfinite(position).all() and np.isfinite(spread).all()):
            raise ValueError("it holds NaN or infinity")
        covariance = self._settings.current**2 * np.eye(4)
        covariance[:2, :2] = spread
        mean, now = np.append(position, [0.0, 0.0]), self._odometry
        self._adopt(Estimate(mean, covariance, self._yaw, -now.z, now.seconds, is_fresh))

    def _adopt(self, estimate: Estimate) -> None:
        self._estimate, self._contradicted_at, self._loss = estimate, None, None
        self.screen.clear()
