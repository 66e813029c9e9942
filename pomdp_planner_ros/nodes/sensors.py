"""Subscribes to what a task needs, feeds it, and notices silence."""

import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped, WrenchStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu, JointState, LaserScan, NavSatFix
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.msg import ActionOutcome

from ..core.errors import PlannerError
from ..tasks.records import (
    Fix,
    Heading,
    Joints,
    Odometry,
    Outcome,
    PoseGuess,
    Reading,
    Scan,
    Sighting,
    Wrench,
)
from ..tasks.task import Task
from .conversions import clock_seconds
from .qos import TF_DEPTH, latched
from .readings import Readings, joints_of, outcome_of, wrench_of
from .settings import NodeSettings

_STOPPED_CLOCK = 3  # timeouts of wall time after which a simulated clock counts as stopped


class Sensors:
    """A message that cannot be used counts as silence, and its fault is given as the cause."""

    def __init__(self, node: Node, task: Task, settings: NodeSettings) -> None:
        self.readings = readings = Readings(settings)
        self._node, self._task, self._settings = node, task, settings
        self._heard: dict[type, tuple[float, float]] = {}  # wall time and node time
        self._faults: dict[type, str] = {}
        self._topics: dict[type, str] = {}
        self._subscriptions = []
        self.outcomes = 0  # that the task has taken
        self.action_timeout = settings.action_timeout
        if {Scan, Heading} & set(task.readings):
            mounts = readings.mounts.add
            self._subscriptions.append(
                node.create_subscription(TFMessage, "/tf_static", mounts, latched(TF_DEPTH))
            )
        best_effort = qos_profile_sensor_data  # hears reliable publishers too, unlike the reverse
        self._listen(Odometry, OdometryMessage, "odom", readings.odometry, best_effort)
        self._listen(Scan, LaserScan, "scan", readings.scan, best_effort)
        self._listen(Heading, Imu, "imu", readings.heading, best_effort)
        self._listen(Fix, NavSatFix, "fix", readings.fix, best_effort)
        self._listen(PoseGuess, PoseWithCovarianceStamped, "initialpose", readings.guess, 1)
        self._listen(Joints, JointState, "joint_states", joints_of, best_effort)
        self._listen(Wrench, WrenchStamped, "wrench", wrench_of, best_effort)
        self._listen(Sighting, PointStamped, "sighting", readings.sighting, best_effort)
        self._listen(Outcome, ActionOutcome, "outcome", lambda one: outcome_of(one, task.model), 10)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def silence(self) -> str | None:
        """Names the first needed stream that has gone quiet."""
        timeout = self._settings.sensor_timeout
        for kind in self._task.streams:
            wall, clock = self._heard.get(kind, (-math.inf, -math.inf))
            quiet = time.monotonic() - wall
            if quiet > timeout and (
                clock_seconds(self._node) - clock > timeout or quiet > _STOPPED_CLOCK * timeout
            ):
                return self.absence(kind, timeout)
        return None

    def absence(self, kind: type, seconds: float) -> str:
        cause = self._faults.get(kind, "no message has arrived")
        topic = self._topics.get(kind, kind.__name__)
        return f"nothing usable on {topic} for over {seconds:g} s: {cause}"

    def _listen(
        self,
        kind: type,
        message_type: type,
        topic: str,
        convert: Callable[[Any], Reading | None],
        qos: Any,
    ) -> None:
        def receive(message: Any) -> None:
            try:
                if (reading := convert(message)) is None:
                    return
                self._task.sense(reading)
            except Exception as error:  # a task's fault must stop the robot, not kill the node
                named = isinstance(error, ValueError | PlannerError)
                fault = str(error) if named else f"{type(error).__name__}: {error}"
                if kind not in self._faults or kind not in self._task.streams:
                    self._node.get_logger().warning(f"ignoring {self._topics[kind]}: {fault}")
                self._faults[kind] = fault
            else:
                self._heard[kind] = (time.monotonic(), clock_seconds(self._node))
                self._faults.pop(kind, None)
                self.outcomes += kind is Outcome

        if kind in self._task.readings:
            subscription = self._node.create_subscription(message_type, topic, receive, qos)
            self._subscriptions.append(subscription)
            self._topics[kind] = subscription.topic_name
