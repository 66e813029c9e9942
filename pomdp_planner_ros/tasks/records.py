"""What a task takes from a robot and gives to it: plain records, with no ROS in them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import ErrorCode, InputError, setting_error
from ..geometry.grid import OccupancyGrid
from ..geometry.poses import Pose

SHORT_SIGHT = 5.0  # m; a LiDAR that reaches further always has something in view indoors


@dataclass(frozen=True)
class Odometry:
    """The base's pose in the odometry frame, which is smooth but drifts."""

    pose: Pose
    z: float = 0.0  # up; for an AUV, 0 is the surface
    seconds: float = 0.0  # its stamp
    # Speed and turn rate, as measured. None has them worked out from the stamped poses.
    velocity: tuple[float, float] | None = None
    # As stated, for the worse of x and y. 0 where none is stated, and infinite for NaN.
    position_variance: float = 0.0
    velocity_variance: float = 0.0


@dataclass(frozen=True)
class Heading:
    """The base's yaw by its IMU, anticlockwise from east if that has a compass."""

    yaw: float
    variance: float = 0.0  # as stated; 0 if none is


@dataclass(frozen=True)
class Velocity:
    """The base's velocity in its own axes, as a Doppler velocity log measures it."""

    ahead: float
    left: float
    variance: float = 0.0  # as stated, for the worse axis; 0 if none is, and infinite with no lock


@dataclass(frozen=True)
class Pressure:
    """Of the water round the robot, with or without the atmosphere's."""

    pascals: float
    seconds: float = 0.0  # its stamp


@dataclass(frozen=True, eq=False)
class Fix:
    """What a GPS receiver claims, in WGS 84 degrees."""

    latitude: float
    longitude: float
    covariance: Floats | None = None  # 2 x 2, east and north; None if unknown
    is_valid: bool = True


@dataclass(frozen=True, eq=False)
class Scan:
    """A 2D LiDAR scan. Beam i points at `angle_min + i * angle_increment` in the sensor's frame."""

    ranges: Floats
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    mount: Floats  # 4 x 4: the sensor's frame in the base's
    odometry: Pose | None = None  # when the scan was taken; None stands for the latest
    seconds: float | None = None  # its stamp; None stands for the latest odometry's

    def returns(self, reach: float) -> Floats:
        """Rows of x, y in the base's frame, for the beams that really hit something."""
        ranges = np.asarray(self.ranges, dtype=float)
        # NaN fails these tests too. Some drivers send 0, or range_max, for no return.
        hit = (ranges > 0) & (ranges >= self.range_min) & (ranges < min(self.range_max, reach))
        return self._points(hit, ranges)

    def too_near(self) -> Floats:
        """The same for a point at `range_min` along each beam that reads -Inf."""
        ranges = np.asarray(self.ranges, dtype=float)
        return self._points(np.isneginf(ranges), np.full(len(ranges), self.range_min))

    def gaps(self, reach: float) -> Floats:
        """The same for a point at `reach` along each beam that is said to have passed it.

        A finite range beyond `range_max` says no such thing: filters blank sectors with it.
        """
        ranges, reach = np.asarray(self.ranges, dtype=float), min(reach, 0.9 * self.range_max)
        passed = np.isposinf(ranges) | ((ranges > reach) & (ranges <= self.range_max))
        return self._points(passed, np.full(len(ranges), reach))

    def _points(self, beams: Mask, ranges: Floats) -> Floats:
        if not beams.any():
            return np.zeros((0, 2))
        angles = self.angle_min + self.angle_increment * np.arange(len(ranges))
        beams = beams & np.isfinite(angles)
        rays = np.column_stack((np.cos(angles[beams]), np.sin(angles[beams])))
        return ranges[beams, None] * rays @ self.mount[:2, :2].T + self.mount[:2, 3]


@dataclass(frozen=True)
class PoseGuess:
    """Someone's word on where the robot is, which replaces the belief."""

    pose: Pose
    spread: tuple[float, float]  # deviation in position and in yaw
    keeps_belief: bool = False  # as a rival, between which and this pose the scans decide


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    """Another localiser's belief, such as AMCL's, which then takes the place of the task's own."""

    pose: Pose
    covariance: Floats  # 3 x 3: x, y, yaw
    odometry: Pose | None = None  # at the time of the estimate; None stands for the latest


@dataclass(frozen=True, eq=False)
class Map:
    grid: OccupancyGrid


@dataclass(frozen=True, eq=False)
class KeepOut:
    """Cells of 50 or more may not be entered, although no sensor shows them."""

    grid: OccupancyGrid


@dataclass(frozen=True, eq=False)
class SpeedMask:
    """A cell of 1 to 100 limits the speed there to `base + multiplier * cell`."""

    grid: OccupancyGrid
    base: float = 100.0
    multiplier: float = -1.0
    is_percent: bool = True  # of the top speed, or else in m/s


@dataclass(frozen=True)
class SpeedLimit:
    """From now on, drive no faster than this, in m/s. None lifts it."""

    speed: float | None

    def __post_init__(self) -> None:
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise setting_error(f"a speed limit must be None or above 0, not {self.speed}")


@dataclass(frozen=True, eq=False)
class Joints:
    names: tuple[str, ...]
    positions: Floats
    seconds: float = 0.0  # its stamp
    others: Mapping[str, float] = field(default_factory=dict)  # from recent messages before it

    def of(self, names: tuple[str, ...]) -> Floats | None:
        """None if any is unknown, or if none is news, as from a gripper that shares the topic."""
        known = {**self.others, **dict(zip(self.names, self.positions, strict=True))}
        if not known.keys() >= set(names) or self.others.keys() >= set(names):
            return None
        return np.array([known[name] for name in names])


@dataclass(frozen=True, eq=False)
class Sighting:
    """Where a sensor has found the target, in the map frame."""

    position: Floats


@dataclass(frozen=True, eq=False)
class Wrench:
    """As a force/torque sensor reads it, bias and all, in its own axes."""

    force: Floats
    torque: Floats
    seconds: float = 0.0  # its stamp


@dataclass(frozen=True, eq=False)
class Outcome:
    """A model's own action, and the observation that followed it."""

    action: Floats
    observation: Floats
    terminal: bool


@dataclass(frozen=True)
class Twist:
    """Drive at `speed` and `turn_rate` for `seconds`."""

    speed: float
    turn_rate: float
    seconds: float
    climb: float = 0.0  # m/s upwards


@dataclass(frozen=True, eq=False)
class JointMove:
    """Move these joints to `positions` in `seconds`, and hold them there."""

    names: tuple[str, ...]
    positions: Floats
    seconds: float


@dataclass(frozen=True)
class Wait:
    """Send nothing, and let readings come."""

    seconds: float


@dataclass(frozen=True, eq=False)
class ModelAction:
    """Carry out one of the model's own actions."""

    action: Floats


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a mission is to achieve. Whatever is left out is as the task's settings have it."""

    target: Sequence[float] | None = None  # x, y, z in the map frame; z may be left out
    yaw: float | None = None  # the heading to end with
    via: Sequence[Sequence[float]] = ()  # points to pass on the way, without stopping
    risk: float | None = None  # the most that the mission may risk a failure

    def __post_init__(self) -> None:
        if self.target is not None:
            object.__setattr__(self, "target", _point(self.target, "target"))
        object.__setattr__(self, "via", tuple(_point(one, "via point") for one in self.via))
        if self.yaw is not None and not math.isfinite(self.yaw):
            raise InputError(ErrorCode.INVALID_GOAL, f"yaw must be finite, not {self.yaw}")
        if self.risk is not None and not 0 < self.risk <= 1:
            cause = f"risk must be above 0 and at most 1, not {self.risk}"
            raise InputError(ErrorCode.INVALID_GOAL, cause)


def _point(given: Any, name: str) -> tuple[float, ...]:
    try:
        point = () if isinstance(given, str) else tuple(map(float, given))
    except (TypeError, ValueError):
        point = ()
    if len(point) not in (2, 3) or not all(map(math.isfinite, point)):
        cause = f"a {name} must be a finite x, y or x, y, z, not {given!r}"
        raise InputError(ErrorCode.INVALID_GOAL, cause)
    return (*point, 0.0)[:3]


_BaseReading = Odometry | Heading | Fix | Scan | PoseGuess | PoseEstimate | Map | KeepOut
_SeaReading = Velocity | Pressure
Reading = _BaseReading | _SeaReading | SpeedLimit | SpeedMask | Joints | Sighting | Wrench | Outcome
Command = Twist | JointMove | Wait | ModelAction
