"""watchdog_node: stops a base that would keep the planner's last twist for ever.

It runs on the robot. This file needs only rclpy, so that it can be copied there by itself.
"""

import math
import sys
import time
from typing import Any

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

NAME = "watchdog_node"
TWIST_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
# The planner signs its twists with this as `angular.x`. To a driver it is 0 like any other.
SIGNATURE = -0.0
# Tools such as `ros2 topic` and the doctor hide their nodes behind an underscore.
_ONLOOKERS = ("_", "rosbag2", "rviz", "rqt", "foxglove", "rosbridge", "plotjuggler")
_PERIOD, _ZEROS, _LOOK_EVERY = 0.05, 5, 10  # s, zeros for a stop, and periods


def is_onlooker(node_name: str) -> bool:
    """Such a node takes whichever type it finds, and so says nothing of the driver's."""
    return NAME in node_name or node_name.startswith(_ONLOOKERS)


class WatchdogNode(Node):
    """Only the planner's twists arm it, so a key press in teleoperation lasts as it did."""

    def __init__(self) -> None:
        super().__init__(NAME)
        topic = self.declare_parameter("cmd_vel_topic", "cmd_vel").value
        self._topic = self.resolve_topic_name(topic)
        loose = ParameterDescriptor(description="Silence (s) that stops it", dynamic_typing=True)
        self._timeout = self.declare_parameter("timeout", 0.5, loose).value
        if type(self._timeout) not in (int, float) or not 0 < self._timeout < math.inf:
            raise ValueError(f"timeout must be a number of seconds above 0, not {self._timeout!r}")
        self._ends: tuple[Any, Any] | None = None  # a subscription and a publisher
        self._deadline, self._zeros_left, self._ticks = math.inf, 0, 0
        self.create_timer(_PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _hear(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        ahead, spin = twist.linear, twist.angular
        is_moving = any((ahead.x, ahead.y, ahead.z, spin.z))
        is_signed = not spin.x and math.copysign(1, spin.x) < 0 < math.copysign(1, spin.y)
        self._deadline = time.monotonic() + self._timeout if is_moving and is_signed else math.inf
        if is_moving:
            self._zeros_left = 0

    def _tick(self) -> None:
        if time.monotonic() > self._deadline:
            self._deadline, self._zeros_left = math.inf, _ZEROS
            self.get_logger().warning("the planner fell silent while driving: stopping the robot")
        if self._zeros_left and self._ends is not None:
            self._zeros_left -= 1
            zero = self._ends[1].msg_type()
            if isinstance(zero, TwistStamped):
                zero.header.stamp = self.get_clock().now().to_msg()
            self._ends[1].publish(zero)
        elif self._ticks % _LOOK_EVERY == 0 and self._deadline == math.inf:
            self._match_the_driver()
        self._ticks += 1

    def _match_the_driver(self) -> None:
        peers = self.get_subscriptions_info_by_topic(self._topic)
        kinds = [
            TWIST_TYPES[peer.topic_type]
            for peer in peers
            if peer.topic_type in TWIST_TYPES and not is_onlooker(peer.node_name)
        ]
        if not kinds or (self._ends is not None and self._ends[1].msg_type in kinds):
            return
        if self._ends is not None:  # the next look makes new ones, once these have gone
            self.destroy_subscription(self._ends[0])
            self.destroy_publisher(self._ends[1])
            self._ends = None
            return
        self._ends = (
            self.create_subscription(kinds[0], self._topic, self._hear, qos_profile_sensor_data),
            self.create_publisher(kinds[0], self._topic, 1),
        )
        self.get_logger().info(f"watching {self._topic}, which takes {kinds[0].__name__}")


def main() -> int:
    try:
        rclpy.init()
        rclpy.spin(WatchdogNode())
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    except Exception as error:
        if rclpy.ok():  # or a signal has ended ROS in the middle of a call
            print(f"error: {error}", file=sys.stderr)
            return 2
    finally:
        rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
