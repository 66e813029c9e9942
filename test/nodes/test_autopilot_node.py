"""The Gazebo vehicle's autopilot, with the test in the place of the bridge."""

import itertools

import pytest
import surface
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import FluidPressure, Imu
from std_msgs.msg import Float64, Header

from pomdp_planner_ros.nodes.conversions import stamp_of
from pomdp_planner_ros.robots.auv.gazebo.world import BRIDGE

NAME = "auv_autopilot_node"


def test_it_has_the_bridges_topics_but_not_the_truth(bench):
    roles = {"GZ_TO_ROS": "subscribes", "ROS_TO_GZ": "publishes"}
    wanted = {"subscribes cmd_vel geometry_msgs/msg/Twist", "publishes odom nav_msgs/msg/Odometry"}
    wanted |= {
        f"{roles[one['direction']]} {one['ros_topic_name']} {one['ros_type_name']}"
        for one in yaml.safe_load(BRIDGE.read_text())
        if one["ros_topic_name"] not in ("/clock", "fix", "gazebo/truth")
    }
    bench.start(NAME, {})
    bench.wait(lambda: set(surface.graph_of(bench, NAME)) >= wanted)
    assert set(surface.graph_of(bench, NAME)) == wanted


def test_it_drives_reports_its_depth_and_cuts_the_thrust_when_it_ends(bench):
    odometry, thrusts = bench.listen(Odometry, "odom"), bench.listen(Float64, "thrust/port")
    twist, imu, pressure = (
        bench.node.create_publisher(kind, topic, 1)
        for kind, topic in ((Twist, "cmd_vel"), (Imu, "imu"), (FluidPressure, "air_pressure"))
    )
    ahead, steps = Twist(), itertools.count()
    ahead.linear.x = 1.0

    def report():
        twist.publish(ahead)
        pressure.publish(FluidPressure(fluid_pressure=101_361.0))
        imu.publish(Imu(header=Header(stamp=stamp_of(next(steps) / 5))))

    bench.node.create_timer(0.02, report)
    node = bench.start(NAME, {})
    bench.wait(lambda: odometry and thrusts and odometry[-1].pose.pose.position.x > 2)
    assert odometry[-1].pose.pose.position.z == pytest.approx(-3.0, abs=0.01)
    assert thrusts[-1].data > 0
    node.process.terminate()
    bench.wait(lambda: thrusts[-1].data == 0)
