"""An AUV's travel: by odometry or a DVL while those work, and otherwise by its commands."""

import math
from typing import NamedTuple

from ...geometry.poses import between
from ...tasks.records import Odometry, Velocity
from .jitter import JitterMeter
from .settings import AuvSettings

_JUMP = 2.0  # m beyond any possible travel, which shows that odometry was reset
_NO_LOCK_POSITION, _NO_LOCK_VELOCITY = 1e4, 10.0  # stated variances that say nothing is known
_VELOCITY_LIFE = 1.5  # s
_STANDSTILL = 0.1  # of the travel that was commanded
_DROPOUT = 3.0  # s without a measurement, after which the lock counts as lost
_LAG, _COMMAND_GRACE = 1.5, 0.5  # s
_BLIND_WALK = 0.3**2  # m² a second, by commands alone


class Step(NamedTuple):
    """In the vehicle's own axes. `walk` is the variance a second that its source owns to."""

    ahead: float
    left: float
    walk: float
    turn: float = 0.0
    was_reset: bool = False


class Odometer:
    def __init__(self, settings: AuvSettings) -> None:
        self._settings, self._seconds = settings, 0.0
        self._ordered = self._ordered_until = self._speed = 0.0
        self._velocity, self._velocity_at = Velocity(0.0, 0.0, math.inf), 0.0
        self._unmeasured = 0.0  # s since the last measurement
        self._still_seconds = self._still_travel = 0.0  # commanded since odometry last moved
        self._jitter = JitterMeter()

    @property
    def excess_walk(self) -> float:
        """The variance a second that its steps show, if `drift` is surely too low, or else 0."""
        return self._jitter.walk_beyond(self._settings.drift**2)

    @property
    def is_lost(self) -> bool:
        return self._unmeasured >= _DROPOUT

    def order(self, speed: float, seconds: float) -> None:
        self._ordered, self._ordered_until = speed, self._seconds + seconds + _COMMAND_GRACE

    def hear(self, velocity: Velocity) -> None:
        self._velocity, self._velocity_at = velocity, self._seconds

    def step_by_velocity(self, seconds: float) -> Step:
        commanded, velocity = self._commanded(seconds), self._velocity
        is_recent = self._seconds - self._velocity_at <= _VELOCITY_LIFE
        is_possible = math.hypot(velocity.ahead, velocity.left) <= 3 * self._settings.speed + 1
        if not (is_recent and is_possible and velocity.variance < _NO_LOCK_VELOCITY):
            return self._unmeasured_step(commanded, seconds)
        walk = velocity.variance * max(seconds, self._seconds - self._velocity_at)
        step = Step(velocity.ahead * seconds, velocity.left * seconds, walk)
        return self._unless_frozen(step, commanded, seconds)

    def step_by_odometry(self, before: Odometry, now: Odometry, seconds: float) -> Step:
        commanded, settings = self._commanded(seconds), self._settings
        if (
            max(before.position_variance, now.position_variance) >= _NO_LOCK_POSITION
            or now.velocity_variance >= _NO_LOCK_VELOCITY
        ):
            return self._unmeasured_step(commanded, seconds)
        back, right, turn = between(now.pose, before.pose)
        possible = 3 * settings.speed * seconds + 10 * settings.drift * math.sqrt(seconds) + _JUMP
        if now.seconds < before.seconds or math.hypot(back, right) > possible:
            # A jump that ends a freeze is odometry catching up.
            return Step(commanded, 0.0, _BLIND_WALK, was_reset=not self._unmeasured)
        growth = (now.position_variance - before.position_variance) / seconds
        walk = max(growth if before.position_variance else 0.0, now.velocity_variance * seconds)
        return self._unless_frozen(Step(-back, -right, walk, -turn), commanded, seconds)

    def _commanded(self, seconds: float) -> float:
        ordered = self._ordered if self._seconds < self._ordered_until else 0.0
        self._seconds += seconds
        self._speed += (ordered - self._speed) * -math.expm1(-seconds / _LAG)
        return self._speed * seconds

    def _unmeasured_step(self, commanded: float, seconds: float) -> Step:
        self._unmeasured += seconds
        return Step(commanded, 0.0, _BLIND_WALK)

    def _unless_frozen(self, step: Step, commanded: float, seconds: float) -> Step:
        """Some drivers hold their last position, and say nothing of it."""
        if math.hypot(step.ahead, step.left) > _STANDSTILL * commanded:
            self._unmeasured = self._still_seconds = self._still_travel = 0.0
            self._jitter.add(step.left, seconds)
            return step
        if self._still_seconds >= _DROPOUT:
            return self._unmeasured_step(commanded, seconds)
        self._unmeasured = 0.0
        self._still_seconds += seconds * (self._speed > _STANDSTILL * self._settings.speed)
        self._still_travel += commanded
        if self._still_seconds < _DROPOUT:
            return step
        return self._unmeasured_step(self._still_travel, self._still_seconds)
