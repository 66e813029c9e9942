"""The task on a mock that shares nothing with it: each fault of a sensor, an arm or a socket."""

import itertools

import numpy as np
import pytest
from mock_gantry import Gantry, description
from support import named_error

from pomdp_planner_ros import (
    Budget,
    ErrorCode,
    Goal,
    Joints,
    Mission,
    PlannerError,
    make_planner,
    make_task,
)

BOX = (0.004, 0.004, 0.004)  # the top is 4 to 8 mm below the plug
KNOWN = {"uncertainty": [0.002] * 3, "recoveries": 0}  # one hypothesis, with the top 5 mm below
LIMIT = 30
_planners = {}  # planning takes longer than a run, and depends on no fault


def mission_for(settings=(), start=(-1.6, 0.7, 6.3), **faults):
    own = {"urdf": description(), "tip_link": "tool", "uncertainty": BOX, **dict(settings)}
    task = make_task("insertion", own)
    key = tuple(task.model.identity())
    planner = _planners[key] = _planners.get(key) or make_planner("lazy-lao-star", task.model)
    task.begin(planner.model)
    return Mission(task, planner, Gantry(task.sense, start, **faults), Budget(simulations=10**6))


def inserted(*arguments, **faults):
    mission = mission_for(*arguments, **faults)
    result, arm = mission.run(), mission.robot
    assert result.succeeded, result.message
    assert arm.is_seated() and arm.peak < LIMIT and arm.force < 1
    return mission


def failed(code, words, *arguments, **faults):
    mission = mission_for(*arguments, **faults)
    result, arm = mission.run(), mission.robot
    assert result.code.name == code and words in result.message, result.message
    assert arm.peak < LIMIT and arm.force == 0
    return arm


def once_pressed(spoil):
    """From the first real contact on, `spoil` is given the last good force and the new one."""
    good = []

    def tamper(arm, force):
        if arm.peak < 1 or not good:
            good[:] = [force]
            return force
        return spoil(good[0], force)

    return tamper


@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"stamps": "arrival"},
        {"stamps": "arrival", "latency": 0.6},
        {"stamps": "none", "rate": 20, "joint_ticks": 5},
        {"noise": 2, "offset": 60},
        {"smoothing": 0.05, "tamper": lambda _, force: np.round(4 * force) / 4},
        {"spike": 40, "spike_chance": 0.02},
        {"tamper": lambda arm, force: force + 40 * (arm.seconds % 2 < 0.035)},
        {"tamper": lambda arm, force: force * (arm.seconds % 2 > 0.4)},
        {"tamper": lambda arm, force: force + 3 * (arm.seconds // 12)},
        {"drift": 0.1},
        {"gradient": 0.04},
        {"shortfall": 0.2},
        {"sag": 0.3, "servo_delay": 0.1, "encoder_noise": 0.02},
    ],
    ids=lambda faults: "-".join(faults),
)
def test_it_inserts_at_the_first_attempt_in_spite_of(faults):
    assert inserted(**faults).task.collapses == 0


@pytest.mark.parametrize(
    "faults",
    [
        {"stiffness": (20,) * 3},
        {"stiffness": (50,) * 3, "latency": 0.3},
        {"stiffness": (40, 40, 3)},
        {"stiffness": (50,) * 3, "stalls": True},
    ],
)
def test_steps_suit_the_stiffness(faults):
    inserted(KNOWN, (0.4, -0.5, 5.5), stamps="arrival", **faults)


@pytest.mark.parametrize(
    ("settings", "parts"),
    [
        ({"pocket_depth": 0.01, "clearance": 0.0003}, {"depth": 10, "spare": 0.3}),
        (
            {"plug_size": [0.009], "housing_size": [0.025], "clearance": 0.0005},
            {"plug": (9,), "housing": (25,), "spare": 0.5},
        ),
    ],
)
def test_the_parts_are_settings(settings, parts):
    inserted(settings, **parts)


def test_a_plug_that_a_chamfer_leads_in_ends_in_the_middle_with_no_load():
    arm = inserted(KNOWN, (1.6, -0.3, 5), chamfer=1).robot
    assert np.abs(arm.tip[:2]).max() < 0.2


@pytest.mark.parametrize(
    ("words", "truth"),
    [
        ("no wall along y", {"open_along": (1,), "start": (0, 7, 5)}),
        ("no top round the mouth", {"open_along": (0,), "start": (7, 0, 5)}),
        ("no wall along x", {"spare": 5.5, "start": (2, 0, 5)}),
        ("mm to each wall along x", {"spare": 1.7}),
        ("it stopped 14.", {"depth": 14.5}),
        ("no floor", {"depth": 22}),
        ("did not go into", {"housing": (900, 900), "depth": 0}),
        ("did not go into", {"housing": (900, 900), "depth": 0, "latency": 0.5}),
    ],
)
def test_what_is_not_the_socket_is_no_success(words, truth):
    failed("BELIEF_LOST", words, KNOWN, **{"start": (0, 0, 5), "stamps": "arrival", **truth})


@pytest.mark.parametrize(("recoveries", "lowest_top"), [(0, 8), (1, 14)])
def test_with_no_socket_the_plug_stays_in_the_box_and_comes_back(recoveries, lowest_top):
    arm = failed("BELIEF_LOST", "is the socket where", {"recoveries": recoveries}, housing=())
    assert lowest_top < arm.start[2] - arm.lowest < lowest_top + 4
    assert arm.tip[2] > arm.start[2] - 0.1


def test_a_socket_beyond_every_hypothesis_is_found_by_a_recovery():
    assert inserted({"recoveries": 1}, (-4, 2, 13)).task.collapses == 1


@pytest.mark.parametrize(
    ("words", "spoil"),
    [
        ("force sensor is frozen: x, y, z", lambda good, _: good),
        ("force sensor is frozen: y", lambda good, new: np.array([new[0], good[1], new[2]])),
        ("force sensor is frozen, and sends only zeros", lambda *_: np.zeros(3)),
        ("force sensor has sent no usable wrench", lambda *_: None),
        ("force sensor has sent no usable wrench", lambda *_: np.full(3, np.nan)),
    ],
)
def test_a_sensor_that_fails_in_contact_is_named_and_the_plug_backs_off(words, spoil):
    failed("SENSOR_TIMEOUT", words, stiffness=(50,) * 3, tamper=once_pressed(spoil))


def test_a_sensor_may_freeze_at_any_moment():
    def frozen_from(moment):
        return lambda arm, force: force if arm.seconds < moment else np.ones(3)

    whole = inserted(KNOWN, (0.4, -0.5, 5.5)).robot.seconds
    for moment in np.linspace(0, whole - 0.6, 9):
        failed("SENSOR_TIMEOUT", "frozen", KNOWN, (0.4, -0.5, 5.5), tamper=frozen_from(moment))


def test_a_noiseless_simulator_takes_the_setting_that_the_error_names():
    exact = {"noise": 0, "offset": 0, "drift": 0, "gradient": 0, "spike_chance": 0, "latency": 0}
    assert not failed("SENSOR_TIMEOUT", "problem.noiseless_sensor", **exact).moves
    inserted({"noiseless_sensor": True}, **exact)


def test_a_sensor_that_is_too_noisy_or_too_late_is_refused():
    assert not failed("INVALID_SETTING", "raise problem.force_limit to", noise=9).moves

    def lag_ever_more(arm):
        arm.latency = min(arm.seconds / 2, 2.6)

    failed("SENSOR_TIMEOUT", "s late", stamps="arrival", meddle=lag_ever_more)


def test_a_force_over_the_limit_aborts_and_takes_the_load_off():
    mission = mission_for(stiffness=(2000,) * 3)
    result = mission.run()
    assert result.code == ErrorCode.FORCE_LIMIT and "problem.force_limit" in result.message
    assert mission.robot.peak > LIMIT and mission.robot.force == 0


@pytest.mark.parametrize("depth", [0, 10])
def test_joint_states_that_freeze_in_contact_do_not_drive_the_plug_on(depth):
    def freeze(arm):
        arm.joints_frozen |= arm.force > 1 and arm.tip[2] <= 0.01 - depth

    faults = {"stiffness": (50,) * 3, "meddle": freeze}
    failed("NO_PROGRESS", "does not follow", KNOWN, (0.4, -0.5, 5.5), **faults)


def test_an_arm_that_does_not_move_or_has_other_joints_is_named():
    failed("NO_PROGRESS", "does not follow", servo_delay=1e6)
    mission = mission_for()
    mission.robot.sense = lambda _: mission.task.sense(Joints(("finger",), np.zeros(1)))
    result = mission.run()
    assert result.code == ErrorCode.SENSOR_TIMEOUT and "reach, side, lift" in result.message


@pytest.mark.parametrize("code", [ErrorCode.CANCELED, ErrorCode.PREEMPTED])
def test_a_goal_cut_short_in_contact_is_followed_by_one_that_succeeds(code):
    mission = mission_for(KNOWN, (0.4, -0.5, 5.5))
    arm, perform = mission.robot, mission.robot.perform
    for patience in (1, 70, 130):
        pressed = itertools.count(1)

        def impatient(command, pressed=pressed, patience=patience):
            perform(command)
            if arm.force > 1 and next(pressed) == patience:
                raise PlannerError(code, "")

        arm.perform = impatient
        assert mission.run().code == code
        assert (arm.force == 0) == (code == ErrorCode.CANCELED)
        mission.task.begin(mission.task.model)
    arm.perform = perform
    assert mission.run().succeeded and arm.is_seated() and arm.peak < LIMIT


def test_a_cancel_in_the_last_action_ends_it_and_takes_the_load_off():
    mission = mission_for(KNOWN, (0.4, -0.5, 5.5))
    arm, perform = mission.robot, mission.robot.perform

    def cancelling(command):
        perform(command)
        if arm.force > 1:
            mission.cancel()

    arm.perform = cancelling
    assert mission.run().code == ErrorCode.CANCELED
    assert arm.force == 0 and not arm.is_seated()


def test_a_redirected_mission_begins_again_from_the_start():
    mission = mission_for()
    mission.on_decision = lambda *_: mission.result.decisions == 1 and mission.redirect(Goal())
    assert mission.run().succeeded and mission.robot.is_seated() and mission.task.collapses == 0


def test_steps_keep_to_the_speeds_of_the_description():
    arm = inserted(KNOWN | {"urdf": description(speed=0.004)}, (0.4, -0.5, 5.5)).robot
    assert 1 < max(length / seconds for length, seconds in arm.moves) <= 4


def test_the_arm_stops_short_of_the_housing_and_of_an_obstacle():
    arm = failed("COLLISION", "'tool' touches where the housing", KNOWN | {"plug_length": 0.01})
    assert arm.tip[2] > -10
    beam = [0.03, 0, 0, 0.014, 0.2, 0.2]  # 3 mm ahead of the carriage
    arm = failed("COLLISION", "'d' touches obstacle 0", {"obstacles": beam})
    assert 2 < arm.start[2] - arm.lowest <= 3


def test_a_plug_in_the_description_may_touch_the_housing_but_no_obstacle():
    plug = """<link name="plug"><collision><origin xyz="0 0 0.07"/><geometry>
    <box size="0.016 0.012 0.14"/></geometry></collision></link>
    <joint name="grip" type="fixed"><parent link="tool"/><child link="plug"/></joint></robot>"""
    own = KNOWN | {"urdf": description().replace("</robot>", plug)}
    inserted(own, (0, 0, 5))
    failed("COLLISION", "'plug' touches obstacle 0", own | {"obstacles": [0.252, 0, 0, 0.02, 1, 1]})


def test_links_that_would_touch_stop_the_arm_unless_the_srdf_allows_it():
    post = '<origin xyz="0.033 0 0"/><geometry><box size="0.02 0.02 0.02"/></geometry>'
    urdf = description().replace('"a"/><link', f'"a"><collision>{post}</collision></link><link')
    srdf = '<robot name="gantry"><disable_collisions link1="{}" link2="d"/></robot>'
    failed("COLLISION", "touches link", KNOWN | {"urdf": urdf, "srdf": srdf.format("tool")})
    inserted(KNOWN | {"urdf": urdf, "srdf": srdf.format("a")}, (0, 0, 5))


def test_a_description_may_be_xacro_and_may_lack_shapes_or_meshes():
    xacro = description(speed="$(arg speed)").replace(
        "<robot", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
    )
    slow = {"urdf": xacro, "xacro_arguments": "speed:=0.25"}
    assert mission_for(slow).task._workspace.chain.speeds.tolist() == [0.25] * 3
    bare = description().replace("collision>", "visual>")
    assert "not checked for collisions" in mission_for({"urdf": bare}).task.advisories()[0]
    lost = description().replace('<box size="0.04 0.04 0.04"/>', '<mesh filename="lost.stl"/>')
    with named_error("INVALID_FILE", "lost.stl", "problem.check_collisions"):
        mission_for({"urdf": lost, "obstacles": [1, 1, 1, 0.1, 0.1, 0.1]})
    assert "lost.stl" in inserted(KNOWN | {"urdf": lost}, (0, 0, 5)).task.advisories()[0]
    assert not mission_for({"urdf": lost, "check_collisions": False}).task.advisories()
