"""The doctor over real ROS. Faults are combined, since each visit takes a few seconds."""

import dataclasses
import functools
import math
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from mock_robot import MockRobot
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer
from rclpy.parameter import Parameter
from ros_bench import PATIENCE
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2
from support import ROOT

from pomdp_planner_ros.action import ExecuteTask
from pomdp_planner_ros.cli.main import main
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP, DEMO_START
from pomdp_planner_ros.nodes.conversions import stamp_of
from pomdp_planner_ros.nodes.doctor import examination
from pomdp_planner_ros.nodes.doctor.session import Session
from pomdp_planner_ros.nodes.qos import latched

PATIENT = ("--set", "sensor_timeout=60")  # so that a busy machine makes no gap


def while_spinning(bench, function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(function, *arguments)
        bench.wait(result.done)
    return result.result()


@pytest.fixture
def doctor(bench, cli):
    def visit(*flags, seconds=1.5):
        words = ("doctor", "--namespace", bench.namespace, "--seconds", seconds, *flags)
        status, report, _ = while_spinning(bench, cli, *words)
        assert status == (1 if report["faults"] else 0)
        return report

    return visit


def said(report, status):
    return [
        f"{one['check']}: {one['message']} {one['remedy']}"
        for one in report["findings"]
        if one["status"] == status
    ]


def assert_says(report, status, *expected):
    """Each is the words of one finding."""
    for words in expected:
        found = [line for line in said(report, status) if all(word in line for word in words)]
        assert found, (words, report["findings"])


def test_our_simulator_raises_no_alarm_without_the_planner_or_with_it(bench, doctor):
    bench.start_simulator({"speed": 1, "body": "kinematic"})
    bench.wait(lambda: bench.truth)
    report = doctor("--map", DEMO_MAP, *PATIENT)
    assert said(report, "fault") == []
    assert report["topics"]["cmd_vel"] == f"{bench.namespace}/stretch/cmd_vel"
    assert_says(report, "note", ("cmd_vel_topic to stretch/cmd_vel",), ("use_sim_time:=true",))
    assert_says(report, "ok", ("scan: ", "10 Hz"), ("odom: ", "30 Hz"))
    bench.start_planner({"problem.map": str(DEMO_MAP), "sensor_timeout": 60.0})
    poses = bench.listen(PoseWithCovarianceStamped, "planner_node/pose")
    bench.wait(lambda: poses)
    report = doctor()
    assert said(report, "fault") == said(report, "note") == []
    assert_says(report, "ok", ("is running",), ("fit: ", "where TF has"), ("use_sim_time is on",))
    assert bench.twists == []
    rival = MockRobot(bench)
    rival.tf = report["topics"]["tf"]
    rival.localiser("slam_toolbox")
    assert_says(doctor(), "fault", ("'map' to 'odom' has more than one sender", "slam_toolbox"))


def test_a_sound_turtlebot_with_amcl_is_left_alone_and_told_so(bench, capsys):
    robot = MockRobot(bench, is_prefixed=True)
    for part in (robot.lidar, robot.odometry, robot.odometry_tf, robot.mount):
        part()
    robot.motors(TwistStamped)
    robot.map_server()
    robot.localiser()
    robot.offer("teleop_twist_joy", TwistStamped, "cmd_vel")
    robot.offer("watchdog_node", TwistStamped, "cmd_vel")
    endpoints = set()

    def watch():
        node = robot.node("base")
        for topic, _ in node.get_topic_names_and_types():
            senders = node.get_publishers_info_by_topic(topic)
            endpoints.update(topic for one in senders if "doctor" in one.node_name)

    robot.node("base").create_timer(0.2, watch)
    words = ["doctor", "--namespace", bench.namespace[1:], "--seconds", "1.5", *PATIENT]
    status = while_spinning(bench, main, [*words, "--set", "publish_tf=false"])
    text = capsys.readouterr().out
    assert status == 0 and text.endswith("Nothing to mend.\n"), text
    assert "with type TwistStamped" in text and "where TF has the robot" in text
    assert "teleop_twist_joy" in text and "harmless" in text and "watchdog" not in text
    assert endpoints == {"/parameter_events"} and robot.twists == []


def test_nav2_left_running_with_a_wrong_pose(bench, doctor):
    robot = MockRobot(bench)
    robot.start_drivers()
    robot.odometry_tf("ekf_node")
    robot.map_server()
    robot.localiser(pose=(*DEMO_START[:2], math.pi))
    robot.offer("controller_server", Twist, "cmd_vel")
    robot.offer("collision_monitor", Twist, "cmd_vel")
    robot.offer("behavior_server", Twist, "cmd_vel")
    robot.repeat("wanderer", Twist, "cmd_vel", Twist)
    for name in ("bt_navigator", "other_navigator"):
        server = ActionServer(robot.node(name), ExecuteTask, "navigate_to_pose", print)
        bench.callback(server.destroy)
    report = doctor("--params", ROOT / "config/robots/gazebo.yaml", "--set", "stamped_cmd_vel=true")
    assert report["topics"]["tf"] == f"{bench.namespace}/tf"
    assert_says(
        report,
        "fault",
        ("controller_server publishes",),
        ("collision_monitor publishes", "its input"),
        ("being sent", "wanderer"),
        ("navigate_to_pose has 2 servers", "bt_navigator"),
        ("Another node sends 'map' to 'odom'", "amcl", "publish_tf to false"),
        ("'odom' to 'base_link' has more than one sender",),
        ("fit: ", "explains only", "laser's yaw"),
        ("use_sim_time is on", "nothing publishes /clock"),
        ("type Twist,", "stamped_cmd_vel to false"),
    )
    assert_says(report, "note", ("behavior_server", "harmless"))


def test_a_rival_is_found_that_only_its_next_announcement_reveals(bench, doctor, monkeypatch):
    robot = MockRobot(bench)
    robot.motors()
    robot.offer("controller_server", Twist, "cmd_vel")
    whole, began = Session.graph, functools.cache(time.monotonic)

    def graph(session):
        found, due = whole(session), began() + 3.0  # Fast DDS's period
        if time.monotonic() >= due:
            return found
        known = tuple(one for one in found.publishers if one.name != "controller_server")
        return dataclasses.replace(found, publishers=known)

    monkeypatch.setattr(Session, "graph", graph)
    assert_says(doctor(seconds=1), "fault", ("controller_server publishes",))


def test_a_rival_that_is_found_while_listening_is_listened_to(bench, doctor, monkeypatch):
    robot = MockRobot(bench)
    robot.motors()
    listen = examination.listen

    def listen_as_a_rival_starts(session, *arguments):
        heard = listen(session, *arguments)
        if "wanderer" not in robot.nodes:
            robot.repeat("wanderer", Twist, "cmd_vel", Twist)
            topic = f"{bench.namespace}/cmd_vel"
            assert session.spin(PATIENCE, lambda: bool(session.graph().publishers_of(topic)))
        return heard

    monkeypatch.setattr(examination, "listen", listen_as_a_rival_starts)
    assert_says(doctor(), "fault", ("being sent", "wanderer"))


def test_drivers_that_are_slow_late_and_badly_described(bench, doctor):
    robot = MockRobot(bench)
    robot.lidar(topic="lidar/ranges", period=0.5, clock=lambda: time.time() - 100)
    robot.odometry(clock=lambda: time.time() + 100, is_due=lambda: time.time() % 1 < 0.5)
    robot.mount(pitch=0.3)
    robot.motors(topic="/cmd_vel", qos=latched())  # outside its namespace, as a Stretch's is
    robot.map_server(qos=10)
    report = doctor("--set", "publish_tf=false", "--set", "sensor_timeout=0.2")
    assert_says(report, "note", ("scan_topic to lidar/ranges",))
    assert_says(
        report,
        "fault",
        ("scan: ", "too slow"),
        ("odom: ", "a gap of"),
        ("ranges are", "s old"),
        ("odom are", "in the future"),
        ("different clocks",),
        ("tilted by 17 degrees",),
        ("no transform from 'odom' to 'base_link'",),
        ("asks for latched commands",),
        ("map_server does not latch",),
        ("Nothing sends 'map' to 'odom'",),
    )


def test_doubled_and_blind_sensors_under_a_planner_that_ignores_the_clock(bench, doctor):
    robot, began = MockRobot(bench), time.time()
    robot.repeat("gazebo", Clock, "/clock", lambda: Clock(clock=stamp_of(time.time() - began)))
    for name in ("front", "rear"):
        robot.lidar(name, "base_scan", [math.nan, 0.0, math.inf], lambda: time.time() - began)
    robot.odometry()
    robot.mount(qos=10)
    robot.map_server(frame="world")
    robot.motors(name="watchdog_node")
    robot.motors(name="rosbag2_recorder")
    given = [Parameter("scan_topic", value="base_scan"), Parameter("base_frame", value="chassis")]
    options = {"automatically_declare_parameters_from_overrides": True}
    robot.node("planner_node", parameter_overrides=given, **options)
    robot.localiser()
    assert_says(
        doctor(),
        "fault",
        ("base_scan has 2 publishers", "front", "rear"),
        ("hold no valid range",),
        ("goes by /clock, but use_sim_time is off",),
        ("odom are by another clock",),
        ("description does not latch", "tf_static"),
        ("no transform from 'chassis' to 'laser'", "base_frame"),
        ("No driver listens",),
        ("in frame 'world'",),
        ("Another node sends 'map' to 'odom'",),
    )


def test_wrong_types_and_silence(bench, doctor):
    robot = MockRobot(bench)
    robot.offer("velodyne", PointCloud2, "scan")
    robot.offer("converter", LaserScan, "flat_scan")
    robot.offer("base", Odometry, "odom")
    robot.motors(Odometry)
    assert_says(
        doctor("--set", "problem.map_from_topic=true", seconds=1),
        "fault",
        ("velodyne", "PointCloud2", "flat_scan"),
        ("odom is silent",),
        ("neither Twist nor TwistStamped",),
        ("No map has come",),
    )


def test_a_laser_that_is_not_upside_down_as_tf_says_and_no_odometry(bench, doctor):
    robot = MockRobot(bench)
    robot.lidar()
    robot.mount(roll=math.pi)
    report = doctor("--map", DEMO_MAP, seconds=1)
    assert_says(report, "note", ("upside down",))
    assert_says(report, "fault", ("mirrored",), ("Nothing publishes", "/odom"))


def test_a_robot_in_another_namespace_is_pointed_to(bench, cli):
    MockRobot(bench).start_drivers()
    status, report, _ = while_spinning(bench, cli, "doctor", "--seconds", 1)
    assert status == 1
    assert_says(
        report, "fault", ("Nothing publishes /scan", f"{bench.namespace}/scan", "--namespace")
    )


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--namespace", "robot-1"), "--namespace"),
        (("--seconds", "0"), "--seconds"),
        (("--map", "absent.yaml"), "absent.yaml"),
        (("--params", "absent.yaml"), "absent.yaml"),
        (("--set", "scan_topic"), "KEY=VALUE"),
        (("--set", "scan_topics=x"), "did you mean 'scan_topic'"),
        (("--set", "scan_topic=a b"), "ROS name"),
        (("--set", "use_sim_time=perhaps"), "true or false"),
        (("--set", "problem.footprint=[1, 2]"), "problem.footprint"),
    ],
)
def test_bad_input_is_named(flags, cause, cli, ros):
    status, report, _ = cli("doctor", *flags)
    assert status == 2 and cause in report["message"]


def test_without_ros_it_says_so(cli, ros, monkeypatch):
    monkeypatch.setattr("pomdp_planner_ros.cli.doctor_command.missing_for_ros", lambda: "rclpy")
    status, report, _ = cli("doctor")
    assert status == 2 and "rclpy is not installed" in report["message"]
