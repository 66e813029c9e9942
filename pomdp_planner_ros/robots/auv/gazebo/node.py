"""auv_autopilot_node: cmd_vel and odometry for the vehicle in Gazebo.

The IMU's stamps are its clock, which spares it a message for each step of the physics.
"""

import math

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import FluidPressure, Imu
from std_msgs.msg import Float64, Header

from ....formats.quaternions import yaw_of
from ....formats.ros_fields import seconds_of
from ....nodes.conversions import pose_message
from ....nodes.parameters import NODE_OPTIONS, declare_settings, parameter_values
from ....nodes.process import run_node
from ....nodes.qos import newest
from .autopilot import Autopilot, AutopilotSettings, Thrusts, depth_of


class AutopilotNode(Node):
    def __init__(self) -> None:
        super().__init__("auv_autopilot_node", **NODE_OPTIONS)
        self._autopilot = Autopilot(AutopilotSettings.from_mapping(parameter_values(self)))
        declare_settings(self, AutopilotSettings)
        self._depth = math.nan
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._thrusters = [
            self.create_publisher(Float64, f"thrust/{name}", 1) for name in Thrusts._fields
        ]
        self.create_subscription(Twist, "cmd_vel", self._on_twist, 1)
        self.create_subscription(FluidPressure, "air_pressure", self._on_pressure, newest())
        self._imu = self.create_subscription(Imu, "imu", self._on_imu, newest())

    def stop(self) -> None:
        """Gazebo would keep the last thrusts for ever. Without any, the vehicle floats up."""
        self.destroy_subscription(self._imu)
        self._drive(Thrusts())

    def _on_twist(self, twist: Twist) -> None:
        self._autopilot.command(twist.linear.x, twist.linear.z, twist.angular.z)

    def _on_pressure(self, message: FluidPressure) -> None:
        self._depth = depth_of(message.fluid_pressure)

    def _on_imu(self, imu: Imu) -> None:
        pilot, stamp = self._autopilot, imu.header.stamp
        yaw, turn_rate = yaw_of(imu.orientation), imu.angular_velocity.z
        if not math.isfinite(yaw + turn_rate + self._depth):
            return
        self._drive(pilot.step(seconds_of(stamp), yaw, turn_rate, self._depth))
        message = Odometry(header=Header(stamp=stamp, frame_id="odom"), child_frame_id="base_link")
        message.pose.pose = pose_message((pilot.x, pilot.y, yaw), -self._depth)
        message.twist.twist.linear.x, message.twist.twist.angular.z = pilot.speed, turn_rate
        self._odometry.publish(message)

    def _drive(self, thrusts: Thrusts) -> None:
        for thruster, thrust in zip(self._thrusters, thrusts, strict=True):
            thruster.publish(Float64(data=thrust))


def main() -> int:
    return run_node(AutopilotNode)


if __name__ == "__main__":
    raise SystemExit(main())
