"""From sensor messages to a task's readings, in ROS's own axes. A bad one raises ValueError."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped, WrenchStamped
from nav_msgs.msg import OccupancyGrid as GridMessage
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import FluidPressure, Imu, JointState, LaserScan, NavSatFix

from pomdp_planner_ros.msg import ActionOutcome

from ...core.arrays import Floats
from ...core.model import Model
from ...formats.mounts import Mounts
from ...formats.quaternions import rotation_of
from ...formats.ros_fields import frame_name, planar_pose, pose_of, seconds_of
from ...geometry.grid import OccupancyGrid
from ...geometry.poses import Pose, Trail, compose, pose_at
from ...tasks.records import (
    SHORT_SIGHT,
    Fix,
    Heading,
    Joints,
    Odometry,
    Outcome,
    PoseEstimate,
    PoseGuess,
    Pressure,
    Scan,
    Sighting,
    Velocity,
    Wrench,
)
from ..conversions import grid_of, swap_ned
from ..settings import NodeSettings
from .dvl import velocity_of

_HISTORY = 200  # odometry messages kept to find where a scan was taken
_LONGEST_IMU_GAP = 0.5  # s
_SPEED_WINDOW = 0.3  # s
_LEAST_SPREAD = 0.02  # m and rad
_UNSTATED_SPREAD = 0.25  # m and rad, of an initial pose whose covariance was left at zero
_MAVROS_VARIANCE = 1.0  # rad², which it gives every orientation unless its user has set another
_NED = "_ned"
RIGHT_DOWN_TO_LEFT_UP = np.diag([1.0, -1.0, -1.0, 1.0])


class Readings:
    def __init__(self, settings: NodeSettings, lacks_odometry: bool = False) -> None:
        self.lacks_odometry = lacks_odometry  # so that a compass and other sensors place the robot
        self.fixed_mounts, self.all_mounts = Mounts(), Mounts()
        self.unplaced_frames: set[str] = set()  # of sensors that TF does not join to the base
        self.has_found_a_mount = False
        self.odometry_frame: str | None = None
        self.base_frame = frame_name(settings.base_frame)  # with the robot's prefix, if it has one
        self._settings = settings
        self._history: Trail = ()  # replaced whole, as other threads read it
        self._nearest = math.inf  # return of the last scan that had any
        self._turned = 0.0, 0.0  # the IMU's last stamp and yaw

    @property
    def is_ned(self) -> bool:
        """Whether the robot's world is north-east-down, and its body forward-right-down."""
        if self._settings.axes == "auto":
            return (self.odometry_frame or "").endswith(_NED)
        return self._settings.axes == "ned"

    @property
    def odometry_pose(self) -> Pose | None:
        return history[-1][1] if (history := self._history) else None

    @property
    def speed(self) -> float:
        if not (history := self._history):
            return 0.0
        now, pose = history[-1]
        return math.dist(pose[:2], pose_at(history, now - _SPEED_WINDOW)[:2]) / _SPEED_WINDOW

    def odometry(self, message: OdometryMessage) -> Odometry:
        pose, stamp = pose_of(message.pose.pose), seconds_of(message.header.stamp)
        z = message.pose.pose.position.z
        if not all(map(math.isfinite, (*pose, z))):
            raise ValueError("its pose holds NaN or infinity")
        self.odometry_frame = frame_name(message.header.frame_id)
        if self.is_ned:
            pose, z = swap_ned(pose), -z
        is_later = self._history and stamp > self._history[-1][0]
        self._history = (*(self._history[1 - _HISTORY :] if is_later else ()), (stamp, pose))
        variances = (_planar_variance(part.covariance) for part in (message.pose, message.twist))
        return Odometry(pose, z, stamp, self._velocity(message.twist.twist), *variances)

    def _velocity(self, twist: Any) -> tuple[float, float] | None:
        """Many drivers leave it zero, which must not be taken for a base at rest."""
        speed, turn_rate = twist.linear.x, -twist.angular.z if self.is_ned else twist.angular.z
        return (speed, turn_rate) if 0 < abs(speed) + abs(turn_rate) < math.inf else None

    def scan(self, message: LaserScan) -> Scan:
        mount = self._mount(message.header.frame_id)
        ranges = np.array(message.ranges, dtype=float)
        geometry = (
            message.angle_min,
            message.angle_increment,
            message.range_min,
            message.range_max,
        )
        if (ranges > 0).any():
            self._nearest = float(ranges[ranges > 0].min())
        if np.isnan(geometry).any() or not ((ranges > 0).any() or self._is_out_of_reach(message)):
            raise ValueError("it holds no valid range")
        mount = RIGHT_DOWN_TO_LEFT_UP @ mount if self.is_ned else mount
        stamp = seconds_of(message.header.stamp)
        return Scan(ranges, *geometry, mount, self.odometry_at(stamp), stamp or None)

    def _is_out_of_reach(self, message: LaserScan) -> bool:
        """An LDS-01 reads 0 for no return. In a hall its returns fade; if it fails, they vanish."""
        is_zero = len(message.ranges) > 0 and not any(message.ranges)
        return is_zero and 0 < message.range_max <= min(SHORT_SIGHT, 2 * self._nearest)

    def dvl(self, message: Any) -> Velocity:
        mount = self._mount(message.header.frame_id or self.base_frame)
        mount = RIGHT_DOWN_TO_LEFT_UP @ mount if self.is_ned else mount
        return velocity_of(message, mount[:2, :3])

    def _mount(self, frame: str) -> Floats:
        """A frame such as imu_link_ned that TF lacks is imu_link, with y right and z down."""
        mount, plain = self._find_mount(frame), frame.removesuffix(_NED)
        if mount is None and plain != frame and (mount := self._find_mount(plain)) is not None:
            mount = mount if self.is_ned else mount @ RIGHT_DOWN_TO_LEFT_UP
        if mount is None:
            self.unplaced_frames.add(frame)
            names = f"'{frame}'" if plain == frame else f"'{frame}' or '{plain}'"
            base = frame_name(self._settings.base_frame)
            raise ValueError(f"TF has no transform from '{base}' to {names}")
        self.unplaced_frames.discard(frame)
        return mount

    def _find_mount(self, frame: str) -> Floats | None:
        """A robot in a namespace may put that before the names of all its frames."""
        base, prefix = frame_name(self._settings.base_frame), frame_name(frame).rpartition("/")[0]
        for name in (base, f"{prefix}/{base}"):
            for mounts in (self.fixed_mounts, self.all_mounts):
                if (mount := mounts.find(frame, name)) is not None and self._is_own(name, prefix):
                    self.has_found_a_mount |= frame_name(frame) != name
                    self.base_frame = name
                    return mount
        return None

    def _is_own(self, base: str, prefix: str) -> bool:
        """Another robot's plain name is joined to this one's frames too, by way of the map."""
        return not prefix or "/" in base or not self.all_mounts.above(f"{prefix}/{base}")

    def odometry_at(self, stamp: float) -> Pose | None:
        """None for a stamp before the history, as when two drivers' clocks differ."""
        history = self._history
        return pose_at(history, stamp) if history and history[0][0] <= stamp else None

    def heading(self, message: Imu) -> Heading | None:
        """None until odometry, if the task has any, has shown which axes the robot uses."""
        q = message.orientation
        if message.orientation_covariance[0] == -1 or not 0.5 < math.hypot(q.x, q.y, q.z, q.w) < 2:
            raise ValueError("it gives no orientation")
        is_auto = self._settings.axes == "auto"
        if is_auto and self.odometry_frame is None and not self.lacks_odometry:
            return None
        mount = self._mount(message.header.frame_id or self.base_frame)
        forward = rotation_of(q) @ mount[0, :3]
        yaw = math.atan2(forward[1], forward[0])
        if self.is_ned or (is_auto and message.header.frame_id.endswith(_NED)):
            yaw = swap_ned((0.0, 0.0, yaw))[2]
        variance = float(message.orientation_covariance[8])
        is_filler = bool(self._settings.autopilot) and variance == _MAVROS_VARIANCE
        return Heading(yaw, variance if 0 < variance < math.inf and not is_filler else 0.0)

    def heading_or_turn(self, message: Imu) -> Heading | None:
        """Many IMUs leave the orientation unset. Their turn rate is then added up instead."""
        q, (stamp, yaw) = message.orientation, self._turned
        now = seconds_of(message.header.stamp)
        if message.orientation_covariance[0] != -1 and (q.x or q.y or q.z):
            heading = self.heading(message)
        else:
            up = self._mount(message.header.frame_id or self.base_frame)[2, :3]
            spin = message.angular_velocity
            rate = float(up @ _finite((spin.x, spin.y, spin.z), "angular velocity"))
            seconds = now - stamp if 0 < now - stamp < _LONGEST_IMU_GAP else 0.0
            heading = Heading(yaw + (-rate if self.is_ned else rate) * seconds)
        self._turned = now, heading.yaw if heading else yaw
        return heading

    def fix(self, message: NavSatFix) -> Fix:
        """The altitude is not used. The covariance is east-north-up whatever the robot's axes."""
        is_stated = message.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN
        covariance = np.reshape(message.position_covariance, (3, 3))[:2, :2] if is_stated else None
        return Fix(message.latitude, message.longitude, covariance, message.status.status >= 0)

    def _require_map_frame(self, frame_id: str) -> None:
        if (frame := frame_name(frame_id)) != self._settings.map_frame:
            raise ValueError(f"it is in frame '{frame}', not '{self._settings.map_frame}'")

    def sighting(self, message: PointStamped) -> Sighting:
        self._require_map_frame(message.header.frame_id)
        return Sighting(_finite((message.point.x, message.point.y, message.point.z), "point"))

    def guess(self, message: PoseWithCovarianceStamped) -> PoseGuess:
        self._require_map_frame(message.header.frame_id)
        pose, variances = pose_of(message.pose.pose), message.pose.covariance[[0, 7, 35]]
        x, y, yaw = np.sqrt(np.maximum(variances, _LEAST_SPREAD**2))
        place = float(np.maximum(x, y)) if variances[:2].any() else _UNSTATED_SPREAD
        # Nav2's BasicNavigator sends all zeros when its user has set no initial pose.
        is_unset = not variances.any() and not any(pose)
        return PoseGuess(pose, (place, float(yaw) if variances[2] else _UNSTATED_SPREAD), is_unset)

    def estimate(self, message: PoseWithCovarianceStamped) -> PoseEstimate:
        self._require_map_frame(message.header.frame_id)
        x, y, yaw = _finite(pose_of(message.pose.pose), "pose").tolist()
        planar = np.reshape(message.pose.covariance, (6, 6))[np.ix_((0, 1, 5), (0, 1, 5))]
        variances, axes = np.linalg.eigh(_finite(planar, "covariance"))
        covariance = axes * np.maximum(variances, _LEAST_SPREAD**2) @ axes.T
        odometry = self.odometry_at(seconds_of(message.header.stamp))
        return PoseEstimate((x, y, yaw), covariance, odometry)

    def grid(self, message: GridMessage) -> OccupancyGrid:
        """One in another frame is placed by /tf_static."""
        frame, name = frame_name(message.header.frame_id), self._settings.map_frame
        if (placed := self.fixed_mounts.find(frame, name)) is None or frame == name:
            self._require_map_frame(frame)
            return grid_of(message)
        grid = grid_of(message)
        return replace(grid, origin=compose(planar_pose(placed), grid.origin))


def _finite(values: Any, name: str) -> Floats:
    if not np.isfinite(numbers := np.array(values, dtype=float)).all():
        raise ValueError(f"its {name} holds NaN or infinity")
    return numbers


def _planar_variance(covariance: Floats) -> float:
    """A negative one is not stated."""
    x, y = float(covariance[0]), float(covariance[7])
    return math.inf if math.isnan(x) or math.isnan(y) else max(x, y, 0.0)


def pressure_of(message: FluidPressure) -> Pressure:
    pascals = float(_finite(message.fluid_pressure, "pressure"))
    return Pressure(pascals, seconds_of(message.header.stamp))


def joints_of(message: JointState) -> Joints:
    """ros2_control gives NaN for a joint that has no position sensor. Such a one is left out."""
    if len(message.position) != len(message.name):
        raise ValueError("it lacks a position for each name")
    positions = np.array(message.position, dtype=float)
    is_read = np.isfinite(positions)
    if len(positions) and not is_read.any():
        raise ValueError("its position holds NaN or infinity")
    names = tuple(itertools.compress(message.name, is_read))
    return Joints(names, positions[is_read], seconds_of(message.header.stamp))


def wrench_of(message: WrenchStamped) -> Wrench:
    parts = [(one.x, one.y, one.z) for one in (message.wrench.force, message.wrench.torque)]
    force, torque = _finite(parts, "wrench")
    return Wrench(force, torque, seconds_of(message.header.stamp))


def outcome_of(message: ActionOutcome, model: Model) -> Outcome:
    action, space = _finite(message.action, "action"), model.actions
    if not (
        len(action) == space.size
        and ((space.low <= action) & (action <= space.high)).all()
        and not (action[space.continuous_size :] % 1).any()
    ):
        raise ValueError(f"the model has no action {action.tolist()}")
    if len(message.observation) != model.observation_size:
        raise ValueError(f"its observation must hold {model.observation_size} numbers")
    return Outcome(action, _finite(message.observation, "observation"), message.terminal)
