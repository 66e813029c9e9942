"""simulator_node: the pybullet Stretch behind the topics and frames of the real robot's driver."""

import array
import math
import time

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.clock import Clock as RclpyClock
from rclpy.clock import ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, LaserScan
from std_msgs.msg import Header, UInt32
from tf2_msgs.msg import TFMessage

from ..formats.nav2_map import DEMO_MAP, load_map
from ..sim.settings import SimulatorSettings
from ..sim.stretch import RANGE_MAX, RANGE_MIN, STEP_SECONDS, Stretch
from . import conversions
from .parameters import NODE_OPTIONS, declare_settings, parameter_values
from .process import run_node
from .qos import TF_DEPTH, latched

_STEPS_PER_ODOMETRY, _STEPS_PER_SCAN = 2, 6  # 30 Hz and 10 Hz
_OVERDUE = 0.07  # s; a command this old means that its sender is not keeping up
_BASE, _LASER, _IMU = "base_link", "laser", "imu_mobile_base"


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("simulator_node", **NODE_OPTIONS)
        self._settings = settings = SimulatorSettings.from_mapping(parameter_values(self))
        declare_settings(self, SimulatorSettings)
        self._robot = Stretch(load_map(settings.map or DEMO_MAP), settings)
        self._clock_topic = self.create_publisher(Clock, "/clock", 1)
        self._scan = self.create_publisher(LaserScan, "scan", 10)
        self._odometry = self.create_publisher(Odometry, "odom", 1)
        self._imu = self.create_publisher(Imu, _IMU, 1)
        self._tf = self.create_publisher(TFMessage, "/tf", TF_DEPTH)
        self._tf_static = self.create_publisher(TFMessage, "/tf_static", latched())
        self._true_pose = self.create_publisher(PoseStamped, "~/true_pose", 10)
        self._collisions = self.create_publisher(UInt32, "~/collisions", latched())
        self.create_subscription(Twist, "stretch/cmd_vel", self._on_twist, 1)
        self._publish_mounts()
        self._collisions.publish(UInt32(data=0))
        self._stepped_at = 0.0
        self._timer = self.create_timer(
            STEP_SECONDS / settings.speed,
            self._step,
            clock=RclpyClock(clock_type=ClockType.STEADY_TIME),
        )
        self.get_logger().info("simulating")

    def stop(self) -> None:
        self._timer.cancel()

    def _on_twist(self, message: Twist) -> None:
        self._robot.command(message.linear.x, message.angular.z)

    def _step(self) -> None:
        robot = self._robot
        # Running fast must not stretch a twist when its sender is starved of processor time.
        if (
            robot.motion_command_age > _OVERDUE
            and time.monotonic() - self._stepped_at < STEP_SECONDS
        ):
            return
        self._stepped_at = time.monotonic()
        collisions = robot.collisions
        robot.step()
        self._clock_topic.publish(Clock(clock=conversions.stamp_of(robot.seconds)))
        if robot.collisions != collisions:
            self.get_logger().warning("the robot touched a wall")
            self._collisions.publish(UInt32(data=robot.collisions))
        if robot.steps % _STEPS_PER_ODOMETRY == 0:
            self._publish_odometry()
            self._publish_imu()
        if robot.steps % _STEPS_PER_SCAN == 0:
            self._publish_scan()
            pose = conversions.pose_message(robot.true_pose())
            self._true_pose.publish(PoseStamped(header=self._header("map"), pose=pose))

    def _header(self, frame: str) -> Header:
        return Header(stamp=conversions.stamp_of(self._robot.seconds), frame_id=frame)

    def _publish_mounts(self) -> None:
        links = [
            conversions.transform_message(
                self._header(_BASE), frame, mount.position, mount.rotation.as_quat()
            )
            for frame, mount in ((_LASER, self._robot.laser), (_IMU, self._robot.imu))
        ]
        self._tf_static.publish(TFMessage(transforms=links))

    def _publish_odometry(self) -> None:
        header, pose = self._header("odom"), self._robot.odometry.pose
        message = Odometry(header=header, child_frame_id=_BASE)
        message.pose.pose = conversions.pose_message(pose)
        twist = message.twist.twist
        twist.linear.x, twist.angular.z = map(float, self._robot.wheel_twist)
        self._odometry.publish(message)
        link = conversions.planar_transform_message(header, _BASE, pose)
        self._tf.publish(TFMessage(transforms=[link]))

    def _publish_imu(self) -> None:
        if self._imu.get_subscription_count():
            orientation, spin, force = self._robot.read_imu()
            message = Imu(
                header=self._header(_IMU),
                orientation=conversions.quaternion_message(orientation),
                angular_velocity=conversions.vector_message(spin),
                linear_acceleration=conversions.vector_message(force),
            )
            self._imu.publish(message)

    def _publish_scan(self) -> None:
        increment = math.tau / self._settings.lidar_beams
        message = LaserScan(
            header=self._header(_LASER),
            angle_min=-math.pi,
            angle_max=math.pi - increment,
            angle_increment=increment,
            scan_time=_STEPS_PER_SCAN * STEP_SECONDS,
            range_min=RANGE_MIN,
            range_max=RANGE_MAX,
            ranges=array.array("f", self._robot.scan()),
        )
        self._scan.publish(message)


def main() -> int:
    return run_node(SimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
