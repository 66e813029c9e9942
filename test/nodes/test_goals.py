import math

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from ros_bench import FAR, NEAR, START, is_zero
from sensor_msgs.msg import Imu, LaserScan
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros import ErrorCode
from pomdp_planner_ros.formats.ros_fields import pose_of
from pomdp_planner_ros.geometry.poses import compose
from pomdp_planner_ros.msg import ErrorCode as ErrorCodeMessage
from pomdp_planner_ros.nodes.conversions import pose_message
from pomdp_planner_ros.nodes.qos import latched


def test_error_codes_are_the_same_in_python_and_in_the_message():
    declared = {
        name: getattr(ErrorCodeMessage, name) for name in dir(ErrorCodeMessage) if name.isupper()
    }
    declared.pop("SLOT_TYPES")
    assert declared == {code.name: code.value for code in ErrorCode}


def test_a_goal_is_reached_with_feedback_a_pose_and_a_transform(bench):
    bench.start_both()
    poses = bench.listen(PoseWithCovarianceStamped, "planner_node/pose", 1)
    odometry, transforms = bench.listen(Odometry, "odom", 1), bench.listen(TFMessage, "/tf")
    result = bench.assert_reaches(NEAR)
    assert result.error_code == 1 and result.steps >= result.decisions >= len(bench.feedback) > 0
    feedback = bench.feedback[0].feedback
    assert feedback.belief.most_likely[:2] == pytest.approx(START[:2], abs=0.1)
    assert feedback.macro_action.labels and 0 <= feedback.risk <= 1
    truth = pose_of(bench.truth[-1].pose)
    assert pose_of(poses[-1].pose.pose) == pytest.approx(truth, abs=0.1)
    link = [m.transforms[0] for m in transforms if m.transforms[0].header.frame_id == "map"][-1]
    shift, turn = link.transform.translation, link.transform.rotation
    odom_in_map = (shift.x, shift.y, 2 * math.atan2(turn.z, turn.w))
    assert link.child_frame_id == "odom"
    assert compose(odom_in_map, pose_of(odometry[-1].pose.pose)) == pytest.approx(truth, abs=0.1)


def test_bad_goals_are_named_move_nothing_and_leave_the_node_ready(bench):
    bench.start_both({"problem.footprint": [0.06, 0.29, 0.45]})  # too wide for any door
    for point, fields, name in [
        ((3.0, 9.0), {}, "GOAL_IN_OBSTACLE"),
        ((99.0, 0.0), {}, "GOAL_OFF_MAP"),
        (FAR, {}, "GOAL_UNREACHABLE"),
        ((math.nan, 1.0), {}, "INVALID_GOAL"),
        ((0.0, 0.0), {"frame": ""}, "INVALID_GOAL"),
        (NEAR, {"frame": "odom"}, "INVALID_GOAL"),
        (NEAR, {"time_limit": math.nan}, "INVALID_GOAL"),
        (NEAR, {"risk_budget": 1.5}, "INVALID_GOAL"),
    ]:
        result = bench.execute(point, **fields)
        assert (result.error_name, result.error_code) == (name, ErrorCode[name]), result.message
    bench.linger()
    assert not bench.twists
    bench.assert_reaches(NEAR)


def test_plan_decides_and_moves_nothing(bench):
    bench.start_planner()
    result = bench.plan(FAR, simulations=400)
    assert (result.error_name, result.simulations) == ("SUCCEEDED", 400)
    assert sum(candidate.visits for candidate in result.candidates) == 400
    best = max(result.candidates, key=lambda candidate: candidate.probability)
    assert best.macro_action.actions == result.macro_action.actions
    assert bench.plan((3.0, 9.0)).error_name == "GOAL_IN_OBSTACLE"
    assert bench.plan(FAR, seconds=-1.0).error_name == "INVALID_GOAL"
    assert not bench.twists


def test_a_task_without_a_robot_plans_but_does_not_execute(bench):
    bench.start_planner({"task": "tiger", "solver": "pomcp", "problem.start": None})
    assert list(bench.plan(None, simulations=20_000).macro_action.labels) == ["listen"]
    assert "nothing listens to" in bench.execute((0.0, 0.0), frame="").message


def test_with_no_start_it_finds_itself(bench):
    bench.start_both({"problem.start": None})
    poses = bench.listen(PoseWithCovarianceStamped, "planner_node/pose", 1)
    bench.wait(lambda: poses)
    bench.assert_reaches(NEAR)


def test_with_no_start_and_no_search_it_waits_for_an_initial_pose(bench):
    bench.start_both({"problem.start": None, "problem.relocalize": False})
    assert bench.execute(NEAR).error_name == "NO_BELIEF"
    poses = bench.listen(PoseWithCovarianceStamped, "planner_node/pose", 1)
    publisher = bench.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
    guess = PoseWithCovarianceStamped()
    guess.header.frame_id, guess.pose.pose = "map", pose_message((1.7, 2.2, 0.1))
    guess.pose.covariance[[0, 7, 35]] = 0.25, 0.25, 0.068  # RViz's
    bench.wait(lambda: publisher.publish(guess) or bench.linger(0.3) or poses)
    bench.assert_reaches(NEAR)


@pytest.mark.parametrize(
    "key, bad, good, name",
    [
        ("solver", "rop-ras", "pomcp", "INVALID_SETTING"),
        ("solver.etaa", 1, None, "INVALID_SETTING"),
        ("planing_time", 1, None, "INVALID_SETTING"),
        ("problem.map", "nowhere.yaml", None, "INVALID_FILE"),
    ],
)
def test_a_bad_parameter_is_named_and_can_be_mended(bench, key, bad, good, name):
    bench.start_planner({key: bad})
    result = bench.execute(NEAR)
    assert result.error_name == name and (key in result.message or bad in result.message)
    assert result.message in bench.diagnostics[-1].status[0].message
    assert bench.set_parameter(key, good).successful
    bench.wait(lambda: bench.diagnostics[-1].status[0].level != b"\x02")
    assert bench.plan(NEAR).error_name == "SUCCEEDED"
    assert not bench.twists and "Traceback" not in bench.planner.log.read_text()


def test_solver_parameters_change_between_goals_and_bad_ones_are_refused(bench):
    bench.start_planner({"planning_time": 1})  # a whole number does for a float
    for key, value in [("solver", "nope"), ("solver.eta", -1), ("solver.x", 1), ("seed", 3)]:
        answer = bench.set_parameter(key, value)
        assert not answer.successful and key in answer.reason
    assert bench.set_parameter("solver.eta", 2).successful
    assert "solver.eta" in bench.set_parameter("solver", "pomcp").reason
    assert bench.set_parameter("solver.eta", None).successful
    assert bench.set_parameter("solver", "pomcp").successful
    assert bench.set_parameter("planning_simulations", 200).successful
    result = bench.plan(FAR)
    assert (len(result.candidates), result.simulations) == (55, 200)


def test_twists_can_be_stamped(bench):
    bench.start_simulator()
    bench.start_planner({"stamped_cmd_vel": True}, TwistStamped)
    assert bench.execute(FAR, time_limit=3.0).error_name == "TIMED_OUT"
    bench.hear_last_twist()
    assert not all(is_zero(message.twist) for message in bench.twists)
    assert is_zero(bench.twists[-1].twist) and bench.twists[-1].header.frame_id == "base_link"


def test_the_simulator_speaks_as_the_stretch_driver_does(bench):
    bench.start_both()
    scans, odometry = bench.listen(LaserScan, "scan"), bench.listen(Odometry, "odom")
    imu, static = (
        bench.listen(Imu, "imu_mobile_base"),
        bench.listen(TFMessage, "/tf_static", latched()),
    )
    bench.wait(lambda: scans and odometry and imu and static)
    assert (scans[0].header.frame_id, scans[0].range_max) == ("laser", 12.0)
    assert (odometry[0].header.frame_id, odometry[0].child_frame_id) == ("odom", "base_link")
    assert imu[0].header.frame_id == "imu_mobile_base"
    assert not odometry[0].pose.covariance.any() and not imu[0].orientation_covariance.any()
    laser = next(link for link in static[0].transforms if link.child_frame_id == "laser")
    assert abs(laser.transform.rotation.z) == pytest.approx(1.0)  # half a turn


def test_the_planner_listens_to_nothing_that_tells_the_true_state(bench):
    bench.start_planner()
    bench.plan(FAR)
    heard = bench.node.get_subscriber_names_and_types_by_node("planner_node", bench.namespace)
    names = {topic.rpartition("/")[2] for topic, _ in heard}
    assert names == {
        "scan",
        "odom",
        "imu",
        "initialpose",
        "goal_pose",
        "tf",
        "tf_static",
        "speed_limit",
        "costmap_filter_info",
        "keepout_costmap_filter_info",
        "speed_costmap_filter_info",
        "clock",
        "feedback",
        "status",
    }


def test_the_settings_in_force_are_logged_and_on_diagnostics(bench):
    bench.start_planner({"solver.epsilon": 0.25})
    assert bench.plan(NEAR).error_name == "SUCCEEDED"

    def reported():
        return {pair.key: pair.value for pair in bench.diagnostics[-1].status[0].values}

    bench.wait(lambda: bench.diagnostics and reported().get("solver") == "rop-ras3")
    own, suggested = reported()["solver settings"].split("; suggested by the problem: ")
    assert own == "epsilon=0.25" and "paired=true" in suggested
    assert f"rop-ras3 settings: {own}" in bench.planner.log.read_text()
