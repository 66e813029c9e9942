"""Nodes that behave as a robot's drivers do, standing still on the demo map, with any fault."""

import array
import functools
import math
import time

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros import load_map
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP, DEMO_START
from pomdp_planner_ros.geometry.distance_field import DistanceField
from pomdp_planner_ros.nodes import conversions
from pomdp_planner_ros.nodes.qos import latched

ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


@functools.cache
def ranges_at(x, y, yaw):
    field = DistanceField(load_map(DEMO_MAP))
    return np.array([field.cast_ray(x, y, yaw + angle, 12.0) for angle in ANGLES])


class MockRobot:
    """Its nodes run while the bench waits. With `is_prefixed`, TF is as a TurtleBot3 has it."""

    def __init__(self, bench, is_prefixed=False):
        self.bench, self.nodes, self.twists = bench, {}, []
        self.prefix = f"{bench.namespace[1:]}/" if is_prefixed else ""
        self.tf = "/tf" if is_prefixed else "tf"

    def node(self, name, **options):
        if name not in self.nodes:
            self.nodes[name] = node = rclpy.create_node(
                name, namespace=self.bench.namespace, **options
            )
            self.bench.executor.add_node(node)
            self.bench.callback(node.destroy_node)
        return self.nodes[name]

    def offer(self, name, kind, topic, qos=10):
        return self.node(name).create_publisher(kind, topic, qos)

    def repeat(self, name, kind, topic, make, qos=10, period=0.05):
        publisher = self.offer(name, kind, topic, qos)

        def send():
            if (message := make()) is not None:
                publisher.publish(message)

        self.node(name).create_timer(period, send)

    def header(self, frame, clock=time.time):
        frame = frame if frame == "map" else self.prefix + frame
        return Header(stamp=conversions.stamp_of(clock()), frame_id=frame)

    def link(self, parent, child, pose=(0.0, 0.0, 0.0), roll=0.0, pitch=0.0):
        turn = Rotation.from_euler("xyz", (roll, pitch, pose[2])).as_quat()
        link = conversions.transform_message(
            self.header(parent), self.prefix + child, (*pose[:2], 0.0), turn
        )
        return TFMessage(transforms=[link])

    def lidar(self, name="lidar", topic="scan", ranges=None, clock=time.time, **options):
        ranges = array.array("f", ranges_at(*DEMO_START) if ranges is None else ranges)
        geometry = {"angle_min": -math.pi, "angle_increment": math.tau / len(ranges)}
        geometry |= {"range_min": 0.05, "range_max": 12.0}

        def scan():
            return LaserScan(header=self.header("laser", clock), ranges=ranges, **geometry)

        self.repeat(name, LaserScan, topic, scan, qos_profile_sensor_data, **options)

    def odometry(self, name="base", topic="odom", clock=time.time, is_due=lambda: True):
        def reading():
            return Odometry(header=self.header("odom", clock)) if is_due() else None

        self.repeat(name, Odometry, topic, reading)

    def odometry_tf(self, name="base"):
        self.repeat(name, TFMessage, self.tf, lambda: self.link("odom", "base_link"))

    def motors(self, kind=Twist, topic="cmd_vel", qos=1, name="base"):
        self.node(name).create_subscription(kind, topic, self.twists.append, qos)

    def mount(self, qos=None, **turns):
        publisher = self.offer("description", TFMessage, f"{self.tf}_static", qos or latched())
        publisher.publish(self.link("base_link", "laser", **turns))

    def localiser(self, name="amcl", pose=DEMO_START):
        self.repeat(name, TFMessage, self.tf, lambda: self.link("map", "odom", pose))

    def map_server(self, qos=None, frame="map"):
        message = conversions.grid_message(Header(frame_id=frame), load_map(DEMO_MAP))
        self.offer("map_server", OccupancyGrid, "map", qos or latched()).publish(message)

    def start_drivers(self):
        for part in (self.lidar, self.odometry, self.odometry_tf, self.motors, self.mount):
            part()
