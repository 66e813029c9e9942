"""A hovering vehicle behind other people's drivers. It shares no code with the package."""

import math
import time

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Quaternion,
    TransformStamped,
    Twist,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3,
)
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import FluidPressure, Imu, NavSatFix
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

STEP, LAG = 0.1, 0.5  # s
LATITUDE, LONGITUDE = 48.1, -4.6
METRES_A_DEGREE = 74_481.0, 111_192.0  # east and north, there
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
FLIP = Rotation.from_euler("x", math.pi)  # between forward-left-up and forward-right-down
ENU_TO_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def quaternion(rotation):
    return Quaternion(**dict(zip("xyzw", rotation.as_quat().tolist(), strict=True)))


def vector(values):
    return Vector3(**dict(zip("xyz", map(float, values), strict=True)))


class Vehicle:
    """It runs while the bench waits: fast while commands keep coming, and else in real time."""

    def __init__(self, bench, place=(30.0, 30.0, 0.0), yaw=2.0):
        self.node = rclpy.create_node("vehicle", namespace=bench.namespace)
        bench.executor.add_node(self.node)
        bench.callback(self.node.destroy_node)
        self.place, self.yaw, self.velocity = np.array(place), yaw, np.zeros(3)  # east, north, up
        self.turn_rate, self.steps, self.deepest = 0.0, 1000, 0.0
        self.commands, self.commanded_at = [], -math.inf
        self.silent = set()  # topics
        self.is_snagged = False  # so that it cannot rise
        self.has_lock = True  # on the bottom
        self._publishers, self._stepped_at = {}, 0.0
        self._draws = np.random.default_rng(0)
        self.node.create_timer(0.005, self._step)

    @property
    def seconds(self):
        return self.steps * STEP

    @property
    def depth(self):
        return -self.place[2]

    @property
    def attitude(self):
        return Rotation.from_euler("z", self.yaw)

    def header(self, frame, first_step=0):
        seconds, tenths = divmod(self.steps - first_step, 10)
        return Header(stamp=Time(sec=seconds, nanosec=tenths * 10**8), frame_id=frame)

    def send(self, topic, message, qos=qos_profile_sensor_data):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        if topic not in self.silent:
            self._publishers[topic].publish(message)

    def hear(self, message):
        self.commands.append(message)
        self.commanded_at = self.seconds

    def fix(self):
        east, north = (self.place[:2] + self._draws.normal(0, 1, 2)) / METRES_A_DEGREE
        fix = NavSatFix(header=self.header("base_link"), position_covariance_type=2)
        fix.latitude, fix.longitude = LATITUDE + north, LONGITUDE + east
        fix.position_covariance[[0, 4, 8]] = 2.0
        fix.status.status = 0 if self.depth < 0.2 else -1
        return fix

    def _step(self):
        is_awaited = self.is_snagged or self.seconds - self.commanded_at > 0.35
        if is_awaited and time.monotonic() - self._stepped_at < STEP:
            return
        self._stepped_at, self.steps = time.monotonic(), self.steps + 1
        velocity, turn_rate = self.wanted()
        self.velocity += (velocity - self.velocity) * STEP / LAG
        self.turn_rate += (turn_rate - self.turn_rate) * STEP / LAG
        self.velocity[2] *= not self.is_snagged
        self.place += self.velocity * STEP
        self.place[2], self.yaw = min(self.place[2], 0.0), self.yaw + self.turn_rate * STEP
        self.deepest = max(self.deepest, self.depth)
        self.send("/clock", Clock(clock=self.header("").stamp), 1)
        self.report()


class PlainVehicle(Vehicle):
    """It has no odometry. Its IMU is NED, and its DVL looks down, turned by 45°."""

    DVL = Rotation.from_euler("xz", [math.pi, math.pi / 4])

    def __init__(self, bench, dvl_type=TwistWithCovarianceStamped, **start):
        super().__init__(bench, **start)
        self._dvl_type = dvl_type
        self.node.create_subscription(Twist, "cmd_vel", self.hear, 1)
        mounts = {"imu_link": Rotation.identity(), "dvl_link": self.DVL}
        links = [TransformStamped(header=self.header("base_link")) for _ in mounts]
        for link, (name, turn) in zip(links, mounts.items(), strict=True):
            link.child_frame_id, link.transform.rotation = name, quaternion(turn)
        self.send("/tf_static", TFMessage(transforms=links), LATCHED)

    def wanted(self):
        twist = self.commands[-1] if self.seconds - self.commanded_at < 2 else Twist()
        return self.attitude.apply([twist.linear.x, 0, twist.linear.z]), twist.angular.z

    def report(self):
        orientation = quaternion(ENU_TO_NED * self.attitude * FLIP)
        self.send("imu/data", Imu(header=self.header("imu_link_ned"), orientation=orientation))
        pascals = 101_325 + 1025 * 9.81 * self.depth
        self.send("pressure", FluidPressure(header=self.header(""), fluid_pressure=pascals))
        if self.steps % 2 == 0:
            dvl = self._dvl_type(header=self.header("dvl_link"))
            measured = (self.attitude * self.DVL).inv().apply(self.velocity)
            twist = getattr(dvl.twist, "twist", dvl.twist)
            twist.linear = vector(measured if self.has_lock else [math.nan] * 3)
            self.send("dvl", dvl)
        if self.steps % 10 == 0:
            self.send("fix", self.fix())


class ReckoningVehicle(PlainVehicle):
    """It also has ENU odometry, from a computer that may restart."""

    def __init__(self, bench, **start):
        super().__init__(bench, **start)
        self._reckoned, self._booted = np.zeros(2), 0

    def restart_odometry(self):
        self._reckoned, self._booted = np.zeros(2), self.steps

    def report(self):
        super().report()
        self._reckoned += self.velocity[:2] * STEP * self.has_lock
        odometry = Odometry(header=self.header("odom", self._booted), child_frame_id="base_link")
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self._reckoned.tolist()
        pose.position.z, pose.orientation = float(self.place[2]), quaternion(self.attitude)
        odometry.pose.covariance[[0, 7]] = 0.01 if self.has_lock else 1e6
        self.send("odom", odometry)


class ArduSub(Vehicle):
    """As MAVROS 2.12 shows it, with apm_config.yaml. It starts disarmed, in MANUAL."""

    ORIGIN = np.array([-200.0, 75.0, 0.15])  # the EKF's; its depth sensor was zeroed in the air

    def __init__(self, bench, **start):
        from mavros_msgs.msg import PositionTarget, State

        super().__init__(bench, **start)
        self.mode, self.is_armed, self._state = "MANUAL", False, State
        self._target, self._yaw_rate, self._targeted_at = np.zeros(3), 0.0, -math.inf  # NED
        self._ekf_error = 0.0  # eastwards
        topic = "mavros/setpoint_raw/local"
        self.node.create_subscription(PositionTarget, topic, self._aim, qos_profile_sensor_data)

    def _aim(self, message):
        self.hear(message)
        frame, mask, given = message.coordinate_frame, message.type_mask, message.velocity
        is_velocity = mask & 0b111 and not mask & 0b111_000 and mask & 0b111_000_000
        if self.mode != "GUIDED" or frame not in (1, 7, 8, 9) or not is_velocity:
            return
        if frame in (8, 9):
            heading = Rotation.from_euler("z", math.pi / 2 - self.yaw)
            self._target = heading.apply([given.x, -given.y, -given.z])
        else:
            self._target = np.array([given.y, given.x, -given.z])
        is_rate_only = mask & 1024 and not mask & 2048
        self._yaw_rate, self._targeted_at = -message.yaw_rate * bool(is_rate_only), self.seconds

    def wanted(self):
        if self.mode != "GUIDED" or not self.is_armed:
            return np.zeros(3), 0.0
        is_fresh = self.seconds - self._targeted_at <= 3  # the yaw rate has no such limit
        return ENU_TO_NED.inv().apply(self._target) * is_fresh, -self._yaw_rate

    def report(self):
        imu = Imu(header=self.header("base_link"), orientation=quaternion(self.attitude))
        imu.orientation_covariance[[0, 4, 8]] = 1.0
        self.send("mavros/imu/data", imu)
        if self.steps % 3 == 0:
            self._report_position()
        if self.steps % 5 == 0:
            self.send("mavros/global_position/raw/fix", self.fix())
        if self.steps % 10 == 0:
            state = self._state(header=self.header(""), connected=True, armed=self.is_armed)
            state.mode, state.guided = self.mode, self.mode in ("GUIDED", "POSHOLD", "AUTO")
            self.send("mavros/state", state, LATCHED)

    def _report_position(self):
        """The EKF drifts under water, and GPS pulls it back at the surface."""
        self._ekf_error = self._ekf_error + 0.01 if self.depth > 0.2 else 0.0
        odometry = Odometry(header=self.header("map"), child_frame_id="base_link")
        pose, twist = odometry.pose.pose, odometry.twist.twist
        at = self.place - self.ORIGIN + np.array([self._ekf_error, 0, 0])
        pose.position.x, pose.position.y, pose.position.z = at.tolist()
        pose.orientation = quaternion(self.attitude)
        twist.linear = vector(self.attitude.inv().apply(self.velocity))
        twist.angular.z = float(self.turn_rate)
        self.send("mavros/local_position/odom", odometry)
        body = TwistStamped(header=self.header("base_link"), twist=twist)
        self.send("mavros/local_position/velocity_body", body)
