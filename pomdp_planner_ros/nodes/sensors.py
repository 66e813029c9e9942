"""Subscribes to what a task needs, feeds it, and notices silence."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from ..core.errors import PlannerError
from ..geometry.poses import Pose, wrap_angle
from ..tasks.records import Odometry, PoseGuess, Reading, Scan
from ..tasks.task import Task
from .conversions import clock_seconds, frame_name, pose_of, seconds_of
from .mounts import Mounts
from .qos import TF_DEPTH, latched
from .settings import NodeSettings

_HISTORY = 200  # odometry messages kept to find where a scan was taken
_LEAST_SPREAD = 0.02  # of an initial pose; a zero covariance means unknown, not perfect
_STOPPED_CLOCK = 3  # timeouts of wall time after which a simulated clock counts as stopped


class Sensors:
    """A message that cannot be used counts as silence, and its fault is given as the cause."""

    def __init__(self, node: Node, task: Task, settings: NodeSettings) -> None:
        self.odometry_frame = ""
        self._node, self._task, self._settings = node, task, settings
        self._mounts = Mounts()
        self._history: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        self._heard: dict[type, tuple[float, float]] = {}  # wall time and node time
        self._faults: dict[type, str] = {}
        self._topics: dict[type, str] = {}
        self._subscriptions = []
        if Scan in task.readings:
            self._subscriptions.append(
                node.create_subscription(
                    TFMessage, "/tf_static", self._mounts.add, latched(TF_DEPTH)
                )
            )
        # Best effort hears reliable publishers too; the reverse does not hold.
        self._listen(Odometry, OdometryMessage, "odom", self._odometry, qos_profile_sensor_data)
        self._listen(Scan, LaserScan, "scan", self._scan, qos_profile_sensor_data)
        self._listen(PoseGuess, PoseWithCovarianceStamped, "initialpose", self._guess, 1)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    @property
    def odometry(self) -> Pose | None:
        return self._history[-1][1] if self._history else None

    def silence(self) -> str | None:
        """Names the first needed stream that has gone quiet."""
        timeout = self._settings.sensor_timeout
        for kind in self._task.streams:
            wall, clock = self._heard.get(kind, (-math.inf, -math.inf))
            quiet = time.monotonic() - wall
            if quiet > timeout and (
                clock_seconds(self._node) - clock > timeout or quiet > _STOPPED_CLOCK * timeout
            ):
                cause = self._faults.get(kind, "no message has arrived")
                topic = self._topics.get(kind, kind.__name__)
                return f"nothing usable on {topic} for over {timeout:g} s: {cause}"
        return None

    def _listen(
        self,
        kind: type,
        message_type: type,
        topic: str,
        convert: Callable[[Any], Reading],
        qos: Any,
    ) -> None:
        def receive(message: Any) -> None:
            try:
                self._task.sense(convert(message))
            except Exception as error:  # a task's fault must stop the robot, not kill the node
                named = isinstance(error, ValueError | PlannerError)
                fault = str(error) if named else f"{type(error).__name__}: {error}"
                if kind not in self._faults or kind not in self._task.streams:
                    self._node.get_logger().warning(f"ignoring {self._topics[kind]}: {fault}")
                self._faults[kind] = fault
            else:
                self._heard[kind] = (time.monotonic(), clock_seconds(self._node))
                self._faults.pop(kind, None)

        if kind in self._task.readings:
            subscription = self._node.create_subscription(message_type, topic, receive, qos)
            self._subscriptions.append(subscription)
            self._topics[kind] = subscription.topic_name

    def _odometry(self, message: OdometryMessage) -> Odometry:
        pose, stamp = pose_of(message.pose.pose), seconds_of(message.header.stamp)
        if not all(map(math.isfinite, pose)):
            raise ValueError("its pose holds NaN or infinity")
        if self._history and stamp <= self._history[-1][0]:
            self._history.clear()
        self._history.append((stamp, pose))
        self.odometry_frame = frame_name(message.header.frame_id)
        return Odometry(pose)

    def _scan(self, message: LaserScan) -> Scan:
        frame, base = message.header.frame_id, self._settings.base_frame
        mount = self._mounts.find(frame, base)
        if mount is None:
            raise ValueError(f"/tf_static has no transform from '{base}' to '{frame}'")
        ranges = np.array(message.ranges, dtype=float)
        geometry = (
            message.angle_min,
            message.angle_increment,
            message.range_min,
            message.range_max,
        )
        if not (ranges > 0).any() or np.isnan(geometry).any():
            raise ValueError("it holds no valid range")
        return Scan(ranges, *geometry, mount, self._odometry_at(seconds_of(message.header.stamp)))

    def _odometry_at(self, stamp: float) -> Pose | None:
        """None for a stamp outside the history, as when two drivers' clocks differ."""
        later = None
        for earlier in reversed(self._history):
            if earlier[0] <= stamp:
                if later is None:
                    return None
                share = (stamp - earlier[0]) / (later[0] - earlier[0])
                (x, y, yaw), (next_x, next_y, next_yaw) = earlier[1], later[1]
                turn = wrap_angle(next_yaw - yaw)
                return x + share * (next_x - x), y + share * (next_y - y), yaw + share * turn
            later = earlier
        return None

    def _guess(self, message: PoseWithCovarianceStamped) -> PoseGuess:
        frame, map_frame = frame_name(message.header.frame_id), self._settings.map_frame
        if frame != map_frame:
            raise ValueError(f"it is in frame '{frame}', not '{map_frame}'")
        x, y, yaw = np.sqrt(np.maximum(message.pose.covariance[[0, 7, 35]], _LEAST_SPREAD**2))
        return PoseGuess(pose_of(message.pose.pose), (float(np.maximum(x, y)), float(yaw)))
