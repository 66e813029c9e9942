"""An AUV's estimate, from its sensors as they really behave."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...geometry.poses import wrap_angle
from ...tasks.records import Fix, Heading, Odometry, PoseGuess, Pressure, Reading, Velocity
from .depth_gauge import DepthGauge
from .filter import DriftFilter
from .fixes import Consensus, FixScreen
from .odometer import Odometer, Step
from .planning.drift import BIAS, CURRENT_X, CURRENT_Y, SPEED, Doubt
from .settings import AuvSettings

_SUSPECT, _CONTRADICTION = 3.0, 5.0  # deviations of fixes from the belief
_INSISTENCE = 20.0  # s more for which suspect fixes must hold
_CLOCK_RESET = 1.0  # s
_RESET_ERROR = 3.0  # m
_WAVES = 0.7  # m below `surface_depth`, within which the vehicle has not dived
_WIDEST_COMPASS = 0.25  # rad², beyond which a stated variance is a placeholder


class Estimate(NamedTuple):
    x: float
    y: float
    yaw: float  # less the compass's bias
    current: tuple[float, float]  # as far as odometry does not see it
    is_fresh: bool  # it is at the surface, and has had a settled fix there
    needs_fix: bool  # odometry was reset
    epoch: int  # counts the events after which a plan is out of date


class Reckoner:
    """Readings come in on one thread while others ask for the estimate."""

    def __init__(self, settings: AuvSettings, screen: FixScreen) -> None:
        self.screen, self._settings = screen, settings
        self.odometer, self.gauge = Odometer(settings), DepthGauge(settings)
        self.collapses = self.fixes = 0
        self.seconds = 0.0  # by the readings' stamps, but it never jumps
        self.compass, self.compass_at = math.nan, 0.0  # its last reading
        self.is_provisional = False  # the first fixes have not settled yet
        self._lock = threading.Lock()
        self._filter: DriftFilter | None = None
        self._latest: Odometry | Pressure | None = None  # of the stream that keeps the time
        self._has_odometry = "odometry" in (settings.depth_from, settings.motion_from)
        self._yaw, self._tick, self._epoch = math.nan, 0.1, 0
        self._track = (0.0, 0.0)  # dead reckoning that no fix corrects
        self._is_fresh = self._needs_fix = self._has_dived = self._has_new_compass = False
        self._suspect_since: float | None = None

    @property
    def is_surfaced(self) -> bool:
        return self.gauge.depth is not None and self.gauge.depth <= self._settings.surface_depth

    def why_not_surfaced(self) -> str:
        limit = self._settings.surface_depth
        return f"its depth reads {self.gauge.depth:.2f} m, and problem.surface_depth is {limit:g} m"

    def estimate(self) -> Estimate:
        with self._lock:
            return self._estimate()

    def estimate_and_doubt(self) -> tuple[Estimate, Doubt]:
        with self._lock:
            estimate = self._estimate()
            assert self._filter is not None
            return estimate, self._filter.doubt()

    def _estimate(self) -> Estimate:
        if self._filter is None:
            if not self._has_heard_all():
                cause = "its depth or its IMU has not been heard"
            elif self.is_surfaced:
                cause = self.screen.complaint
            else:
                cause = f"it is under water: {self.why_not_surfaced()}"
            raise PlannerError(ErrorCode.NO_BELIEF, f"the vehicle has had no GPS fix: {cause}")
        mean = self._filter.mean
        yaw = wrap_angle(self._yaw + math.atan2(mean[BIAS], 1 + mean[SPEED]))
        current = mean[CURRENT_X], mean[CURRENT_Y]
        x, y = mean[:2]
        return Estimate(x, y, yaw, current, self._is_fresh, self._needs_fix, self._epoch)

    def _has_heard_all(self) -> bool:
        return self.gauge.depth is not None and not math.isnan(self._yaw)

    def sense(self, reading: Reading) -> None:
        with self._lock:
            if isinstance(reading, Heading):
                self._add_heading(reading)
            elif isinstance(reading, Odometry) and self._has_odometry:
                self._advance(reading)
            elif isinstance(reading, Pressure) and self._settings.depth_from == "pressure":
                self.gauge.take_pressure(reading.pascals)
                if not self._has_odometry:
                    self._advance(reading)
            elif isinstance(reading, Velocity):
                self.odometer.hear(reading)
            elif isinstance(reading, PoseGuess):
                self._restart(np.array(reading.pose[:2]), reading.spread[0] ** 2 * np.eye(2))
            elif isinstance(reading, Fix) and self.is_surfaced and self._has_heard_all():
                self._weigh(self.screen.offer(reading, np.array(self._track), self.seconds))

    def _add_heading(self, heading: Heading) -> None:
        if not math.isfinite(heading.yaw):
            raise ValueError("its yaw is NaN or infinity")
        self.compass, self.compass_at, self._has_new_compass = heading.yaw, self.seconds, True
        self._yaw = heading.yaw + self._settings.heading_offset
        if self._filter is not None and heading.variance <= _WIDEST_COMPASS:
            self._filter.doubt_compass(heading.variance)

    def _advance(self, now: Odometry | Pressure) -> None:
        before, settings, was_lost = self._latest, self._settings, self.odometer.is_lost
        seconds = now.seconds - before.seconds if before else self._tick
        if -_CLOCK_RESET < seconds <= 0:
            raise ValueError("its stamps do not advance")
        self._latest, self._tick = now, seconds if seconds > 0 else self._tick
        self.seconds += self._tick
        if settings.motion_from == "dvl":
            step = self.odometer.step_by_velocity(self._tick)
        else:
            assert isinstance(now, Odometry) and not isinstance(before, Pressure)
            step = self.odometer.step_by_odometry(before or now, now, self._tick)
        if isinstance(now, Odometry) and settings.depth_from == "odometry":
            self.gauge.take_height(now.z, step.was_reset)
        self._note_dive()
        self._travel(step, self.odometer.is_lost != was_lost)

    def _note_dive(self) -> None:
        settings, depth = self._settings, self.gauge.depth or 0.0
        if depth > min(settings.surface_depth + _WAVES, 0.7 * settings.depth):
            self.screen.dive()
            self._has_dived, self._is_fresh, self._suspect_since = True, False, None

    def _travel(self, step: Step, has_changed_source: bool) -> None:
        # Odometry's own heading drifts, so it only bridges the compass's gaps.
        self._yaw += 0.0 if self._has_new_compass else step.turn
        self._has_new_compass = False
        if math.isnan(self._yaw):
            return
        cos, sin = math.cos(self._yaw), math.sin(self._yaw)
        east, north = cos * step.ahead - sin * step.left, sin * step.ahead + cos * step.left
        if (tracker := self._filter) is not None:
            if has_changed_source:
                tracker.forget_drift()
            if step.was_reset:
                tracker.doubt_position(_RESET_ERROR**2)
                self._needs_fix = not self._is_fresh
            self._epoch += has_changed_source or step.was_reset
            east, north = tracker.advance(east, north, self._tick, step.walk)
        self._track = self._track[0] + east, self._track[1] + north

    def _weigh(self, consensus: Consensus | None) -> None:
        if consensus is None:
            return
        position, covariance = consensus.offset + self._track, consensus.covariance
        if self._filter is None or self.is_provisional:
            self._restart(position, covariance)
            self.is_provisional = not consensus.is_settled
        elif not consensus.is_settled:
            return
        elif (surprise := self._filter.surprise(position, covariance)) <= _SUSPECT:
            self._take(self._filter, position, covariance)
        elif not self._has_insisted(math.dist(position, self._filter.mean[:2])):
            return
        elif surprise <= _CONTRADICTION:
            self._take(self._filter, position, covariance)
        else:
            self.collapses += 1
            self._restart(position, covariance)
        if not self.is_provisional:
            self._is_fresh, self._needs_fix, self._has_dived = True, False, False
            self._suspect_since, self._epoch, self.fixes = None, self._epoch + 1, self.fixes + 1
            self.screen.clear()
            assert self._filter is not None
            self._filter.expect_fixes_like(covariance)
            self._filter.least_walk = self.odometer.excess_walk

    def _take(self, tracker: DriftFilter, position: Floats, covariance: Floats) -> None:
        """Wind and waves move a vehicle at the surface, so only a dive teaches it its drift."""
        (tracker.update if self._has_dived else tracker.relocate)(position, covariance)

    def _has_insisted(self, gap: float) -> bool:
        self.screen.complaint = f"the fixes are {gap:.0f} m from where the vehicle should be"
        if self._suspect_since is None:
            self._suspect_since = self.seconds
        return self.seconds - self._suspect_since >= _INSISTENCE

    def _restart(self, position: Floats, covariance: Floats) -> None:
        if not self._has_heard_all():
            raise ValueError("the depth or the IMU has not been heard")
        if not (np.isfinite(position).all() and np.isfinite(covariance).all()):
            raise ValueError("it holds NaN or infinity")
        self._filter = DriftFilter(self._settings, position, covariance)
        self._is_fresh = self.is_provisional = False
        self._epoch += 1
