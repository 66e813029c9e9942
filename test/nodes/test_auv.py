import math
import time

import numpy as np
import pytest
from charts import DATUM, chart_settings
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from PIL import Image
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, NavSatFix
from support import run_cli
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros import Rng
from pomdp_planner_ros.formats.ros_fields import seconds_of
from pomdp_planner_ros.nodes.conversions import (
    quaternion_message,
    transform_message,
    yaw_quaternion,
)
from pomdp_planner_ros.nodes.inputs.readings import Readings
from pomdp_planner_ros.nodes.inputs.sensors import Sensors
from pomdp_planner_ros.nodes.settings import NodeSettings
from pomdp_planner_ros.robots.auv.settings import AuvSettings
from pomdp_planner_ros.robots.auv.task import AuvTask

NO_TARGET = {"point": (0.0, 0.0), "frame": ""}


def launch(bench, simulator=(), planner=()):
    chart = chart_settings(bench.folder)
    bench.truth = bench.listen(PoseStamped, "auv_simulator_node/true_pose", 1)
    bench.start(
        "auv_simulator_node", chart | {"speed": 25} | dict(simulator), "cmd_vel:=stretch/cmd_vel"
    )
    parameters = {f"problem.{name}": value for name, value in chart.items()}
    parameters |= {"task": "auv", "problem.start": None, "command_rate": 5}
    bench.start_planner(parameters | dict(planner))
    bench.wait(lambda: bench.diagnostics[-1].status[0].message == "ready")


def test_the_demo_surfaces_to_keep_a_tight_budget_and_draws_the_run(tmp_path):
    settings = chart_settings(tmp_path) | {"risk": 0.001, "datum": list(DATUM)}
    flags = [word for key, one in settings.items() for word in ("--set", f"problem.{key}={one}")]
    status, report, _ = run_cli("demo", "auv", *flags, "--simulations", 2000, "--out", tmp_path)
    assert (status, report["ros"], report["collisions"]) == (0, True, 0), report
    assert report["localizations"] >= 2  # with no limit on risk, it surfaces only at the goal
    with Image.open(report["picture"]) as picture:
        pixels = np.asarray(picture.convert("RGB"))[:-100]
    for colour in [(0, 114, 178), (204, 121, 167), (246, 213, 192)]:  # path, belief, lane
        assert (pixels == colour).all(axis=2).sum() > 200


def test_a_ned_simulator_behind_a_lying_bridge_is_steered_to_the_goal(bench):
    launch(bench, {"ned": True, "gps": "bridge", "outliers": 0.1})
    for risk in (-0.1, 1.5, math.nan):
        assert bench.execute(**NO_TARGET, risk_budget=risk).error_name == "INVALID_GOAL"
    plan = bench.plan((170.0, 30.0), risk_budget=0.05)
    assert list(plan.costs.budget) == [0.05] and plan.macro_action.labels == ["move"]
    assert not bench.twists
    links = bench.listen(TFMessage, "/tf")
    result = bench.execute(**NO_TARGET, risk_budget=0.03)
    assert result.error_name == "SUCCEEDED", result.message
    assert bench.distance_to((90, 170)) < 20 and bench.truth[-1].pose.position.z > -0.3
    costs = bench.feedback[0].feedback.costs
    assert list(costs.budget) == [0.03] and costs.kept and costs.expected[0] < 0.04
    assert bench.feedback[-1].feedback.belief.collapses == 0
    assert next(one.linear.z for one in bench.twists if one.linear.z) > 0  # down is positive
    q = links[-1].transforms[0].transform.rotation
    turn = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()
    assert turn == pytest.approx(np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), abs=0.15)
    bench.assert_stopped()


def test_with_no_fix_after_surfacing_the_goal_ends_there_by_name(bench):
    launch(bench, {"gps": "dead"}, {"solver": "periodic", "problem.fix_timeout": 10})
    assert bench.execute(**NO_TARGET, risk_budget=0.1).error_name == "INCOMPATIBLE_SOLVER"
    result = bench.execute(**NO_TARGET)
    assert result.error_name == "NO_FIX" and "reports no fix" in result.message
    bench.assert_stopped()
    assert bench.truth[-1].pose.position.z > -0.3
    assert bench.plan(None).error_name == "SUCCEEDED"  # the belief is whole


def test_a_fast_simulator_does_not_drift_away_before_its_planner_speaks(bench):
    started, truth = time.monotonic(), bench.listen(PoseStamped, "auv_simulator_node/true_pose", 1)
    bench.start("auv_simulator_node", chart_settings(bench.folder) | {"speed": 100})
    bench.wait(lambda: len(truth) >= 3)
    # A bound that a slow machine only makes easier.
    assert seconds_of(truth[-1].header.stamp) <= 1 + time.monotonic() - started


@pytest.mark.parametrize(("kind", "topic"), [(Odometry, "odom"), (Imu, "imu")])
def test_a_busy_node_steers_by_the_newest_reading(bench, kind, topic):
    settings = AuvSettings.from_mapping(chart_settings(bench.folder))
    task, sensed = AuvTask(settings, Rng()), []
    task.sense = sensed.append
    Sensors(bench.node, task, NodeSettings(axes="enu"))
    publisher = bench.node.create_publisher(kind, topic, 10)
    bench.wait(publisher.get_subscription_count)
    for yaw in (0.1, 0.2, 0.3):  # within one process, each is queued before `publish` returns
        message, turn = kind(), quaternion_message(yaw_quaternion(yaw))
        message.header.frame_id = "base_link"
        (message if kind is Imu else message.pose.pose).orientation = turn
        publisher.publish(message)
    bench.wait(lambda: sensed)
    assert (sensed[0].yaw if kind is Imu else sensed[0].pose[2]) == pytest.approx(0.3)


@pytest.mark.parametrize(("status", "is_valid"), [(-2, False), (-1, False), (0, True), (2, True)])
def test_a_fix_is_read_by_the_messages_rules(status, is_valid):
    message = NavSatFix(latitude=1.0, longitude=2.0, altitude=math.nan)
    message.status.status, message.position_covariance = status, np.diag([1.0, 4.0, 9.0]).ravel()
    fix = Readings(NodeSettings()).fix(message)
    assert (fix.is_valid, fix.covariance) == (is_valid, None)
    message.position_covariance_type = 2
    assert Readings(NodeSettings()).fix(message).covariance.tolist() == [[1, 0], [0, 4]]


@pytest.mark.parametrize(("axes", "yaw"), [("enu", 0.3), ("ned", math.pi / 2 - 0.3)])
def test_a_heading_is_the_bases_however_the_imu_is_mounted(axes, yaw):
    readings, mount = Readings(NodeSettings(axes=axes)), Rotation.from_euler("xz", [math.pi, 1.0])
    orientation = (Rotation.from_euler("z", 0.3) * mount).as_quat()
    message = Imu(orientation=quaternion_message(orientation))
    message.header.frame_id = "base_link"
    link = transform_message(message.header, "imu", (0, 0, 0), mount.as_quat())
    message.header = type(message.header)(frame_id="imu")
    with pytest.raises(ValueError, match="no transform"):
        readings.heading(message)
    readings.fixed_mounts.add([link])
    assert readings.heading(message).yaw == pytest.approx(yaw)
    message.orientation_covariance[0] = -1
    with pytest.raises(ValueError, match="no orientation"):
        readings.heading(message)
