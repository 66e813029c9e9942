"""One of the tests' own simulated bases behind a driver's topics, by the wall clock."""

import array
import contextlib
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from own_jackal import JACKAL, TICK
from ros_bench import Bench
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.nodes.conversions import (
    grid_message,
    planar_transform_message,
    pose_message,
    stamp_of,
)
from pomdp_planner_ros.nodes.local_network import private_domain
from pomdp_planner_ros.nodes.qos import latched


class BaseTopics:
    """`on_scan` is called just before each scan."""

    def __init__(self, node, base, tick, angles, command_topic):
        self.base, self.angles = base, angles
        self.reach = base.flaws.reach if hasattr(base, "flaws") else 12.0
        self.on_scan, self.commands, self.ticks = lambda: None, [], 0
        self.began, self.ticks_a_scan = time.time(), round(0.1 / tick)
        self.odometry = node.create_publisher(Odometry, "odom", 1)
        self.transforms = node.create_publisher(TFMessage, "/tf", 10)
        self.scans = node.create_publisher(LaserScan, "scan", 1)
        node.create_subscription(Twist, command_topic, self.on_twist, 100)
        node.create_timer(tick, self.tick)

    def on_twist(self, twist, info):
        self.commands.append((info["source_timestamp"] / 1e9, twist.linear.x))
        self.base.command(twist.linear.x, twist.angular.z)

    def tick(self):
        while self.base.seconds < time.time() - self.began:
            self.base.tick()
            self.ticks += 1
            header = Header(stamp=stamp_of(self.began + self.base.seconds), frame_id="odom")
            if self.ticks % self.ticks_a_scan in (0, self.ticks_a_scan // 2):
                message = Odometry(header=header, child_frame_id="base_link")
                message.pose.pose, twist = pose_message(self.base.odometry), message.twist.twist
                twist.linear.x, twist.angular.z = map(float, self.base.velocity)
                self.odometry.publish(message)
                link = planar_transform_message(header, "base_link", self.base.odometry)
                self.transforms.publish(TFMessage(transforms=[link]))
            if self.ticks % self.ticks_a_scan == 0:
                self.on_scan()
                header.frame_id, ranges = "base_link", array.array("f", self.base.ranges())
                scan = LaserScan(header=header, ranges=ranges, range_min=0.05, range_max=self.reach)
                first, second = self.angles[:2].tolist()
                scan.angle_min, scan.angle_increment = first, second - first
                self.scanned_at = time.time()
                self.scans.publish(scan)


class BaseOverRos(BaseTopics):
    """It starts a planner node too."""

    def __init__(self, bench, base, tick, angles, grid, settings, **parameters):
        super().__init__(bench.node, base, tick, angles, "stretch/cmd_vel")
        self.maps = bench.node.create_publisher(OccupancyGrid, "map", latched())
        if grid is not None:
            self.maps.publish(grid_message(Header(frame_id="map"), grid))
        given = {f"problem.{name}": value for name, value in settings.items()}
        given |= {"problem.map_from_topic": True, "use_sim_time": False}
        bench.start_planner(given | parameters)
        bench.diagnosis("ready")


@contextlib.contextmanager
def own_ros():
    with private_domain():
        rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
        yield
        rclpy.try_shutdown()


def trip_over_ros(place, base, on_start=lambda: None, **parameters):
    """Whether a Jackal's goal succeeds, on a planner node of its own."""
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        settings = JACKAL | {"start": place.start} | place.settings
        BaseOverRos(bench, base, TICK, base.angles, place.grid, settings, **parameters)
        bench.linger(1.0)
        on_start()
        base.log.clear()
        result = bench.execute(place.goal, time_limit=100.0)
        if result.error_name != "SUCCEEDED":
            print(result.error_name, result.message, file=sys.stderr)
        return result.error_name == "SUCCEEDED"
