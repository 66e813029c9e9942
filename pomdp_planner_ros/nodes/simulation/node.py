"""What every simulator node does: it keeps the clock, and tells the truth for scoring."""

import math
import time
from typing import Any, Protocol

from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock as RclpyClock
from rclpy.clock import ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, UInt32

from ...core.settings import Settings
from ...geometry.poses import Pose
from ..conversions import pose_message, stamp_of
from ..parameters import NODE_OPTIONS, declare_settings, parameter_values
from ..qos import latched


class Body(Protocol):
    @property
    def seconds(self) -> float: ...

    @property
    def collisions(self) -> int: ...

    @property
    def motion_command_age(self) -> float: ...

    def step(self) -> None: ...


class SimulationNode(Node):
    """A subclass makes a body from `settings`, calls `run`, and publishes sensors in `report`."""

    def __init__(self, name: str, settings_type: type[Settings]) -> None:
        super().__init__(name, **NODE_OPTIONS)
        self.settings: Any = settings_type.from_mapping(parameter_values(self))
        declare_settings(self, settings_type)
        self._clock_topic = self.create_publisher(Clock, "/clock", 1)
        self._true_pose = self.create_publisher(PoseStamped, "~/true_pose", 10)
        self._collisions = self.create_publisher(UInt32, "~/collisions", latched())
        self._stepped_at = 0.0

    def run(self, body: Body, step_seconds: float, overdue: float = math.inf) -> None:
        """A command `overdue` seconds old means that its sender is not keeping up."""
        self._body, self._step_seconds, self._overdue = body, step_seconds, overdue
        self._collisions.publish(UInt32(data=0))
        wall_clock = RclpyClock(clock_type=ClockType.STEADY_TIME)
        period = step_seconds / self.settings.speed
        self._timer = self.create_timer(period, self._step, clock=wall_clock)
        self.get_logger().info("simulating")

    def report(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        self._timer.cancel()

    def header(self, frame: str) -> Header:
        return Header(stamp=stamp_of(self._body.seconds), frame_id=frame)

    def tell_truth(self, pose: Pose, z: float = 0.0, frame: str = "map") -> None:
        self._true_pose.publish(PoseStamped(header=self.header(frame), pose=pose_message(pose, z)))

    def _step(self) -> None:
        body = self._body
        # Running fast must not stretch a twist when its sender is starved of processor time.
        is_early = time.monotonic() - self._stepped_at < self._step_seconds
        if is_early and body.motion_command_age > self._overdue:
            return
        self._stepped_at, collisions = time.monotonic(), body.collisions
        body.step()
        self._clock_topic.publish(Clock(clock=stamp_of(body.seconds)))
        if body.collisions != collisions:
            self.get_logger().warning("the robot had a collision")
            self._collisions.publish(UInt32(data=body.collisions))
        self.report()
