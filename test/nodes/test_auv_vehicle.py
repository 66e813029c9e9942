"""The shipped profiles, on vehicles that are not our simulator's."""

import math

import numpy as np
import pytest
from charts import chart_settings
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from mock_vehicle import ArduSub, PlainVehicle, ReckoningVehicle
from rcl_interfaces.srv import GetParameters
from rclpy.action import ActionClient
from support import ROOT
from tf2_msgs.msg import TFMessage

from pomdp_planner_ros.action import Surface
from pomdp_planner_ros.formats.parameter_files import read_parameters

POND = "\n".join(["......==.."] * 3)
NEAR, BEYOND_THE_LANE = (70.0, 30.0), (190.0, 30.0)
NO_ODOMETRY = {"problem.depth_from": "pressure", "problem.motion_from": "dvl"}
TALKATIVE_TASK = """
import time
from pomdp_planner_ros.robots.auv.task import AuvTask

class Talkative(AuvTask):
    def advisories(self):
        return [f"the tide turns in {time.monotonic():.3f} s"]

    def can_keep_budget(self, model):
        return model.orders.budget > 0.5
"""


def start(bench, profile, changes):
    problem = chart_settings(bench.folder, POND, list(NEAR))
    problem |= {"depth": 2.0, "fix_settling": 1.0, "particles": 2000}
    parameters = read_parameters(ROOT / f"config/vehicles/{profile}.yaml") | {"use_sim_time": True}
    parameters |= {f"problem.{name}": value for name, value in problem.items()}
    bench.planner = bench.start("planner_node", parameters | changes)
    bench.surfaces = ActionClient(bench.node, Surface, "planner_node/surface")
    bench.callback(bench.surfaces.destroy)
    bench.await_planner()
    bench.wait(bench.surfaces.server_is_ready)


def start_plain(bench, changes=None, **options):
    vehicle = PlainVehicle(bench, **options)
    start(bench, "generic", NO_ODOMETRY | (changes or {}))
    await_ready(bench)
    return vehicle


def await_ready(bench):
    bench.wait(lambda: bench.diagnostics[-1].status[0].message.startswith("ready"))


def dive(bench, vehicle, **fields):
    """Returns the goal and its outcome, once the vehicle is on its way under water."""
    handle = bench.send(BEYOND_THE_LANE, **fields)
    outcome = handle.get_result_async()
    bench.wait(lambda: outcome.done() or (vehicle.depth > 1.5 and vehicle.velocity[0] > 0.4))
    assert not outcome.done(), outcome.result().result.message
    return handle, outcome


def lose_lock_for_a_while(bench, vehicle):
    vehicle.has_lock = False
    bench.diagnosis("working on a goal", "bottom lock")
    assert bench.diagnostics[-1].status[0].level == DiagnosticStatus.WARN
    vehicle.has_lock = True


def surface(bench, **fields):
    return bench.answer(bench.surfaces.send_goal_async(Surface.Goal(**fields)))


def assert_ends(bench, outcome, name, *words):
    result = bench.answer(outcome).result
    assert result.error_name == name, result.message
    assert all(word in result.message for word in words), result.message


def solver_of(bench):
    request = GetParameters.Request(names=["solver"])
    return bench.call(GetParameters, "get_parameters", request).values[0].string_value


def test_a_dvl_and_a_pressure_sensor_do_without_odometry_and_a_gap_is_ridden_out(bench):
    links = bench.listen(TFMessage, "/tf")
    vehicle = start_plain(bench, {"tf_topic": "tf"})  # as when launched, but the vehicle shares /tf
    assert solver_of(bench) == "cc-pomcp"
    _, outcome = dive(bench, vehicle)
    vehicle.silent.add("imu/data")
    bench.linger(1.6)
    bench.wait(lambda: not vehicle.commands[-1].linear.x)
    vehicle.silent.clear()
    lose_lock_for_a_while(bench, vehicle)
    assert_ends(bench, outcome, "SUCCEEDED")
    assert math.dist(vehicle.place[:2], BEYOND_THE_LANE) < 15 and vehicle.depth < 0.3
    assert vehicle.deepest == pytest.approx(2.0, abs=0.5)
    links.clear()
    bench.wait(lambda: links)
    link = links[-1].transforms[0]
    assert (link.header.frame_id, link.child_frame_id) == ("map", "base_link")
    at = link.transform.translation
    assert math.dist((at.x, at.y), vehicle.place[:2]) < 5


def test_odometry_that_loses_lock_and_later_restarts_does_not_end_the_goal(bench):
    vehicle = ReckoningVehicle(bench)
    start(bench, "generic", {})
    await_ready(bench)
    _, outcome = dive(bench, vehicle)
    lose_lock_for_a_while(bench, vehicle)
    bench.wait(lambda: outcome.done() or (vehicle.place[0] > 80 and vehicle.depth > 1.5))
    vehicle.restart_odometry()
    assert_ends(bench, outcome, "SUCCEEDED")
    assert math.dist(vehicle.place[:2], BEYOND_THE_LANE) < 15 and vehicle.depth < 0.3
    assert bench.feedback[-1].feedback.belief.collapses == 0


def test_a_budget_that_cannot_be_kept_is_reported_before_each_dive(bench):
    # In such currents any plan risks over 10%, however many fixes have been heard so far.
    vehicle = start_plain(bench, {"problem.steady_current": 0.6})
    for budget in (0.02, 0.01):
        bench.feedback.clear()
        vehicle.is_snagged = True
        outcome = bench.send(BEYOND_THE_LANE, risk_budget=budget, time_limit=1.5).get_result_async()
        bench.wait(lambda: bench.feedback)
        assert bench.planner.log.read_text().count(f"which is over {budget:.2%}\n") >= 1
        assert not bench.feedback[0].feedback.costs.kept
        assert_ends(bench, outcome, "TIMED_OUT", "budget cannot be kept", f"{budget:.2%}")
    assert bench.planner.log.read_text().count("]: the risk budget cannot be kept") == 2


def test_a_cancel_a_bad_goal_the_time_limit_and_a_dead_imu_each_bring_it_up(bench):
    vehicle = start_plain(bench, dvl_type=TwistStamped)
    handle, outcome = dive(bench, vehicle)
    handle.cancel_goal_async()
    assert_ends(bench, outcome, "CANCELED", "left safe")
    assert vehicle.depth < 0.3

    _, outcome = dive(bench, vehicle)
    assert_ends(bench, bench.send((math.nan, 0.0)).get_result_async(), "INVALID_GOAL", "left safe")
    assert bench.answer(outcome).result.error_name == "PREEMPTED" and vehicle.depth < 0.3

    vehicle.deepest = 0.0
    late = bench.send(BEYOND_THE_LANE, time_limit=25.0).get_result_async()
    assert_ends(bench, late, "TIMED_OUT")
    assert vehicle.depth < 0.3 and vehicle.deepest > 1.5

    _, outcome = dive(bench, vehicle)
    vehicle.silent.add("imu/data")
    assert_ends(bench, outcome, "SENSOR_TIMEOUT", "imu/data for over 6 s", "left safe")
    assert vehicle.depth < 0.3


def test_a_surface_goal_ends_a_dive_and_leaves_the_lane_first(bench):
    vehicle = start_plain(bench, {"problem.on_abort": "hold"})
    _, outcome = dive(bench, vehicle)
    bench.wait(lambda: vehicle.place[0] > 130)
    assert_ends(bench, surface(bench, time_limit=-1.0).get_result_async(), "INVALID_GOAL")
    assert_ends(bench, outcome, "PREEMPTED")
    assert_ends(bench, surface(bench, time_limit=0.5).get_result_async(), "TIMED_OUT")
    assert vehicle.depth > 1.5
    assert_ends(bench, surface(bench).get_result_async(), "SUCCEEDED")
    assert vehicle.depth < 0.3 and not 120 < vehicle.place[0] < 160


def test_with_no_belief_and_no_imu_it_comes_up_when_told_to_anywhere(bench):
    vehicle = PlainVehicle(bench, place=(30.0, 30.0, -4.0))
    vehicle.silent.add("imu/data")
    start(bench, "generic", NO_ODOMETRY | {"dvl_topic": "imu/data"})
    bench.diagnosis("nothing usable on", "publishes", "with type sensor_msgs/msg/Imu")
    assert_ends(bench, surface(bench).get_result_async(), "NO_BELIEF", "lane")
    assert vehicle.depth == 4.0
    assert_ends(bench, surface(bench, anywhere=True).get_result_async(), "SUCCEEDED")
    assert vehicle.depth < 0.3


def test_a_new_goal_or_deactivation_ends_the_way_up(bench):
    vehicle = start_plain(bench)
    for stop, cause in (
        (lambda: surface(bench, time_limit=0.1), "a new goal"),
        (lambda: bench.transition("deactivate"), "deactivated"),
    ):
        handle, outcome = dive(bench, vehicle)
        vehicle.is_snagged = True
        handle.cancel_goal_async()
        bench.wait(lambda: vehicle.commands[-1].linear.z > 0.3)
        stop()
        assert_ends(bench, outcome, "CANCELED", cause)
        bench.twists = vehicle.commands
        bench.assert_stopped()
        vehicle.is_snagged = False


def test_advisories_are_diagnosed_logged_once_and_added_to_the_result(bench):
    (bench.folder / "talkative.py").write_text(TALKATIVE_TASK)
    vehicle = PlainVehicle(bench)
    task = {"task": f"{bench.folder}/talkative.py:Talkative", "cmd_vel_topic": "thrusters"}
    start(bench, "generic", NO_ODOMETRY | task | {"solver.eta": 0.3})
    bench.diagnosis("nothing listens to", "thrusters")
    bench.node.create_subscription(Twist, "thrusters", vehicle.hear, 1)
    bench.diagnosis("ready; the tide turns in")
    assert bench.diagnostics[-1].status[0].level == DiagnosticStatus.WARN
    assert_ends(bench, surface(bench).get_result_async(), "SUCCEEDED", "done; the tide")
    assert_ends(bench, bench.send((-50.0, 0.0)).get_result_async(), "GOAL_OFF_MAP", "; the tide")
    assert bench.planner.log.read_text().count("]: the tide turns") == 1

    assert solver_of(bench) == "rop-ras3"  # since cc-pomcp has no eta
    assert bench.set_parameter("solver.eta", None).successful and solver_of(bench) == "cc-pomcp"
    bench.wait(lambda: bench.plan(NEAR).error_name == "SUCCEEDED")  # once it has had a fix
    assert [bench.plan(NEAR, risk_budget=one).costs.kept for one in (0.4, 0.6)] == [False, True]
    assert bench.set_parameter("solver", "periodic").successful
    assert bench.set_parameter("planning_time", 0.1).successful and solver_of(bench) == "periodic"


def test_ardusub_is_flown_only_while_its_pilot_allows(bench):
    pytest.importorskip("mavros_msgs")
    vehicle, poses = ArduSub(bench), bench.listen(PoseWithCovarianceStamped, "planner_node/pose")
    vehicle.mode = "GUIDED"
    start(bench, "ardusub", {})
    bench.wait(lambda: poses)
    bench.diagnosis("disarmed")
    assert_ends(bench, bench.send(NEAR).get_result_async(), "ROBOT_NOT_READY", "disarmed")
    assert not vehicle.commands

    vehicle.is_armed = True
    await_ready(bench)
    assert_ends(bench, bench.send((50.0, 50.0)).get_result_async(), "SUCCEEDED", "done")
    assert math.dist(vehicle.place[:2], (50, 50)) < 15 and vehicle.depth < 0.4
    assert vehicle.deepest == pytest.approx(2.0, abs=0.5)
    bench.twists = vehicle.commands
    bench.hear_last_twist()
    assert not np.any(vehicle.wanted()[0]) and not vehicle.wanted()[1]

    _, outcome = dive(bench, vehicle)
    vehicle.mode = "POSHOLD"
    assert_ends(bench, outcome, "ROBOT_NOT_READY", "POSHOLD")
    bench.hear_last_twist()
    assert all(one.velocity.z < 0.3 for one in vehicle.commands[-10:]) and vehicle.depth > 1.5
    assert_ends(bench, surface(bench).get_result_async(), "ROBOT_NOT_READY", "POSHOLD")
    vehicle.mode = "GUIDED"
    await_ready(bench)
    assert_ends(bench, surface(bench).get_result_async(), "SUCCEEDED")
    assert vehicle.depth < 0.4
