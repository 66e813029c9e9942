"""Slows a twist until the base could stop short of everything that the LiDAR sees on its arc."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, inverse, transformed
from ....jit.kernel import precompile
from ....tasks.records import Odometry, Scan, Twist
from ..localisation.odometer import Odometer, Velocity
from ..perception.obstacles import sectors_of
from ..settings import NavigationSettings
from .braking import BrakingEstimate
from .sweeps import SWEEP_STEP, free_seconds, stops_clear

_REACTION = 0.35  # s: the wait for the next scan, its way here, and the base's own latency
_LATENCY = 0.15  # s of those that are left once a scan is in hand
_TRUSTED = 0.7  # share of the believed deceleration
_HARDEST = 0.5  # m/s²: until it has braked, nothing shows that a base can do as its settings say
_ROOM = 0.04  # m that are left in the end
_CREEP = 0.05  # share of a twist, below which it is not worth moving
_FRESH_COMMAND = 0.5  # s
_SCAN_GAPS = 0.5, 3.0  # s, and times the last gap between scans, after which the base is blind
_LATE, _OTHER_CLOCK = 1.0, 3600.0  # s by which a scan's stamp trails the odometry's
_ORIGIN = (0.0, 0.0, 0.0)


class _View(NamedTuple):
    returns: Floats  # in the odometry frame
    arrived: float  # by the odometer's clock
    expires: float


class BrakingGuard:
    """It needs no map and no belief. One thread feeds it, and any other may ask it."""

    def __init__(self, settings: NavigationSettings) -> None:
        self.odometer, self.braking = Odometer(), BrakingEstimate(settings)
        self._footprint, self._reach = Footprint(*settings.footprint), settings.lidar_range
        self._noise = min(3 * settings.lidar_noise, self._footprint.half_width / 2)
        self._view: _View | None = None
        self._commanded, self._commanded_at = (0.0, 0.0), -math.inf
        precompile(free_seconds, self._footprint, np.zeros((1, 2)), 0.0, 0.0, 0.0, 0.0)
        precompile(stops_clear, self._footprint, np.zeros((1, 2)), np.zeros((2, 2)), 0.0, 1.0, 0.0)

    def sense(self, reading: Any) -> None:
        if isinstance(reading, Odometry):
            self._take_odometry(reading)
        elif isinstance(reading, Scan):
            self._take_scan(self.odometer.placed(reading))

    def limit(self, twist: Twist) -> Twist:
        share = self.share_of(twist.speed, twist.turn_rate)
        allowed = replace(twist, speed=share * twist.speed, turn_rate=share * twist.turn_rate)
        self._commanded, self._commanded_at = (allowed.speed, allowed.turn_rate), self._seconds
        return allowed

    @property
    def is_blind(self) -> bool:
        return (view := self._view) is None or self._seconds > view.expires

    @property
    def measured(self) -> Velocity | None:
        return motion.velocity if (motion := self.odometer.motion) else None

    def seen_from_base(self) -> Floats:
        """The last scan's returns, in the frame of the base as it is now."""
        view = self._view
        return transformed(inverse(self._pose), view.returns) if view else np.zeros((0, 2))

    def deceleration(self) -> Velocity:
        """Of speed and turn rate: what is relied on."""
        speed, turn_rate = self.braking.acceleration
        hardest_turn = _HARDEST / self._footprint.half_width
        return min(_TRUSTED * speed, _HARDEST), min(_TRUSTED * turn_rate, hardest_turn)

    def share_of(self, speed: float, turn_rate: float) -> float:
        """How much of this twist is safe now, from 0 to 1."""
        if not (speed or turn_rate):
            return 1.0
        if self.is_blind:
            return 0.0
        returns, measured = self.seen_from_base(), self.measured
        # A base is on the arc that it measures, whatever it was told.
        if measured and self._safe_share(returns, measured, _LATENCY, 0.0) < 1.0:
            return 0.0
        share = self._safe_share(returns, (speed, turn_rate), _REACTION, _ROOM)
        if measured and not self._stops_clear(
            returns, measured, (share * speed, share * turn_rate)
        ):
            return 0.0
        return share if share >= _CREEP else 0.0

    def _stops_clear(self, returns: Floats, measured: Velocity, told: Velocity) -> bool:
        twists, braking = np.array([measured, told], float), float(self.braking.acceleration[0])
        return stops_clear(self._footprint, returns, twists, _REACTION, braking, self._noise)

    def _safe_share(self, returns: Floats, twist: Velocity, reaction: float, room: float) -> float:
        """At share k, the base covers k * reaction + k² * braking / 2 seconds' worth of the arc."""
        speed, turn_rate = float(twist[0]), float(twist[1])
        fastest = abs(speed) + abs(turn_rate) * self._footprint.turning_radius
        if fastest < (1e-6 if room else SWEEP_STEP):  # a base at rest measures a little
            return 1.0
        linear, turning = self.deceleration()
        braking = max(abs(speed) / linear, abs(turn_rate) / turning)
        needed = reaction + braking / 2 + room / fastest
        free = free_seconds(self._footprint, returns, speed, turn_rate, needed, self._noise)
        if free >= needed:
            return 1.0
        free = max(free - room / fastest, 0.0)
        return (math.sqrt(reaction**2 + 2 * braking * free) - reaction) / braking

    @property
    def _seconds(self) -> float:
        return motion.seconds if (motion := self.odometer.motion) else 0.0

    @property
    def _pose(self) -> Pose:
        return motion.reading.pose if (motion := self.odometer.motion) else _ORIGIN

    def _take_odometry(self, reading: Odometry) -> None:
        last, pose, view = self.odometer.motion, self._pose, self._view
        self.odometer.add(reading)
        motion = self.odometer.motion
        assert motion is not None
        if view is not None and (last is None or motion.resets != last.resets):
            returns = transformed(reading.pose, transformed(inverse(pose), view.returns))
            self._view = view._replace(returns=returns)
        is_ours = motion.seconds - self._commanded_at <= _FRESH_COMMAND
        self.braking.add(motion.seconds, self._commanded if is_ours else None, motion.velocity)

    def _take_scan(self, scan: Scan) -> None:
        motion, now, last = self.odometer.motion, self._seconds, self._view
        if motion and scan.seconds and _LATE < motion.reading.seconds - scan.seconds < _OTHER_CLOCK:
            return
        taken_at, returns = scan.odometry or self._pose, scan.returns(self._reach)
        if last is not None:
            before = transformed(inverse(taken_at), last.returns)
            returns = np.vstack((returns, _too_near_to_see(before, returns, scan)))
        returns = returns[~self._footprint.covers(returns)]  # such as the robot's own mast
        gap = min(now - last.arrived, _LATE) if last else _LATE
        lasts = max(_SCAN_GAPS[0], _SCAN_GAPS[1] * gap)
        self._view = _View(transformed(taken_at, returns), now, now + lasts)


def _too_near_to_see(before: Floats, returns: Floats, scan: Scan) -> Floats:
    """Earlier returns that have come within the LiDAR's least range, and that no beam passes."""
    sensor = scan.mount[:2, 3]
    hidden = before[np.hypot(*(before - sensor).T) < scan.range_min]
    if not len(hidden):
        return hidden
    return hidden[~np.isin(sectors_of(hidden - sensor), sectors_of(returns - sensor))]
