"""What odometry alone tells: where the base has been, how fast it goes, and the time."""

import math
from dataclasses import replace
from typing import NamedTuple

from ....geometry.poses import Trail, between, pose_at, wrap_angle
from ....tasks.records import Odometry, Scan

Velocity = tuple[float, float]  # speed and turn rate
_JUMP, _FASTEST = 0.3, 5.0  # m, and m/s beyond that, of odometry that has been reset
_WINDOW = 0.19  # s over which poses give a velocity; over less, their noise would drown it
_ABSURD = 20.0  # m/s or rad/s; NaN fails this test too
_TRAIL = 2.0  # s


class Motion(NamedTuple):
    reading: Odometry
    resets: int  # times that the odometry has jumped
    seconds: float  # that the stamps have advanced; 0 for a robot that gives none
    velocity: Velocity | None
    trail: Trail


class Odometer:
    """One thread feeds it. Any other reads `motion`, which is replaced whole."""

    def __init__(self) -> None:
        self.motion: Motion | None = None

    def add(self, now: Odometry) -> None:
        if not all(map(math.isfinite, (*now.pose, now.seconds))):
            raise ValueError("the odometry holds NaN or infinity")
        last = self.motion or Motion(now, 0, 0.0, None, ())
        is_reset, elapsed = has_jumped(last.reading, now), now.seconds - last.reading.seconds
        kept = () if is_reset else last.trail
        trail = (
            *(one for one in kept if 0 < now.seconds - one[0] <= _TRAIL),
            (now.seconds, now.pose),
        )
        is_measured = now.velocity is not None and all(abs(one) < _ABSURD for one in now.velocity)
        velocity = now.velocity if is_measured else _velocity_along(trail)
        seconds = last.seconds + (0.0 if is_reset else elapsed)
        self.motion = Motion(now, last.resets + is_reset, seconds, velocity, trail)

    def placed(self, scan: Scan) -> Scan:
        """With the odometry of its stamp, if it came without and that is known."""
        motion = self.motion
        if scan.odometry or scan.seconds is None or not motion or scan.seconds < motion.trail[0][0]:
            return scan
        return replace(scan, odometry=pose_at(motion.trail, scan.seconds))


def has_jumped(last: Odometry, now: Odometry) -> bool:
    """Readings without stamps never have."""
    elapsed = now.seconds - last.seconds
    away = max(math.dist(last.pose[:2], now.pose[:2]), abs(wrap_angle(now.pose[2] - last.pose[2])))
    return elapsed < 0 or (elapsed > 0 and away > _JUMP + _FASTEST * elapsed)


def _velocity_along(trail: Trail) -> Velocity | None:
    now, here = trail[-1]
    for then, there in reversed(trail):
        if now - then >= _WINDOW:
            ahead, left, turn = between(there, here)
            along = ahead * math.cos(turn / 2) + left * math.sin(turn / 2)
            return along / (now - then), turn / (now - then)
    return None
