"""Slows a twist until the base could stop short of everything that the LiDAR sees on its arc."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, inverse, transformed
from ....jit.kernel import precompile
from ....tasks.records import Odometry, Scan, SpeedLimit, Twist
from ..localisation.odometer import Odometer, Velocity
from ..perception.sweep import angles_into
from ..settings import NavigationSettings
from .braking import BrakingEstimate
from .sweeps import (
    REACTION,
    ROOM,
    SWEEP_STEP,
    SWIFT,
    braking_share,
    free_seconds,
    stops_clear,
    swerves_clear,
)

_LATENCY = 0.15  # s of the reaction that are left once a scan is in hand
_TRUSTED = 0.7  # share of the believed deceleration
_HARDEST = 0.5  # m/s², until a base has shown that it can do as its settings say
_CREEP = 0.05  # share of a twist, below which it is not worth moving
_FRESH_COMMAND = 0.5  # s
_SCAN_GAPS = 0.5, 3.0  # s, and times the last gap between scans, after which the base is blind
_LATE, _OTHER_CLOCK = 1.0, 3600.0  # s by which a scan's stamp trails the odometry's
_SECTORS, _BLIND_REACH = 120, 1.5  # round the LiDAR, and m within which a blind one keeps returns
_EDGE = 0.02  # rad of a blind sector; what is kept on its very edge would never be seen to go
_ODOMETRY_GAP = 0.35  # s
_ORIGIN = (0.0, 0.0, 0.0)


class _View(NamedTuple):
    returns: Floats  # in the odometry frame
    arrived: float  # by the odometer's clock
    expires: float


class BrakingGuard:
    """It needs no map and no belief. One thread feeds it, and any other may ask it."""

    def __init__(self, settings: NavigationSettings) -> None:
        self._footprint, self._reach = Footprint(*settings.footprint), settings.lidar_range
        self.odometer = Odometer()
        self.braking = BrakingEstimate(settings, self._footprint.half_width)
        self._speed_limit = self.zone_speed = math.inf  # as it was told, and by a speed mask
        self._may_reverse, self._wheels = settings.allow_reversing, settings.wheels
        self._noise = min(3 * settings.lidar_noise, self._footprint.half_width / 2)
        self._view: _View | None = None
        self._lacks_odometry = False
        self._scans_alone_since: float | None = None  # the stamp of the first after any odometry
        self._commanded, self._commanded_at = (0.0, 0.0), -math.inf
        precompile(swerves_clear, self._footprint, np.zeros((1, 2)), np.zeros((5, 2)), 0.0)
        precompile(braking_share, 0.0, 0.0, 0.0)
        precompile(free_seconds, self._footprint, np.zeros((1, 2)), 0.0, 0.0, 0.0, 0.0)
        precompile(stops_clear, self._footprint, np.zeros((1, 2)), np.zeros((2, 2)), 0.0, 1.0, 0.0)

    def sense(self, reading: Any) -> None:
        if isinstance(reading, SpeedLimit):
            self._speed_limit = reading.speed or math.inf
        elif isinstance(reading, Odometry):
            self._take_odometry(reading)
        elif isinstance(reading, Scan):
            self._take_scan(self.odometer.placed(reading))

    def limit(self, twist: Twist) -> Twist:
        share = self.share_of(twist.speed, twist.turn_rate)
        allowed = replace(twist, speed=share * twist.speed, turn_rate=share * twist.turn_rate)
        self._commanded, self._commanded_at = (allowed.speed, allowed.turn_rate), self._seconds
        return allowed

    @property
    def top_speed(self) -> float:
        return min(self._speed_limit, self.zone_speed)

    def share_within_limits(self, speed: float, turn_rate: float) -> float:
        """A driver that clamps one wheel would take the base off its arc."""
        separation, fastest = self._wheels or (0.0, math.inf)
        rim = abs(speed) + abs(turn_rate) * separation / 2
        return min(1.0, self.top_speed / max(abs(speed), 1e-9), fastest / max(rim, 1e-9))

    @property
    def is_blind(self) -> bool:
        return (view := self._view) is None or self._seconds > view.expires or self._lacks_odometry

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
        hardest = max(_HARDEST, _TRUSTED * self.braking.shown)
        return min(_TRUSTED * speed, hardest), min(_TRUSTED * turn_rate, hardest_turn)

    def share_of(self, speed: float, turn_rate: float) -> float:
        """How much of this twist is safe now, from 0 to 1."""
        if not (speed or turn_rate):
            return 1.0
        if self.is_blind or (speed < 0 and not self._may_reverse):
            return 0.0
        if (allowed := self.share_within_limits(speed, turn_rate)) < 1 - 1e-9:
            return allowed * self.share_of(allowed * speed, allowed * turn_rate)
        returns, measured = self.seen_from_base(), self.measured
        # A base is on the arc that it measures, whatever it was told.
        if measured and self._safe_share(returns, measured, _LATENCY, 0.0) < 1.0:
            return 0.0
        share = self._safe_share(returns, (speed, turn_rate), REACTION, ROOM)
        if measured is None:
            return share if share >= _CREEP else 0.0
        for tried in (share, 0.7 * share, 0.4 * share):
            if tried >= _CREEP and self._stops_clear(
                returns, measured, (tried * speed, tried * turn_rate)
            ):
                return tried
        return 0.0

    def _stops_clear(self, returns: Floats, measured: Velocity, told: Velocity) -> bool:
        twists, braking = np.array([measured, told], float), float(self.braking.acceleration[0])
        if not stops_clear(self._footprint, returns, twists, REACTION, braking, self._noise):
            return False
        rates = measured, self._commanded, told, self.braking.acceleration, self.deceleration()
        is_swift = abs(measured[0]) > SWIFT
        return not is_swift or swerves_clear(
            self._footprint, returns, np.array(rates, float), self._noise
        )

    def _safe_share(self, returns: Floats, twist: Velocity, reaction: float, room: float) -> float:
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
        return braking_share(max(free - room / fastest, 0.0), reaction, braking)

    @property
    def _seconds(self) -> float:
        return motion.seconds if (motion := self.odometer.motion) else 0.0

    @property
    def _pose(self) -> Pose:
        return motion.reading.pose if (motion := self.odometer.motion) else _ORIGIN

    def _take_odometry(self, reading: Odometry) -> None:
        last, pose, view = self.odometer.motion, self._pose, self._view
        self.odometer.add(reading)
        self._scans_alone_since, self._lacks_odometry = None, False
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
        if (
            scan.seconds
        ):  # odometry is the guard's clock, so only scans can show that it has stopped
            self._scans_alone_since = since = self._scans_alone_since or scan.seconds
            self._lacks_odometry = scan.seconds - since > _ODOMETRY_GAP
        taken_at = scan.odometry or self._pose
        returns = np.vstack((scan.returns(self._reach), scan.too_near()))
        if last is not None:
            before = transformed(inverse(taken_at), last.returns)
            returns = np.vstack((returns, _out_of_view(before, returns, scan)))
        returns = returns[~self._footprint.covers(returns)]  # such as the robot's own mast
        gap = min(now - last.arrived, _LATE) if last else _LATE
        lasts = max(_SCAN_GAPS[0], _SCAN_GAPS[1] * gap)
        self._view = _View(transformed(taken_at, returns), now, now + lasts)


def _out_of_view(before: Floats, returns: Floats, scan: Scan) -> Floats:
    """Earlier returns close by that the LiDAR cannot see now: too near, or in its blind sector."""
    sensor = scan.mount[:2, 3]
    before = before[np.hypot(*(before - sensor).T) < max(_BLIND_REACH, scan.range_min)]
    is_too_near = np.hypot(*(before - sensor).T) < scan.range_min
    if is_too_near.any():
        is_too_near &= ~np.isin(_sectors_of(before - sensor), _sectors_of(returns - sensor))
    field, turned = abs(scan.angle_increment) * len(scan.ranges), angles_into(scan, before)
    is_blind = (field + _EDGE < turned) & (turned < math.tau - _EDGE)
    hidden = before[is_too_near | is_blind]
    if len(hidden) > _SECTORS:  # a base that turns to and fro would heap them up
        hidden = hidden[np.unique(np.rint(hidden / SWEEP_STEP) @ (1, 1e4), return_index=True)[1]]
    return hidden


def _sectors_of(points: Floats) -> np.ndarray:
    turns = np.arctan2(points[:, 1], points[:, 0]) / math.tau
    return np.floor(turns * _SECTORS).astype(int) % _SECTORS
