import array
import math
import subprocess
import sys

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from mock_drivers import Driver, Localiser
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from ros_bench import FAR, NEAR, START, is_zero
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, LaserScan
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger
from support import ROOT
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.formats.parameter_files import read_parameters
from pomdp_planner_ros.formats.ros_fields import pose_of
from pomdp_planner_ros.geometry.poses import compose
from pomdp_planner_ros.nodes.conversions import (
    planar_transform_message,
    quaternion_message,
    transform_message,
)
from pomdp_planner_ros.nodes.inputs.readings import Readings
from pomdp_planner_ros.nodes.settings import NodeSettings


def start_profile(bench, name, driver, **changes):
    """As the launch files do. The footprint stays the simulated robot's."""
    given = read_parameters(ROOT / f"config/robots/{name}.yaml") | {"tf_topic": "tf"}
    given |= {"use_sim_time": True, "planning_time": 0.05, "problem.footprint": None}
    given |= {"problem.start": START, "problem.map": str(DEMO_MAP)}
    bench.planner, bench.twists = bench.start("planner_node", given | changes), driver.heard
    bench.await_planner()
    bench.wait(lambda: bench.truth)
    bench.diagnosis("ready")


def from_the_map(messages):
    return [link for one in messages for link in one.transforms if link.header.frame_id == "map"]


def test_a_turtlebot3_in_a_namespace_has_stamped_twists_prefixed_frames_and_the_shared_tf(bench):
    driver = Driver(bench, TwistStamped, prefix="tb3/", lidar_range=3.5)
    shared = bench.listen(TFMessage, "/tf")

    def as_an_lds_01(scan):
        scan.ranges = array.array("f", np.nan_to_num(scan.ranges, posinf=0.0))
        return scan

    driver.spoil = as_an_lds_01
    start_profile(bench, "turtlebot3", driver)
    bench.assert_reaches(NEAR)
    assert {link.child_frame_id for link in from_the_map(shared)} == {"tb3/odom"}


def test_a_turtlebot4_has_a_tf_of_its_own_and_never_reverses(bench):
    driver = Driver(bench, TwistStamped, tf="tf")
    own, shared = bench.listen(TFMessage, "tf"), bench.listen(TFMessage, "/tf")
    start_profile(bench, "turtlebot4", driver, tf_topic="/tf")
    bench.linger()
    shared.clear()
    bench.assert_reaches((START[0] - 0.5, START[1] + 0.3))
    assert min(one.linear.x for one in driver.heard) >= 0
    assert from_the_map(own) and not from_the_map(shared)


def test_a_stretch_2_in_a_namespace_keeps_its_absolute_names(bench):
    driver, mode = Driver(bench, topic="/stretch/cmd_vel"), String(data="position")
    modes = bench.node.create_publisher(String, "mode", 1)
    bench.node.create_timer(0.1, lambda: modes.publish(mode))

    def switch(_, answer):
        mode.data, answer.success = "navigation", True
        return answer

    bench.node.create_service(Trigger, "/switch_to_navigation_mode", switch)
    filtered = bench.node.create_publisher(LaserScan, "scan_filtered", 5)

    def with_a_shadow_ahead(scan):
        filtered.publish(scan)
        scan.ranges[:11] = array.array("f", [0.12] * 11)
        return scan

    driver.spoil = with_a_shadow_ahead
    start_profile(bench, "stretch2", driver)
    bench.assert_reaches(NEAR)


def test_another_robots_command_topic_is_never_taken(bench):
    bench.start_both({"cmd_vel_topic": "wheels"})
    others = bench.listen(Twist, "/wheels")
    assert bench.execute(NEAR).error_name == "ROBOT_NOT_READY" and not others


def test_the_watchdog_stops_a_dead_planners_robot_and_leaves_teleoperation_alone(bench):
    driver = Driver(bench, TwistStamped, speed=1)
    watchdog = bench.start("watchdog_node", {"timeout": 1})
    start_profile(bench, "turtlebot3", driver)
    bench.wait(lambda: "watching" in watchdog.log.read_text())
    keys = bench.node.create_publisher(TwistStamped, "cmd_vel", 1)
    bench.wait(lambda: keys.get_subscription_count() == 2)
    one_key_press = TwistStamped()
    one_key_press.twist.angular.z = 0.01
    keys.publish(one_key_press)
    bench.wait(lambda: driver.heard)
    bench.linger(1.5)
    assert driver.heard == [one_key_press.twist]
    bench.send(FAR)
    bench.wait(lambda: driver.twist.linear.x > 0.2)
    bench.planner.process.kill()
    bench.wait(lambda: is_zero(driver.twist) and "stopping" in watchdog.log.read_text())
    bench.hear_last_twist()


def test_the_watchdog_needs_nothing_but_ros(ros, tmp_path):
    copy = tmp_path / "alone.py"
    copy.write_text((ROOT / "pomdp_planner_ros/nodes/watchdog_node.py").read_text())
    words = ["--ros-args", "--disable-external-lib-logs", "-p", "timeout:=-1"]
    command = [sys.executable, "-X", "importtime", copy, *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "timeout must be" in done.stderr
    assert "numba" not in done.stderr and "pomdp_planner_ros" not in done.stderr


@pytest.mark.parametrize("deviation", [0.15, None], ids=["amcl", "slam"])
def test_another_localisers_transform_is_followed_to_the_goal(bench, deviation):
    bench.start_simulator({"odometry_noise": 0.005})
    bench.start_planner({"publish_tf": False, "problem.start": None})
    Localiser(bench, deviation, shift=0.08)
    poses = bench.listen(PoseWithCovarianceStamped, "planner_node/pose", 1)
    bench.wait(lambda: poses and poses[-1].pose.pose.position.x > START[0] + 0.05)
    bench.diagnosis("ready")
    assert bench.assert_reaches(NEAR).decisions < 60
    assert poses[-1].pose.pose.position.x - bench.true_place()[0] == pytest.approx(0.08, abs=0.05)
    assert not bench.node.count_publishers("particle_cloud")
    Localiser(bench, shift=-0.1)
    bench.diagnosis("map to odom has two senders")


def test_a_localiser_that_has_not_settled_cannot_vouch_for_a_goal(bench):
    bench.start_both({"publish_tf": False, "problem.start": None})
    Localiser(bench, 3.0)
    bench.wait(lambda: "unsure" in bench.execute(START[:2]).message)


def test_a_second_sender_of_map_to_odom_is_reported_while_it_sends(bench):
    bench.start_both()
    bench.diagnosis("ready")
    slam = Localiser(bench)
    bench.diagnosis("another node sends map to odom")
    slam.is_on = False
    bench.diagnosis("ready")


def test_map_to_odom_fits_the_odometry_on_tf_where_a_filter_sends_that(bench):
    bench.start_simulator({}, "/tf:=unfused")
    tf, fused = bench.node.create_publisher(TFMessage, "/tf", 10), (0.5, -1.0, 0.4)

    def fuse(wheels):
        pose = compose(fused, pose_of(wheels.pose.pose))
        link = planar_transform_message(wheels.header, "base_link", pose)
        tf.publish(TFMessage(transforms=[link]))

    def believed():
        link = from_the_map(heard)[-1].transform
        yaw = 2 * math.atan2(link.rotation.z, link.rotation.w)
        return compose((link.translation.x, link.translation.y, yaw), fused)

    bench.node.create_subscription(Odometry, "odom", fuse, 1)
    heard = bench.listen(TFMessage, "/tf")
    bench.start_planner()
    bench.wait(lambda: from_the_map(heard) and math.dist(believed(), START) < 0.15)


def test_parameters_can_be_dumped_beside_a_solvers_own_and_loaded_again(bench):
    def dump():
        names = bench.call(ListParameters, "list_parameters", ListParameters.Request()).result.names
        values = bench.call(GetParameters, "get_parameters", GetParameters.Request(names=names))
        tree = {}
        for name, value in zip(names, values.values, strict=True):
            *parents, leaf = name.split(".")
            branch = tree
            for parent in parents:
                branch = branch.setdefault(parent, {})
            branch[leaf] = parameter_value_to_python(value)
        return tree

    bench.start_planner({"solver": "pomcp"})
    assert dump()["solver"] == "pomcp"
    assert bench.set_parameter("solver.depth", 4).successful
    assert dump()["solver"] == {"plugin": "pomcp", "depth": 4}
    assert bench.set_parameter("solver.plugin", "rop-ras3").successful
    asked = GetParameters.Request(names=["solver"])
    assert bench.call(GetParameters, "get_parameters", asked).values[0].string_value == "rop-ras3"
    dumped, file = dump(), bench.folder / "dump.yaml"
    file.write_text(yaml.safe_dump({"/planner_node": {"ros__parameters": dumped}}))
    assert {"solver": "rop-ras3", "solver.depth": 4}.items() <= read_parameters(file).items()
    bench.planner.__exit__()
    bench.wait(lambda: not bench.executes.server_is_ready())
    bench.start_planner(
        dumped | {"planning_time": None, "problem.start": None, "use_sim_time": True}
    )
    assert dump()["solver"] == dumped["solver"]


def scan_of(nearest, reach=3.5):
    ranges = array.array("f", [nearest] + [0.0] * 359)
    header = Header(frame_id="base_link")
    return LaserScan(header=header, ranges=ranges, angle_increment=0.0175, range_max=reach)


def test_a_short_lidars_zeros_count_if_its_returns_faded_and_not_if_they_vanished():
    readings = Readings(NodeSettings())
    readings.scan(scan_of(3.2))
    assert len(readings.scan(scan_of(0.0)).returns(9.0)) == 0
    for before, reach in ((1.0, 3.5), (11.0, 12.0)):
        readings.scan(scan_of(before, reach))
        with pytest.raises(ValueError, match="no valid range"):
            readings.scan(scan_of(0.0, reach))


def test_an_imu_marks_its_own_frame_as_north_east_down():
    readings, upside_down = Readings(NodeSettings()), Rotation.from_euler("x", math.pi)
    readings.odometry(Odometry(header=Header(frame_id="odom")))
    base = Header(frame_id="base_link")
    readings.fixed_mounts.add(
        [transform_message(base, "imu_ned", (0, 0, 0), upside_down.as_quat())]
    )
    east_of_north = quaternion_message(Rotation.from_euler("z", 0.3).as_quat())
    message = Imu(header=Header(frame_id="imu_ned"), orientation=east_of_north)
    assert readings.heading(message).yaw == pytest.approx(math.pi / 2 - 0.3)
