"""Repeats the current twist on cmd_vel from its own timer."""

import threading

from geometry_msgs.msg import Twist as TwistMessage
from geometry_msgs.msg import TwistStamped
from rclpy.node import Node

from ..tasks.records import Twist
from .conversions import clock_seconds
from .readings import Readings
from .settings import NodeSettings

_GRACE = 0.15  # s that a twist outlives its time while the next is being checked
_CLOSING_ZEROS = 5


class TwistStream:
    """Quiet between missions, so that other sources of cmd_vel can drive the robot."""

    def __init__(self, node: Node, settings: NodeSettings, readings: Readings) -> None:
        self._node, self._settings, self._readings = node, settings, readings
        kind = TwistStamped if settings.stamped_cmd_vel else TwistMessage
        self._publisher = node.create_publisher(kind, "cmd_vel", 1)
        self._timer = node.create_timer(1 / settings.command_rate, self._repeat)
        self._lock = threading.Lock()  # so that no repeat can follow the zero that ends it
        self._twist: Twist | None = None
        self._started = 0.0
        self._zeros_left = 0

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._publisher)

    def send(self, twist: Twist) -> None:
        with self._lock:
            self._twist, self._started = twist, clock_seconds(self._node)
            self._publish(twist)

    def halt(self) -> None:
        with self._lock:
            if self._twist is not None:
                self._twist, self._zeros_left = None, _CLOSING_ZEROS
                self._publish(None)

    def _repeat(self) -> None:
        with self._lock:
            twist = self._twist
            # A twist expires by itself, should the thread that sent it hang.
            if (
                twist is not None
                and 0 <= clock_seconds(self._node) - self._started <= twist.seconds + _GRACE
            ):
                self._publish(twist)
            elif twist is not None or self._zeros_left:
                self._zeros_left = max(self._zeros_left - 1, 0)
                self._publish(None)

    def _publish(self, twist: Twist | None) -> None:
        message, up = TwistMessage(), -1.0 if self._readings.is_ned else 1.0
        if twist is not None:
            message.linear.x, message.linear.z = float(twist.speed), float(up * twist.climb)
            message.angular.z = float(up * twist.turn_rate)
        if self._settings.stamped_cmd_vel:
            message = TwistStamped(twist=message)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = self._settings.base_frame
        self._publisher.publish(message)
