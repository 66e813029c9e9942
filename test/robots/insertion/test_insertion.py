import itertools
import threading

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import Budget, ErrorCode, Joints, PlannerError, Rng, Wrench, make_planner
from pomdp_planner_ros.robots.insertion.planning.model import (
    ContactLocalization,
    ContactSettings,
    cells_of,
    position_of,
    states_of,
)
from pomdp_planner_ros.robots.insertion.planning.moves import MOVES
from pomdp_planner_ros.robots.insertion.planning.parts import PLUG, PLUG_LENGTH, socket_boxes
from pomdp_planner_ros.robots.insertion.settings import InsertionSettings
from pomdp_planner_ros.robots.insertion.simulation.world import (
    ArmSimulatorSettings,
    ArmWorld,
    is_seated,
)
from pomdp_planner_ros.robots.insertion.task import InsertionTask
from pomdp_planner_ros.tasks.mission import Mission
from pomdp_planner_ros.tasks.records import Wait

SMALL = (0.01, 0.01, 0.006)


def overlaps(cell):
    """By interval arithmetic, with no pybullet."""
    tip = position_of(np.asarray(cell))
    low, high = tip - (*PLUG, 0), tip + np.array([*PLUG, PLUG_LENGTH])
    return any(((low < box[:, 1]) & (box[:, 0] < high)).all() for box in np.array(socket_boxes()))


def walked(move, cell):
    for steps in range(move.steps):
        if move.press and not overlaps(cell + move.press):
            return cell, 3 * steps + 2
        if overlaps(cell + move.along):
            return cell, 3 * steps + 1
        cell = cell + move.along
    return cell, 3 * move.steps


def test_every_move_ends_where_exact_geometry_says():
    model, rng = ContactLocalization(ContactSettings()), np.random.default_rng(0)
    touching = [(0, 0, -3), (3, 2, 0), (17, 0, -5), (-17, 4, -2), (0, 14, -9), (5, -14, -1)]
    cells = np.array(
        [*touching, *(one for one in rng.integers(-20, 20, (12, 3)) if not overlaps(one))]
    )
    cells = cells[cells[:, 2] > -12]
    for action, move in enumerate(MOVES):
        outcomes = model.transitions(states_of(cells), action)
        ends, seen = zip(*(walked(move, cell) for cell in cells), strict=True)
        assert (cells_of(outcomes.next_states) == ends).all(), move.name
        assert outcomes.observations.tolist() == list(seen), move.name


def test_subsampling_saves_queries_at_nearly_the_same_cost():
    model = ContactLocalization(ContactSettings((0.016, 0.016, 0.012)))
    eager, lazy = (make_planner(one, model).solve() for one in ("rtdp-bel", "lazy-rtdp-bel"))
    assert len(model.initial_belief().states) == 8 * 8 * 6 and lazy.success_chance == 1
    assert lazy.expected_cost < 1.04 * eager.expected_cost
    assert lazy.model_queries < eager.model_queries


def world_for(task, seed=0, **simulator):
    settings = ArmSimulatorSettings(uncertainty=task.settings.uncertainty, **simulator)
    return ArmWorld(task.sense, settings, Rng(seed))


def mission_for(seed=0, settings=(), **simulator):
    task = InsertionTask(InsertionSettings(SMALL, **dict(settings)), Rng())
    world = world_for(task, seed, **simulator)
    return Mission(
        task, make_planner("lazy-lao-star", task.model), world, Budget(simulations=10**6)
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_drawn_socket_is_found_gently_whatever_the_sensors_bias(seed):
    mission = mission_for(seed, force_bias=40)
    assert mission.robot.score(mission.run())["success"]
    assert mission.robot.body.peak_force < 16


def test_a_socket_beyond_every_hypothesis_is_found_by_a_recovery():
    mission = mission_for(offset=(0.008, 0.0, -0.006))
    assert mission.robot.score(mission.run())["success"]
    assert mission.task.collapses >= 1


def test_with_no_socket_there_the_goal_fails_by_name_and_the_plug_comes_back():
    mission = mission_for(settings={"recoveries": 0}, offset=(0.2, 0.0, 0.0))
    start, result = mission.robot.body.plug, mission.run()
    assert result.code == ErrorCode.BELIEF_LOST and "is the socket where" in result.message
    assert mission.robot.body.plug == pytest.approx(start, abs=2e-4)


def test_a_last_hypothesis_that_is_wrong_is_not_taken_for_an_insertion():
    task = InsertionTask(InsertionSettings((0.002,) * 3, recoveries=0), Rng())
    # The socket's top is just where the pocket's floor should be.
    world = world_for(task, offset=(0.015, 0.0, -0.016))
    result = Mission(task, make_planner("lao-star", task.model), world, Budget(1.0)).run()
    assert result.code == ErrorCode.BELIEF_LOST and "did not go into" in result.message


def test_the_force_limit_aborts_and_takes_the_load_off():
    mission = mission_for(stiffness=100_000, offset=(0, 0, 0))
    result = mission.run()
    assert result.code == ErrorCode.FORCE_LIMIT and "problem.force_limit" in result.message
    assert not mission.robot.body.force.any()


def test_a_wrench_that_arrives_as_a_goal_begins_does_not_bring_back_an_old_overload():
    mission = mission_for()
    task, robot = mission.task, mission.robot
    for command in task.rest():
        robot.perform(command)
    task.sense(Wrench(np.array([80.0, 0, 0]), np.zeros(3), -1))
    task.begin(task.model)
    starting = task.rest()
    beginner = threading.Thread(target=next, args=[starting])

    class SlowToWeigh:
        def __sub__(self, tare):
            beginner.start()
            beginner.join(0.2)
            return np.zeros(3)

    task.sense(Wrench(SlowToWeigh(), np.zeros(3), -1))
    beginner.join()
    result = mission.run()
    assert result.code == ErrorCode.SUCCEEDED, result.message


def test_a_goal_cut_short_at_any_moment_is_followed_by_one_that_succeeds():
    mission = mission_for(offset=(0.001, -0.002, 0.0005))
    world, perform = mission.robot, mission.robot.perform
    for patience in (90, 151, 212, 263):
        commands = itertools.count()

        def impatient(command, commands=commands, patience=patience):
            perform(command)
            if next(commands) == patience:
                raise PlannerError(ErrorCode.CANCELED, "")

        world.perform = impatient
        mission.task.begin(mission.task.model)
        assert mission.run().code == ErrorCode.CANCELED
    world.perform = perform
    mission.task.begin(mission.task.model)
    assert mission.run().code == ErrorCode.SUCCEEDED and is_seated(world.body.plug)


@pytest.mark.parametrize("seed", range(3))
def test_a_goal_that_ends_before_its_tare_leaves_the_next_one_able_to_feel(seed):
    mission = mission_for(seed)
    mission.robot.perform(Wait(0.02))
    assert isinstance(next(mission.task.rest()), Wait)
    mission.task.begin(mission.task.model)
    assert mission.robot.score(mission.run())["success"]
    assert mission.task.collapses == 0 and mission.robot.body.peak_force < 16


@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        ({"command": lambda *_: None}, "NO_PROGRESS", "does not follow"),
        ({"readings": lambda: [Wrench(np.zeros(3), np.zeros(3), -1)]}, "SENSOR_TIMEOUT", "stamped"),
    ],
)
def test_an_arm_or_sensor_that_misbehaves_is_named(fault, code, words):
    mission = mission_for()
    vars(mission.robot.body).update(fault)
    result = mission.run()
    assert result.code.name == code and words in result.message


def test_a_noisy_sensor_or_other_joints_are_refused_before_anything_moves():
    assert "problem.contact_force" in mission_for(force_noise=1.0).run().message
    task = InsertionTask(InsertionSettings(SMALL), Rng())
    task.sense(Joints(("finger",), np.zeros(1)))
    with named_error("SENSOR_TIMEOUT", "lbr_iiwa_joint_1"):
        next(task.rest())
