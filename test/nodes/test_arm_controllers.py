import json
import math

import numpy as np
import pytest
from scripted_arm import parameters, write_moves
from std_msgs.msg import String
from support import run_cli

from pomdp_planner_ros.nodes.arm_wiring import arm_wiring
from pomdp_planner_ros.nodes.qos import latched

pytest.importorskip("control_msgs")
from mock_controllers import StretchDriver, TrajectoryController, seconds

HOME = {"shoulder": 0.0, "elbow": 0.0, "wrist": 0.0}
THERE = {"shoulder": 0.3, "elbow": -0.2, "wrist": 0.1}
ACTION = {"trajectory_action": "arm_controller/follow_joint_trajectory"}
STRETCH = {
    "trajectory_action": "stretch_controller/follow_joint_trajectory",
    "joint_states_topic": "stretch/joint_states",
    "mode_topic": "mode",
    "mode_service": "switch_to_position_mode",
}


def send(bench, *moves):
    write_moves(bench.folder, *moves)
    return bench.send((0.0, 0.0), frame="")


def assert_ends(bench, handle, name, *words):
    result = bench.result(handle)
    assert result.error_name == name, result.message
    assert all(word in result.message for word in words), result.message
    assert "Traceback" not in bench.planner.log.read_text()


def under_way(bench, server, *moves):
    count, handle = len(server.goals), send(bench, *moves)
    bench.wait(lambda: len(server.goals) > count)
    return handle


def test_ros2_control_gets_each_move_as_a_goal_and_its_refusals_are_named(bench):
    arm = TrajectoryController(bench, HOME)
    bench.start_planner(parameters(bench.folder) | ACTION)
    missing = f"nothing serves the action {bench.namespace}/arm_controller/follow_joint_trajectory"
    bench.diagnosis(missing)
    assert_ends(bench, send(bench, (THERE, 0.1)), "ROBOT_NOT_READY", missing)
    arm.serve()
    bench.diagnosis("ready")

    assert_ends(bench, send(bench, *[(HOME, 0.02), (THERE, 0.02)] * 5), "SUCCEEDED")
    assert arm.positions == pytest.approx(THERE) and len(arm.goals) == 10
    assert arm.endings[-1] == "succeed" and not arm.topic_messages
    (point,) = arm.goals[-1].trajectory.points
    assert list(point.velocities) == [0] * 3 and seconds(point.time_from_start) == 0.02

    others = ({"shoulder": 0, "elbow": 0, "knee": 0}, 0.1)
    words = "are shoulder, elbow, wrist", "it has no knee", "leaves out wrist"
    assert_ends(bench, send(bench, others), "INVALID_SETTING", "rejected", *words)
    arm.is_active = False
    assert_ends(bench, send(bench, (HOME, 0.1)), "ROBOT_NOT_READY", "rejected", "elbow", "active")

    arm.is_active, arm.is_blocked, arm.goal_time = True, True, 0.3
    late = "-5 (GOAL_TOLERANCE_VIOLATED)", "goal_time_tolerance exceeding"
    assert_ends(bench, send(bench, (HOME, 0.05)), "NO_PROGRESS", *late)  # though the task is done
    arm.path_tolerance, count = 1e-4, len(arm.goals)
    off = "-4 (PATH_TOLERANCE_VIOLATED)", "Aborted due to path tolerance violation"
    assert_ends(bench, send(bench, (HOME, 60), (THERE, 1)), "NO_PROGRESS", *off)
    assert len(arm.goals) == count + 1

    arm.is_blocked, arm.path_tolerance = False, math.inf
    handle = under_way(bench, arm, (HOME, 0.01), (THERE, 300))
    bench.wait(lambda: len(arm.goals) == count + 3)
    arm.withdraw()
    assert_ends(bench, handle, "ROBOT_NOT_READY", "has gone during a move")


def test_however_a_goal_ends_the_controllers_goal_is_canceled(bench):
    arm = TrajectoryController(bench, HOME)
    arm.serve()
    bench.start_planner(parameters(bench.folder) | ACTION)

    def assert_canceled(handle, name):
        assert_ends(bench, handle, name)
        bench.wait(lambda: len(arm.endings) == len(arm.goals))
        assert arm.endings[-1] == "canceled" and arm.positions["shoulder"] < 0.29

    handle = under_way(bench, arm, (THERE, 300))
    handle.cancel_goal_async()
    assert_canceled(handle, "CANCELED")
    handle = under_way(bench, arm, (THERE, 300))
    assert bench.transition("deactivate")
    assert_canceled(handle, "NOT_ACTIVE")
    assert bench.transition("cleanup") and bench.transition("configure")
    assert bench.transition("activate")

    handle = under_way(bench, arm, (THERE, 300))
    arm.end("abort", *arm.replaced)  # as by another client's goal
    assert_ends(bench, handle, "ROBOT_NOT_READY", "-1 (INVALID_GOAL)", "preempted")

    handle = under_way(bench, arm, (THERE, 300))
    bench.planner.process.terminate()
    bench.wait(lambda: len(arm.endings) == len(arm.goals))
    assert arm.endings[-1] == "canceled"


def test_the_topic_checks_the_joint_list_and_split_states_are_joined_and_watched(bench):
    arm = TrajectoryController(bench, THERE)
    own = parameters(bench.folder) | {"sensor_timeout": 2.0}
    remap = "joint_trajectory:=arm_controller/joint_trajectory"
    bench.planner = bench.start("planner_node", own, remap)
    bench.await_planner()
    bench.diagnosis("ready")
    assert_ends(bench, send(bench, (THERE, 0.05), (THERE, 0.05)), "SUCCEEDED")
    seen = json.loads((bench.folder / "seen.json").read_text())
    assert seen == pytest.approx(list(THERE.values()))
    assert_ends(bench, send(bench, ({"elbow": 0}, 0.1)), "INVALID_SETTING", "shoulder, wrist")
    assert len(arm.topic_messages) == 2
    arm.unreported = ("elbow",)
    assert_ends(bench, send(bench, (HOME, 60)), "SENSOR_TIMEOUT", "no finite position of elbow")


def test_the_stretch_is_moved_by_its_drivers_rules(bench):
    stretch = StretchDriver(bench)
    stretch.mode = "trajectory"
    bench.start_planner(parameters(bench.folder) | STRETCH)
    tubes = dict(zip(stretch.TUBES, (0.01, 0.02, 0.03, 0.04), strict=True))
    moves = [(tubes, 0.02), ({"joint_arm_l3": 0.05}, 0.02), ({"joint_lift": 0.002}, 0.02)]
    assert_ends(bench, send(bench, *moves, ({"joint_lift": 1.1}, 0.02)), "SUCCEEDED")
    assert stretch.endings == ["succeed"] * 4 and np.diff(stretch.arrivals).min() >= 0.2
    extensions = [goal.trajectory.points[0].positions[0] for goal in stretch.goals[:2]]
    assert extensions == pytest.approx([0.1, 0.2])
    # In one piece, the whole mast would take this lift over 10 s.
    assert stretch.positions["joint_lift"] > 1.08
    assert not any(point.velocities for goal in stretch.goals for point in goal.trajectory.points)

    knee = ({"joint_lift": 1.0, "knee": 0}, 0.1)
    assert_ends(bench, send(bench, knee), "INVALID_SETTING", "-2", "knee", "only 1 valid")
    stretch.point_seconds = math.inf
    handle = under_way(bench, stretch, ({"wrist_extension": 1000}, 0.1))
    handle.cancel_goal_async()
    bench.wait(lambda: not stretch.is_moving and len(stretch.endings) == len(stretch.goals))
    assert_ends(bench, handle, "CANCELED")
    stretch.point_seconds = 2.0
    assert_ends(bench, send(bench, ({"wrist_extension": 1000}, 0.1)), "NO_PROGRESS", "-4", "Time")
    bench.wait(lambda: not stretch.is_moving)

    stretch.point_seconds = 10.0
    stretch.contact_height, stretch.positions["joint_lift"] = 0.3, 0.2
    assert_ends(bench, send(bench, ({"joint_lift": 0.6}, 0.1)), "FORCE_LIMIT", "100", "contact")
    stretch.mode, count = "runstopped", len(stretch.goals)
    bench.diagnosis("runstopped")
    assert_ends(bench, send(bench, ({"joint_lift": 0.2}, 0.1)), "ROBOT_NOT_READY", "runstopped")
    assert len(stretch.goals) == count


def test_the_description_comes_from_its_topic_late_and_anew(bench):
    given, arm = bench.folder / "given.urdf", TrajectoryController(bench, HOME)
    arm.serve()
    bench.start_planner(parameters(bench.folder) | ACTION | {"urdf_from_topic": True})
    words = f"no description has arrived on {bench.namespace}/robot_description", "problem.urdf"
    assert_ends(bench, send(bench), "ROBOT_NOT_READY", *words)
    topic = bench.node.create_publisher(String, "robot_description", latched())
    topic.publish(String(data="/etc/robot.urdf"))
    bench.diagnosis("INVALID_FILE", "holds no XML")
    for text in ('<robot name="first"/>', '<robot name="second"/>'):
        topic.publish(String(data=text))
        bench.wait(lambda text=text: given.exists() and given.read_text() == text)
        assert_ends(bench, send(bench, (THERE, 0.02)), "SUCCEEDED")
    assert bench.transition("deactivate") and bench.transition("cleanup")
    assert bench.set_parameter("problem.urdf", "own.urdf").successful
    assert bench.transition("configure") and given.read_text() == "own.urdf"


def test_the_demo_moves_the_simulated_stretch_over_its_action(tmp_path):
    flags = "--set", "problem.robot=stretch", "--simulations", 100, "--out", tmp_path
    status, report, _ = run_cli("demo", "arm", *flags)
    assert (status, report["ros"], report["collisions"]) == (0, True, 0), report
    assert report["goal_error"] <= 0.06


def wiring(**changes):
    usual = {"task": "insertion", "profile": "ros2_control", "interface": "action"}
    return arm_wiring(usual | {"controller": "/arm", "force_sensor": ""} | changes)


def test_launch_arguments_name_the_controller_and_the_force_sensor():
    action = {"task": "insertion", "trajectory_action": "/arm/follow_joint_trajectory"}
    assert wiring(force_sensor="fts/") == (action, [("wrench", "fts/wrench")])
    remap = ("joint_trajectory", "/arm/joint_trajectory")
    assert wiring(interface="topic") == ({"task": "insertion"}, [remap])
    assert wiring(profile="stretch", controller="") == ({"task": "insertion"}, [])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"task": ""}, "task:= is needed"),
        ({"controller": ""}, "controller:= is needed"),
        ({"interface": "service"}, "action or topic"),
        ({"profile": "stretch"}, "is stretch_controller"),
        ({"profile": "stretch", "interface": "topic"}, "no trajectory topic"),
    ],
)
def test_a_bad_launch_argument_is_named(changes, words):
    with pytest.raises(ValueError, match=words):
        wiring(**changes)
