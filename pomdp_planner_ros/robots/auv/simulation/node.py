"""auv_simulator_node: the simulated AUV behind standard topics."""

import math

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus

from ....core.rng import Rng
from ....formats.quaternions import yaw_quaternion
from ....nodes.conversions import pose_message, quaternion_message, swap_ned
from ....nodes.process import run_node
from ....nodes.simulation.node import SimulationNode
from .body import AuvBody
from .instruments import STEP_SECONDS, STEPS_PER_FIX
from .settings import AuvSimulatorSettings

_OVERDUE = 0.7  # s
_BASE = "base_link"
_GRAVITY = 9.81


class AuvSimulatorNode(SimulationNode):
    def __init__(self) -> None:
        super().__init__("auv_simulator_node", AuvSimulatorSettings)
        self._auv = AuvBody(self.settings, Rng(self.settings.seed))
        self._up = -1.0 if self.settings.ned else 1.0  # the sign of z, and so of a left turn
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._imu = self.create_publisher(Imu, "imu", 10)
        self._fix = self.create_publisher(NavSatFix, "fix", 10)
        self.create_subscription(Twist, "cmd_vel", self._on_twist, 1)
        self.run(self._auv, STEP_SECONDS, _OVERDUE)

    def _on_twist(self, twist: Twist) -> None:
        self._auv.command(twist.linear.x, self._up * twist.angular.z, self._up * twist.linear.z)

    def report(self) -> None:
        self._publish_imu()
        self._publish_odometry()
        if self._auv.steps % STEPS_PER_FIX == 0:
            self._publish_fix()
            self.tell_truth(self._auv.pose, -self._auv.depth)

    def _publish_odometry(self) -> None:
        reading, ned = self._auv.instruments.odometry(), self.settings.ned
        message = Odometry(header=self.header("odom_ned" if ned else "odom"), child_frame_id=_BASE)
        pose = swap_ned(reading.pose) if ned else reading.pose
        message.pose.pose = pose_message(pose, self._up * reading.z)
        message.pose.covariance[[0, 7]] = reading.position_variance
        twist, (ahead, turn, climb) = message.twist.twist, self._auv.velocity
        twist.linear.x, twist.angular.z, twist.linear.z = ahead, self._up * turn, self._up * climb
        self._odometry.publish(message)

    def _publish_imu(self) -> None:
        if (heading := self._auv.instruments.heading()) is None:
            return
        yaw = swap_ned((0.0, 0.0, heading.yaw))[2] if self.settings.ned else heading.yaw
        message = Imu(
            header=self.header(_BASE), orientation=quaternion_message(yaw_quaternion(yaw))
        )
        message.angular_velocity.z = self._up * self._auv.velocity[1]
        message.linear_acceleration.z = self._up * _GRAVITY
        self._imu.publish(message)

    def _publish_fix(self) -> None:
        fix = self._auv.instruments.fix()
        message = NavSatFix(header=self.header(_BASE), altitude=math.nan)
        message.latitude, message.longitude = fix.latitude, fix.longitude
        message.status.service = NavSatStatus.SERVICE_GPS
        message.status.status = (
            NavSatStatus.STATUS_FIX if fix.is_valid else NavSatStatus.STATUS_NO_FIX
        )
        if fix.covariance is not None:
            message.position_covariance[[0, 4, 8]] = fix.covariance[0, 0]
            message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        self._fix.publish(message)


def main() -> int:
    return run_node(AuvSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
