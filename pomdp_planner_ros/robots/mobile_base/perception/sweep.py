"""What a scan says about the plane round the base: where something is, and where nothing is."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Mask
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, transformed
from ....tasks.records import Scan
from ..settings import NavigationSettings

TELLING_RETURNS = 20  # fewer that fit nothing may be someone's legs, and are no cause for doubt
_LEAST_GAP, _LEAST_GAP_BEAMS = math.radians(3), 4  # of +Inf; less is taken for failed readings


class Beams(NamedTuple):
    """How far each beam is known to be free, in the order of their bearings."""

    sensor: Floats  # x, y
    bearings: Floats
    ranges: Floats
    widest: float  # rad between two that count as neighbours


class Sweep(NamedTuple):
    """Points are rows of x, y in the base's frame, in the order of the beams."""

    returns: Floats
    clear: Floats  # as far as which beams hit nothing
    scan: Scan

    @property
    def beams(self) -> int:
        return len(self.scan.ranges)

    @property
    def looks_all_round(self) -> bool:
        return abs(self.scan.angle_increment) * self.beams > 0.9 * math.tau

    def without(self, returns: Mask) -> "Sweep":
        return self._replace(returns=self.returns[~returns]) if returns.any() else self

    def phases_of(self, points: Floats) -> Floats:
        """In turns of the LiDAR, from its middle beam."""
        spacing = abs(self.scan.angle_increment)
        swept = (angles_into(self.scan, points) + spacing / 2) % math.tau
        return (swept - spacing * self.beams / 2) / math.tau

    def beams_from(self, pose: Pose) -> Beams:
        sensor = transformed(pose, np.array(self.scan.mount[:2, 3], float))
        x, y = by_bearing(transformed(pose, np.vstack((self.returns, self.clear))) - sensor).T
        return Beams(sensor, np.arctan2(y, x), np.hypot(x, y), 3.5 * abs(self.scan.angle_increment))


def sweep_of(scan: Scan, settings: NavigationSettings, footprint: Footprint) -> Sweep:
    returns = scan.returns(settings.lidar_range)
    returns = returns[~footprint.covers(returns)]  # such as the robot's own mast
    clear = _without_dropouts(scan).gaps(settings.sight) if settings.trust_gaps else returns[:0]
    return Sweep(returns, clear, scan)


def angles_into(scan: Scan, points: Floats) -> Floats:
    """From the first beam to each point, the way that the beams are listed: 0 to a full turn."""
    ahead, left = ((points - scan.mount[:2, 3]) @ scan.mount[:2, :2]).T
    way = math.copysign(1, scan.angle_increment)
    return way * (np.arctan2(left, ahead) - scan.angle_min) % math.tau


def _without_dropouts(scan: Scan) -> Scan:
    """An RPLIDAR reports every failed reading as +Inf, which otherwise means free space."""
    ranges = np.array(scan.ranges, dtype=float)
    is_infinite = np.isposinf(ranges)
    runs = np.cumsum(~is_infinite)
    lengths = np.bincount(runs, is_infinite, minlength=1)[runs]
    is_short = (lengths < _LEAST_GAP_BEAMS) | (lengths * abs(scan.angle_increment) < _LEAST_GAP)
    ranges[is_infinite & is_short] = math.nan
    return replace(scan, ranges=ranges)


def thinned_returns(returns: Floats, count: int) -> Floats:
    """The same ones whichever way round the scan was listed, and wherever it began."""
    ordered = by_bearing(returns)
    kept = min(count, len(ordered))
    return ordered[((np.arange(kept) + 0.5) * len(ordered) / max(kept, 1)).astype(int)]


def by_bearing(points: Floats) -> Floats:
    return points[np.argsort(np.arctan2(points[:, 1], points[:, 0]))]
