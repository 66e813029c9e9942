"""simulator_node: a simulated Stretch behind the topics and frames of the real robot's driver."""

import array
import math
from functools import partial

from geometry_msgs.msg import PoseArray, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, LaserScan
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger
from tf2_msgs.msg import TFMessage

from ....core.settings import Settings
from ....formats.nav2_map import DEMO_MAP, load_map
from ....nodes import conversions
from ....nodes.process import run_node
from ....nodes.qos import TF_DEPTH, latched
from ....nodes.simulation.node import SimulationNode
from .body import RANGE_MIN, STEP_SECONDS, StretchBody, best_body
from .kinematic_stretch import KinematicStretch
from .settings import SimulatorSettings
from .stretch import Stretch

_STEPS_PER_ODOMETRY, _STEPS_PER_SCAN = 2, 6  # 30 Hz and 10 Hz
_OVERDUE = 0.07  # s
_BASE, _LASER, _IMU = "base_link", "laser", "imu_mobile_base"


class SimulatorNode(SimulationNode):
    def __init__(
        self, name: str = "simulator_node", kind: type[Settings] = SimulatorSettings
    ) -> None:
        super().__init__(name, kind)
        self._robot = self._make_robot()
        self._scan = self.create_publisher(LaserScan, "scan", 10)
        self._odometry = self.create_publisher(Odometry, "odom", 1)
        self._imu = self.create_publisher(Imu, _IMU, 1)
        self._people = self.create_publisher(PoseArray, "~/people", 1)
        self._tf = self.create_publisher(TFMessage, "/tf", TF_DEPTH)
        self._tf_static = self.create_publisher(TFMessage, "/tf_static", latched())
        self.create_subscription(Twist, "stretch/cmd_vel", self._on_twist, 1)
        self._mode, self._is_runstopped = getattr(self.settings, "mode", "navigation"), False
        self._mode_topic = self.create_publisher(String, "mode", 1)
        for mode in ("navigation", "position"):
            self.create_service(Trigger, f"switch_to_{mode}_mode", partial(self._switch, mode))
        self.create_service(SetBool, "runstop", self._runstop)
        self.run(self._robot, STEP_SECONDS, _OVERDUE)
        self._publish_mounts()

    def _make_robot(self) -> StretchBody:
        body = best_body() if self.settings.body == "auto" else self.settings.body
        self.get_logger().info(f"the Stretch's body is {body}")
        kind = Stretch if body == "pybullet" else KinematicStretch
        return kind(load_map(self.settings.map or DEMO_MAP), self.settings)

    def _on_twist(self, message: Twist) -> None:
        if self._mode == "navigation" and not self._is_runstopped:
            self._robot.command(message.linear.x, message.angular.z)

    def _switch(self, mode: str, _: Trigger.Request, answer: Trigger.Response) -> Trigger.Response:
        self._robot.command(0.0, 0.0)
        self._mode, answer.success = mode, True
        return answer

    def _runstop(self, request: SetBool.Request, answer: SetBool.Response) -> SetBool.Response:
        self._robot.command(0.0, 0.0)
        self._is_runstopped, answer.success = request.data, True
        return answer

    def report(self) -> None:
        if self._robot.steps % _STEPS_PER_ODOMETRY == 0:
            self._publish_odometry()
            self._publish_imu()
        if self._robot.steps % _STEPS_PER_SCAN == 0:
            self._mode_topic.publish(
                String(data="runstopped" if self._is_runstopped else self._mode)
            )
            self._report_slowly()

    def _report_slowly(self) -> None:
        self._publish_scan()
        self.tell_truth(self._robot.true_pose())
        if places := self._robot.people.places.tolist():
            poses = [conversions.pose_message((x, y, 0.0)) for x, y in places]
            self._people.publish(PoseArray(header=self.header("map"), poses=poses))

    def _publish_mounts(self) -> None:
        links = [
            conversions.transform_message(
                self.header(_BASE), frame, mount.position, mount.rotation.as_quat()
            )
            for frame, mount in ((_LASER, self._robot.laser), (_IMU, self._robot.imu))
        ]
        self._tf_static.publish(TFMessage(transforms=links))

    def _publish_odometry(self) -> None:
        header, pose = self.header("odom"), self._robot.odometry.pose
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
                header=self.header(_IMU),
                orientation=conversions.quaternion_message(orientation),
                angular_velocity=conversions.vector_message(spin),
                linear_acceleration=conversions.vector_message(force),
            )
            self._imu.publish(message)

    def _publish_scan(self) -> None:
        increment = math.tau / self.settings.lidar_beams
        message = LaserScan(
            header=self.header(_LASER),
            angle_min=-math.pi,
            angle_max=math.pi - increment,
            angle_increment=increment,
            scan_time=_STEPS_PER_SCAN * STEP_SECONDS,
            range_min=RANGE_MIN,
            range_max=self.settings.lidar_range,
            ranges=array.array("f", self._robot.scan()),
        )
        self._scan.publish(message)


def main() -> int:
    return run_node(SimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
