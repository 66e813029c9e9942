"""The simulator's robot, behind the names, types and habits of other drivers and localisers."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.formats.ros_fields import pose_of, seconds_of
from pomdp_planner_ros.geometry.poses import compose, inverse
from pomdp_planner_ros.nodes.conversions import planar_transform_message, pose_message, stamp_of
from pomdp_planner_ros.nodes.qos import latched

_INNER = ("scan", "odom", "stretch/cmd_vel", "mode", "switch_to_navigation_mode")


class Driver:
    """Like a TurtleBot3's, it keeps the last twist for ever. `prefix` goes before every frame."""

    def __init__(self, bench, kind=Twist, topic="cmd_vel", tf="/tf", prefix="", **simulated):
        node, self.prefix, self.twist = bench.node, prefix, Twist()
        self.heard, self.spoil = [], lambda scan: scan
        remaps = [f"{name}:=inner/{name}" for name in _INNER]
        bench.start_simulator(simulated, *remaps, "/tf:=inner/tf", "/tf_static:=inner/tf_static")
        self._wheels = node.create_publisher(Twist, "inner/stretch/cmd_vel", 1)
        node.create_subscription(kind, topic, self._on_twist, 100)
        for kind, inner, outer, qos in (
            (LaserScan, "scan", "scan", 5),
            (Odometry, "odom", "odom", 5),
            (TFMessage, "tf", tf, 5),
            (TFMessage, "tf_static", f"{tf}_static", latched()),
        ):
            publisher = node.create_publisher(kind, outer, qos)
            node.create_subscription(kind, f"inner/{inner}", self._relay(publisher), qos)

    def _on_twist(self, message):
        self.twist = getattr(message, "twist", message)
        self.heard.append(self.twist)
        self._wheels.publish(self.twist)

    def _relay(self, publisher):
        def relay(message):
            for part in getattr(message, "transforms", [message]):
                part.header.frame_id = self.prefix + part.header.frame_id
                if hasattr(part, "child_frame_id"):
                    part.child_frame_id = self.prefix + part.child_frame_id
            if isinstance(message, LaserScan):
                self._wheels.publish(self.twist)
                message = self.spoil(message)
            publisher.publish(message)

        return relay


class Localiser:
    """Sends map to odom with each scan, and corrects it every 0.25 m, with an error, as AMCL does.

    With no `deviation` it publishes no pose, as slam_toolbox and Cartographer do not.
    """

    def __init__(self, bench, deviation=None, shift=0.0):
        self.deviation, self.shift, self.is_on = deviation, shift, True
        self._draws, self._updated_at, self._correction = np.random.default_rng(0), None, None
        self._odometry = bench.listen(Odometry, "odom")
        self._tf = bench.node.create_publisher(TFMessage, "/tf", 10)
        if deviation:
            kind = PoseWithCovarianceStamped
            self._poses = bench.node.create_publisher(kind, "amcl_pose", latched())
        bench.node.create_subscription(PoseStamped, "simulator_node/true_pose", self._update, 1)

    def _update(self, truth):
        then = [one for one in self._odometry[-20:] if one.header.stamp == truth.header.stamp]
        pose = pose_of(truth.pose)
        if then and (not self._updated_at or math.dist(pose, self._updated_at) > 0.25):
            error = self._draws.normal((self.shift, 0, 0), (0.01, 0.01, 0.005))
            self._updated_at, believed = pose, tuple(pose + error)
            self._correction = compose(believed, inverse(pose_of(then[0].pose.pose)))
            if self.deviation:
                message = PoseWithCovarianceStamped(header=truth.header)
                message.pose.pose = pose_message(believed)
                message.pose.covariance[[0, 7, 35]] = self.deviation**2
                self._poses.publish(message)
        if self._correction and self.is_on:
            header = Header(frame_id="map", stamp=stamp_of(seconds_of(truth.header.stamp) + 1))
            link = planar_transform_message(header, "odom", self._correction)
            self._tf.publish(TFMessage(transforms=[link]))
