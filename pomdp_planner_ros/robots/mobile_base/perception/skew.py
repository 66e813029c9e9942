"""Undoes the skew of a scan that was swept while the base moved.

Drivers do not say truly in which order beams were taken: an RPLIDAR's lists them against its spin,
and a simulator's takes all at once. So the order is learnt as the first turns begin and end: under
the right one, scans taken at different turn rates have the same shape. The surroundings cannot
judge that, as they are marked under the order in use.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import Pose, Trail, inverse, pose_at, transformed, wrap_angle
from .sweep import TELLING_RETURNS, Sweep, thinned_returns

_ORDERS = 0, 1, -1  # all at once, as listed, and against the list
_HEAD_START, _DECIDED = 0.1, 2.0  # in scans' worth of agreement
_TELLING_TURN = 0.04  # rad by which the turns of two sweeps differ
_SLOWEST, _KEPT = 0.35, 5  # s between scans, beyond which they are a selection; scans
_SLIPS = np.linspace(-0.15, 0.15, 31)  # rad by which odometry may have miscounted a turn
_AGREEING, _COMPARED = 0.05, 120  # m of range; returns


class _Swept(NamedTuple):
    sweep: Sweep
    trail: Trail
    begun: float
    period: float

    @property
    def turn(self) -> float:
        first, last = (pose_at(self.trail, self.begun + one) for one in (0.0, self.period))
        return wrap_angle(last[2] - first[2])

    def seen_from(self, pose: Pose, points: Floats, order: int) -> Floats:
        times, poses = (np.array(column) for column in zip(*self.trail, strict=True))
        poses[:, 2] = np.unwrap(poses[:, 2])
        when = self.begun + self.period * (0.5 + order * self.sweep.phases_of(points))
        x, y, yaw = (np.interp(when, times, column) for column in poses.T)
        cos, sin, (ahead, left) = np.cos(yaw), np.sin(yaw), points.T
        seen = np.column_stack((x + cos * ahead - sin * left, y + sin * ahead + cos * left))
        return transformed(inverse(pose), seen)


class Skew:
    def __init__(self) -> None:
        self._scores = np.array([_HEAD_START, 0.0, 0.0])
        self._stamp = 0.0
        self._gaps: deque[float] = deque(maxlen=2 * _KEPT - 1)
        self._recent: deque[_Swept] = deque(maxlen=_KEPT)

    @property
    def order(self) -> int:
        return _ORDERS[self._scores.argmax()]

    def straightened(self, sweep: Sweep, taken_at: Pose, trail: Trail) -> Sweep:
        """As if all had been seen from `taken_at`. The trail is of stamped odometry, up to now."""
        second, best = np.sort(self._scores)[-2:]
        is_decided = best - second >= _DECIDED
        if is_decided and not self.order:
            return sweep
        if (swept := self._timed(sweep, trail)) is None:
            self._recent.clear()
            return sweep
        if not is_decided and len(sweep.returns) >= TELLING_RETURNS:
            self._learn(swept, taken_at)
        if not self.order:
            return sweep
        points = swept.seen_from(taken_at, np.vstack((sweep.returns, sweep.clear)), self.order)
        returns, clear = np.split(points, [len(sweep.returns)])
        return Sweep(returns, clear, sweep.scan)

    def _timed(self, sweep: Sweep, trail: Trail) -> _Swept | None:
        if len(trail) < 2:
            return None
        (earliest, _), (now, _), stamp = trail[0], trail[-1], sweep.scan.seconds
        stamp = stamp if stamp is not None and earliest <= stamp else now
        gap, self._stamp = stamp - self._stamp, stamp
        if not 0 < gap < _SLOWEST:
            return None
        self._gaps.append(gap)  # scans may be skipped, so one gap is not the LiDAR's period
        period = statistics.median_low(self._gaps)
        begun = min(stamp, now - period)  # some drivers stamp the last beam, not the first
        return _Swept(sweep, trail, begun, period)

    def _learn(self, swept: _Swept, taken_at: Pose) -> None:
        self._recent.append(swept)
        earlier = self._recent[0]
        if abs(swept.turn - earlier.turn) > _TELLING_TURN:
            returns = thinned_returns(swept.sweep.returns, _COMPARED)
            for index, order in enumerate(_ORDERS):
                self._scores[index] += _agreement(
                    swept.seen_from(taken_at, returns, order),
                    earlier.seen_from(taken_at, earlier.sweep.returns, order),
                )


def _agreement(points: Floats, outline: Floats) -> float:
    """The share of the points that lie on the outline, once that is turned to suit them best."""
    bearings, known = (np.arctan2(one[:, 1], one[:, 0]) for one in (points, outline))
    expected = np.interp(bearings + _SLIPS[:, None], known, np.hypot(*outline.T), period=math.tau)
    return float((abs(expected - np.hypot(*points.T)) < _AGREEING).mean(axis=1).max())
