import math
import runpy
import signal

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile, ReliabilityPolicy
from ros_bench import FAR, NEAR, START, target
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header, String
from std_srvs.srv import SetBool
from support import ROOT, named_error, room
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from pomdp_planner_ros import load_map
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.formats.yaml_files import read_yaml
from pomdp_planner_ros.msg import BeliefSummary
from pomdp_planner_ros.nodes.client import PlannerClient
from pomdp_planner_ros.nodes.conversions import grid_message, pose_message
from pomdp_planner_ros.nodes.qos import latched


def profile(name):
    return read_yaml(ROOT / f"config/robots/{name}.yaml")["/**/planner_node"]["ros__parameters"]


def latch(bench, topic, message):
    bench.node.create_publisher(type(message), topic, latched()).publish(message)


def test_the_stretch_profile_takes_the_map_switches_mode_and_obeys_the_runstop(bench):
    latch(bench, "map", grid_message(Header(frame_id="map"), load_map(DEMO_MAP)))
    bench.start_simulator({"mode": "position"})
    bench.start_planner(profile("stretch"))
    bench.wait(lambda: bench.truth)
    _, outcome = bench.drive_off()
    runstop = bench.node.create_client(SetBool, "runstop")
    bench.wait(runstop.service_is_ready)
    bench.answer(runstop.call_async(SetBool.Request(data=True)))
    for result in (bench.answer(outcome).result, bench.execute(NEAR)):
        assert result.error_name == "ROBOT_NOT_READY" and "runstopped" in result.message
    bench.assert_stopped()
    bench.answer(runstop.call_async(SetBool.Request(data=False)))
    bench.diagnosis("ready")
    bench.assert_reaches(NEAR)


def test_silence_and_mismatches_are_named_in_the_log_and_on_diagnostics(bench):
    bench.node.create_publisher(String, "scan", 1)
    unlatched = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    bench.node.create_publisher(OccupancyGrid, "map", unlatched)
    bench.listen(TwistStamped, "wheels")
    given = {"cmd_vel_topic": "wheels", "stamped_cmd_vel": False, "problem.map_from_topic": True}
    bench.start_planner(given)
    words = ("/odom", "no message", "std_msgs/msg/String", "QoS", "set stamped_cmd_vel to true")
    bench.diagnosis(*words)
    bench.wait(lambda: all(word in bench.planner.log.read_text() for word in words))


def test_a_command_topic_that_nobody_hears_ends_the_goal(bench):
    bench.start_both({"cmd_vel_topic": "nowhere"})
    bench.diagnosis("nothing listens to", "/nowhere")
    result = bench.execute(NEAR)
    assert result.error_name == "ROBOT_NOT_READY" and "/nowhere" in result.message


def test_a_mount_that_is_only_on_tf_is_found(bench):
    mounts = bench.listen(TFMessage, "mounts", latched())
    bench.start_simulator({}, "/tf_static:=mounts")
    bench.start_planner()
    publisher = bench.node.create_publisher(TFMessage, "/tf", 1)
    bench.node.create_timer(0.1, lambda: mounts and publisher.publish(mounts[0]))
    bench.diagnosis("ready")
    bench.assert_reaches(NEAR)


def test_with_tf_off_the_belief_is_amcls(bench):
    bench.start_both({"publish_tf": False, "problem.start": None})
    transforms = bench.listen(TFMessage, "/tf")
    poses = bench.listen(PoseWithCovarianceStamped, "planner_node/pose", 1)
    estimate = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    estimate.pose.pose = pose_message((START[0] + 0.5, *START[1:]))  # not where the scans put it
    estimate.pose.covariance[[0, 7, 35]] = 0.004
    latch(bench, "amcl_pose", estimate)
    bench.wait(lambda: poses and abs(poses[-1].pose.pose.position.x - START[0] - 0.5) < 0.02)
    bench.linger()
    assert poses[-1].pose.pose.position.x == pytest.approx(START[0] + 0.5, abs=0.02)
    assert {link.header.frame_id for one in transforms for link in one.transforms} == {"odom"}


def test_rviz_can_send_a_goal_and_is_shown_choices_and_hazards(bench):
    mask = room(1, 1, [(0, 0, 0.5, 0.5)], origin=(4.0, 1.0, 0.0))
    latch(bench, "keepout_filter_mask", grid_message(Header(frame_id="map"), mask))
    bench.start_both({"problem.keepout_from_topic": True})
    drawn = bench.listen(MarkerArray, "planner_node/markers", latched())
    shown = bench.listen(OccupancyGrid, "planner_node/map", latched())
    clicks = bench.node.create_publisher(PoseStamped, "goal_pose", 1)
    bench.wait(lambda: clicks.get_subscription_count() and drawn and shown)
    clicks.publish(target(NEAR))
    bench.wait(lambda: "execute: " in bench.planner.log.read_text())
    assert "SUCCEEDED" in bench.planner.log.read_text() and bench.distance_to(NEAR) < 0.35
    # RViz clears only the namespace that a DELETEALL names, unless it names none.
    assert {(one.markers[0].action, one.markers[0].ns) for one in drawn} == {(3, "")}
    markers = [marker for array in drawn for marker in array.markers if marker.points]
    kinds = {marker.ns for marker in markers} - {"obstacle"}  # a noisy return is one for a scan
    assert kinds == {"hazard", "goal", "chosen", "rejected"}
    assert all(marker.color.a > 0 and marker.scale.x > 0 for marker in markers)
    assert len({marker.color.r for marker in markers if marker.ns == "rejected"}) > 1
    hazard = next(marker for marker in markers if marker.ns == "hazard")
    assert all(4 < point.x < 4.5 and 1 < point.y < 1.5 for point in hazard.points)


def test_the_client_waits_for_goals_names_failures_and_cancels_when_interrupted(
    bench, capsys, monkeypatch
):
    bench.start_both()
    name = f"{bench.namespace}/planner_node"

    def interrupt(_):
        raise KeyboardInterrupt

    def signalled(message, make=BeliefSummary.__init__):
        BeliefSummary.__init__ = make
        signal.raise_signal(signal.SIGTERM)
        make(message)

    with PlannerClient(name) as client:
        assert client.plan(FAR).candidates
        with named_error("GOAL_OFF_MAP"):
            client.execute((99, 0))
        with pytest.raises(KeyboardInterrupt):
            client.execute(FAR, on_feedback=interrupt)
        bench.wait(lambda: "CANCELED" in bench.planner.log.read_text())
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(BeliefSummary, "__init__", signalled)  # which rclpy calls from C++
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            bench.callback(signal.signal, signal.SIGTERM, before)
            client.execute(FAR)
    bench.wait(lambda: bench.planner.log.read_text().count("execute: CANCELED") == 2)
    with PlannerClient("nobody", timeout=0.2) as client, named_error("NOT_ACTIVE", "nobody"):
        client.execute(NEAR)
    example = bench.folder / "example.py"
    example.write_text((ROOT / "examples/send_goals.py").read_text().replace("planner_node", name))
    runpy.run_path(str(example))
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == ["reached"] * 2
    bench.linger()
    assert bench.distance_to((1.5, 1.5)) <= 0.35


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/rviz/*.rviz")), ids=lambda one: one.stem)
def test_each_saved_view_shows_the_markers_in_the_maps_frame(path):
    view = read_yaml(path)["Visualization Manager"]
    topics = [display["Topic"]["Value"] for display in view["Displays"] if "Topic" in display]
    planner = read_yaml(ROOT / f"config/{path.stem}.yaml")["/**/planner_node"]["ros__parameters"]
    assert "planner_node/markers" in topics
    assert view["Global Options"]["Fixed Frame"] == planner.get("map_frame", "map")


def test_scans_as_the_stretchs_filter_leaves_them_get_the_robot_there(bench):
    bench.start_both({"scan_topic": "scan_filtered"})
    publisher = bench.node.create_publisher(LaserScan, "scan_filtered", 1)

    def blank(scan):
        ranges = np.array(scan.ranges)
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        ranges[(angles > -1.34) & (angles < -0.78)] = scan.range_max + 1
        scan.ranges = np.where(ranges < 0.3, math.nan, ranges).tolist()
        publisher.publish(scan)

    bench.node.create_subscription(LaserScan, "scan", blank, 1)
    bench.assert_reaches(NEAR)
