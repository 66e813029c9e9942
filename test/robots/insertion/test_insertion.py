"""The planner's model, and the task on the simulated arms."""

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import Budget, ErrorCode, Mission, Rng, make_planner, make_task
from pomdp_planner_ros.robots.insertion.planning.model import (
    ContactLocalization,
    ContactSettings,
    cells_of,
    position_of,
    states_of,
)
from pomdp_planner_ros.robots.insertion.planning.moves import MOVES
from pomdp_planner_ros.robots.insertion.simulation.body import ArmBody
from pomdp_planner_ros.robots.insertion.simulation.sensor import SimulatedSensor
from pomdp_planner_ros.robots.insertion.simulation.settings import ArmSimulatorSettings
from pomdp_planner_ros.tasks.catalog import Problem

TINY = {"uncertainty": (0.004, 0.004, 0.002)}
REAL_SENSOR = {"force_noise": 0.5, "sensor_latency": 0.075, "stamp_on_arrival": True}


def overlaps(cell):
    """For the default parts, in millimetres, with no pybullet."""
    x, y, z = 1000 * position_of(np.asarray(cell))
    is_over_pocket = abs(x) < 1 and abs(y) < 1
    return abs(x) < 25 + 8 and abs(y) < 21 + 6 and z < (-16 if is_over_pocket else 0)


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


def test_a_policy_is_tied_to_the_parts_that_it_was_made_for():
    policy = make_planner("lao-star", make_task("insertion", TINY).model).solve().policy
    make_planner("lao-star", make_task("insertion", TINY | {"clearance": 0.0009}).model).follow(
        policy
    )
    other = make_task("insertion", TINY | {"housing_size": [0.04]})
    with named_error("INVALID_FILE", "other settings"):
        make_planner("lao-star", other.model).follow(policy)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"plug_size": [0.01] * 3}, "problem.plug_size must hold two sides, or one diameter"),
        ({"housing_size": [0.02]}, "problem.housing_size must be at least [0.0248]"),
        ({"housing_size": [0.05, 0.012]}, "at least [0.02, 0.016]"),
        ({"obstacles": [0, 0, 0, 1, 1]}, "rows of 6"),
        ({"obstacles": [0, 0, 0, 1, 1, 0]}, "sides above 0"),
        ({"xacro_arguments": "ur_type=ur5e"}, "name:=value"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, words):
    with named_error("INVALID_SETTING", words):
        make_task("insertion", settings)


def episode(problem, simulator):
    scenario = Problem("insertion", TINY | problem).make_scenario(REAL_SENSOR | simulator)
    task, world = scenario.episode(Rng(), Rng(1))
    planner = make_planner("lazy-lao-star", task.model)
    result = Mission(task, planner, world, Budget(simulations=10**6)).run()
    return result, world.score(result)


@pytest.mark.parametrize(
    ("problem", "simulator"),
    [({}, {"servo_shortfall": 0.0002}), ({"urdf": "xarm6", "plug_size": [0.01]}, {})],
)
def test_both_simulated_arms_insert_with_a_real_sensor(problem, simulator):
    _, score = episode(problem, simulator)
    assert score["success"] and 4 < score["peak_force"] < 16


def test_a_simulated_groove_is_no_socket():
    given = {"socket": "groove-y", "offset": (0, 0.007, 0)}
    result, score = episode({"uncertainty": [0.002] * 3, "recoveries": 0}, given)
    assert result.code == ErrorCode.BELIEF_LOST and "no wall along y" in result.message
    assert not score["success"] and not score["false_success"]


@pytest.mark.parametrize("arm", ["kuka", "xarm6"])
def test_the_simulated_wrist_is_a_spring_and_the_plug_slides_with_friction(arm):
    given = {"arm": arm, "socket": "plate", "offset": (0, 0, 0), "friction": 0.4, **TINY}
    body = ArmBody(ArmSimulatorSettings(**given), Rng())
    chain = make_task("insertion", {"urdf": arm})._workspace.chain
    (flange, turn), height = chain.pose(body.angles), body.plug[2]
    for across in (0.0, 0.005):
        angles = chain.reach(body.angles, flange + turn @ (across, 0, height + 0.002), turn)
        body.command(chain.names, [1.0], [angles])
        for _ in range(45 if across else 60):
            body.step()
        assert body.plug[2] == pytest.approx(0, abs=1e-4)
        assert body.force == pytest.approx([-4 * bool(across), 0, -10], abs=0.6)


def test_the_simulated_sensor_is_late_drifts_spikes_and_freezes():
    faults = {"sensor_latency": 0.095, "spike_chance": 0.1, "force_drift": 0.5, "force_noise": 0}
    failure = {"sensor_failure": "frozen", "failure_time": 3, "force_bias": 0}
    settings = ArmSimulatorSettings(**faults, **failure)
    sensor, zero = SimulatedSensor(settings, np.random.default_rng(0)), np.zeros(3)
    sent = [sensor.wrenches(tick / 50, zero, zero) for tick in range(200)]
    assert not any(sent[:5]) and [one.seconds for one in sent[5]] == [0]
    loads = np.array([np.linalg.norm(one.force) for (one,) in sent[5:]])
    assert np.median(loads[95:106]) == pytest.approx(1, abs=0.1)
    assert 5 < (loads[:140] > 10).sum() < 25 and len(set(loads[145:])) == 1
