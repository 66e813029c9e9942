import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Vector3, WrenchStamped
from mock_controllers import GantryController
from mock_gantry import Gantry, description
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from support import ROOT, colours_in, run_cli
from trajectory_msgs.msg import JointTrajectory

from pomdp_planner_ros import Wrench
from pomdp_planner_ros.msg import ActionOutcome, MacroAction
from pomdp_planner_ros.nodes.inputs.readings import joints_of, outcome_of, wrench_of
from pomdp_planner_ros.robots.truck.planning.layout import draw_layout
from pomdp_planner_ros.robots.truck.planning.toy import TruckToy

NO_TARGET = {"point": (0.0, 0.0), "frame": ""}
BOX = [0.004, 0.004, 0.004]
TOY = {"task": "truck-toy", "solver": "lao-star", "problem.start": None, "use_sim_time": False}


def test_the_insertion_demo_follows_a_stored_policy_and_draws_the_run(cli, tmp_path):
    flags = ("--set", f"problem.uncertainty={BOX}")
    assert cli("solve", "insertion", *flags, "--out", tmp_path / "policy")[0] == 0
    status, report, _ = run_cli(
        "demo",
        "insertion",
        *flags,
        "--policy",
        tmp_path / "policy",
        "--speed",
        10,
        "--out",
        tmp_path,
    )
    assert (status, report["ros"], report["collisions"]) == (0, True, 0), report
    assert report["goal_error"] < 0.003 and (report["simulations"] == 0 or report["recoveries"])
    assert {(0, 114, 178), (204, 121, 167)} <= colours_in(report["picture"])


def test_the_unload_demo_sends_macro_actions_to_its_simulator(tmp_path):
    flags = ("--set", "problem.particles=6", "--simulations", 200, "--speed", 20, "--out", tmp_path)
    status, report, _ = run_cli("demo", "unload", *flags)
    boxes = len(draw_layout("mixed", 0).places)
    assert (status, report["ros"], report["unloaded"]) == (0, True, boxes), report
    assert len(report["actions"]) == report["decisions"] and "scoop" in report["actions"][-1]
    assert (230, 159, 0) in colours_in(report["picture"])


def test_the_arm_stops_for_a_cancel_a_force_and_a_dead_sensor(bench):
    truth = bench.listen(PoseStamped, "arm_simulator_node/true_pose", 1)
    moves = bench.listen(JointTrajectory, "joint_trajectory")
    simulator = bench.start("arm_simulator_node", {"uncertainty": BOX, "speed": 2})
    own = {"task": "insertion", "solver": "lazy-lao-star", "planning_time": 30}
    bench.start_planner(own | {"problem.uncertainty": BOX, "problem.start": None})
    assert bench.execute((1.0, 1.0)).error_name == "INVALID_GOAL"

    def under_way():
        moves.clear()
        handle = bench.send(**NO_TARGET)
        outcome = handle.get_result_async()
        bench.wait(lambda: len(moves) > 4 or outcome.done())
        return handle, outcome

    def ending(outcome):
        result = bench.answer(outcome).result
        bench.linger()
        sent, place = len(moves), truth[-1].pose.position
        bench.linger()
        assert len(moves) == sent and abs(truth[-1].pose.position.z - place.z) < 1e-5
        return result

    handle, outcome = under_way()
    handle.cancel_goal_async()
    assert ending(outcome).error_name == "CANCELED"
    push, shove = bench.node.create_publisher(WrenchStamped, "wrench", 10), WrenchStamped()
    shove.wrench.force.x = 80.0
    _, outcome = under_way()
    bench.wait(lambda: push.publish(shove) or outcome.done())
    assert ending(outcome).error_name == "FORCE_LIMIT"
    _, outcome = under_way()
    simulator.process.kill()
    assert ending(outcome).error_name == "SENSOR_TIMEOUT"


def test_a_gantry_with_a_late_sensor_inserts_and_backs_off_when_that_freezes(bench):
    node, frozen = bench.node, []
    joints = node.create_publisher(JointState, "joint_states", 10)
    wrenches = node.create_publisher(WrenchStamped, "wrench", 10)
    clock = node.create_publisher(Clock, "/clock", 1)

    def publish(reading):
        header = Header(stamp=Time(seconds=reading.seconds).to_msg())
        if isinstance(reading, Wrench):
            force = Vector3(**dict(zip("xyz", reading.force.tolist(), strict=True)))
            message = WrenchStamped(header=header)
            message.wrench.force = force
            wrenches.publish(message)
        else:
            joints.publish(
                JointState(header=header, name=reading.names, position=reading.positions)
            )
            clock.publish(Clock(clock=header.stamp))

    def freeze_in_contact(_, force):
        if frozen or arm.force > 1:
            frozen.append(force)
        return frozen[0] if frozen else force

    arm = Gantry(publish, (0.4, -0.5, 5.5), stamps="arrival", rate=50, joint_ticks=2)
    GantryController(bench, arm)
    own = {"urdf": description(), "tip_link": "tool", "uncertainty": [0.002] * 3, "start": None}
    problem = {f"problem.{key}": value for key, value in own.items()}
    action = {"trajectory_action": "gantry_controller/follow_joint_trajectory"}
    bench.start_planner({"task": "insertion", "solver": "lazy-lao-star", **problem, **action})
    node.create_timer(0.004, lambda: [arm.tick() for _ in range(2)])
    arm.tamper = freeze_in_contact
    result = bench.execute(**NO_TARGET)
    assert result.error_name == "SENSOR_TIMEOUT" and "force sensor is frozen" in result.message
    assert arm.peak > 1 and arm.force == 0
    arm.tamper = None
    result = bench.execute(**NO_TARGET)
    assert result.error_name == "SUCCEEDED", result.message
    assert arm.is_seated() and arm.peak < 30


def toy_robot(bench):
    commands = bench.listen(MacroAction, "macro_action")
    outcomes = bench.node.create_publisher(ActionOutcome, "outcome", 10)

    def answer(count, observation):
        bench.wait(lambda: len(commands) == count and outcomes.get_subscription_count())
        action, seen = commands[-1].actions, [float(observation)]
        outcomes.publish(ActionOutcome(action=action, observation=seen, terminal=observation < 0))

    return commands, answer


def test_the_node_runs_a_policy_file_and_waits_out_an_action_across_goals(bench):
    commands, answer = toy_robot(bench)
    bench.start_planner(TOY | {"policy": str(ROOT / "test/release/stored/truck-toy-policy.json")})
    assert not bench.set_parameter("solver", "pomcp").successful
    first = bench.send(**NO_TARGET)
    bench.wait(lambda: commands)
    second = bench.send(**NO_TARGET)
    preempted = bench.result(first)
    assert (preempted.error_name, preempted.simulations) == ("PREEMPTED", 0)
    bench.linger()
    for count, observation in enumerate((4, 2, -1), 1):
        answer(count, observation)
    assert bench.result(second).error_name == "SUCCEEDED"
    assert [one.labels[0] for one in commands] == ["pick-high", "pick-low", "scoop"]


def test_an_unusable_outcome_is_named_when_the_wait_ends(bench):
    _, answer = toy_robot(bench)
    bench.start_planner(TOY | {"action_timeout": 2})
    handle = bench.send(**NO_TARGET)
    answer(1, math.nan)
    result = bench.result(handle)
    assert result.error_name == "SENSOR_TIMEOUT" and "outcome" in result.message
    assert "NaN" in result.message


def test_messages_that_cannot_be_used_are_refused():
    wrench = WrenchStamped()
    wrench.wrench.torque.y = math.inf
    for read, words in (
        (lambda: wrench_of(wrench), "infinity"),
        (lambda: joints_of(JointState(name=["a", "b"], position=[0.0])), "for each name"),
        (lambda: joints_of(JointState(name=["a"], position=[np.nan])), "NaN"),
        (
            lambda: outcome_of(ActionOutcome(action=[0.5], observation=[1.0]), TruckToy()),
            "no action",
        ),
        (
            lambda: outcome_of(ActionOutcome(action=[3.0], observation=[1.0]), TruckToy()),
            "no action",
        ),
        (lambda: outcome_of(ActionOutcome(action=[1.0]), TruckToy()), "1 numbers"),
    ):
        with pytest.raises(ValueError, match=words):
            read()
