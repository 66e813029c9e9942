import math
from pathlib import Path

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import Belief, Budget, Outcome, Rng, make_planner, save_policy
from pomdp_planner_ros.robots.truck.planning import bay
from pomdp_planner_ros.robots.truck.planning.heuristics import EMPTY, FALLEN
from pomdp_planner_ros.robots.truck.planning.layout import FALLEN_SIGHT, ROOF, draw_layout
from pomdp_planner_ros.robots.truck.planning.unloading import TruckSettings, TruckUnloading
from pomdp_planner_ros.robots.truck.simulation.world import TruckBody, TruckSimulatorSettings
from pomdp_planner_ros.robots.truck.task import UnloadTask
from pomdp_planner_ros.tasks.stored_policy import StoredPolicy

act = bay.ACTIONS.names.index
COLUMNS = draw_layout("columns", 0)
WALLS = ("regular", "ragged", "mixed")
# One side at a time and from the top, so that no pick lifts more than two boxes.
CAREFUL = [action for action, macro in enumerate(bay.MACROS) if len(macro.sides) == 1]
RELEASED_POLICY = Path(__file__).with_name("columns-policy.json")  # as the first release wrote it


def columns_task(particles):
    return UnloadTask(TruckSettings(particles=particles, load="columns"), Rng())


def wall(load, layout, particles=1):
    settings = TruckSettings(particles=particles, load=load, layout=layout)
    return TruckUnloading(settings, np.random.default_rng(layout))


def states_along(model, actions):
    states = [model.initial_belief().states]
    for action in actions:
        states.append(np.array(model.transitions(states[-1], action).next_states))
    return states


def after(names, mass, truck=None):
    boxes, truck = COLUMNS.places, truck or bay.Bay(COLUMNS)
    for name in names.split():
        steps = truck.steps(boxes, np.full(16, mass), act(name), np.random.default_rng(0))
        boxes = truck.boxes_after(steps)
    return boxes


@pytest.mark.parametrize(
    ("names", "mass", "heights"),
    [
        ("pick-high-left", 11, [6, 8]),
        ("pick-middle-right", 4, [8, 4]),
        ("pick-middle-right", 11, [8, 8]),
        ("pick-high-both pick-low-both scoop-both", 3, [0, 0]),
        ("pick-low-both " * 6, 11, [8, 8]),
    ],
)
def test_what_a_pick_lifts_depends_on_the_mass(names, mass, heights):
    boxes = after(names, mass)
    assert COLUMNS.heights_of(boxes).tolist() == heights and COLUMNS.sight_of(boxes) < FALLEN_SIGHT


def test_scooping_a_tall_stack_topples_it():
    assert COLUMNS.sight_of(after("scoop-left", 4)) == FALLEN_SIGHT


def test_a_rollout_does_not_depend_on_the_one_before():
    used = bay.Bay(COLUMNS)
    after("scoop-both", 11, used)
    assert after("pick-low-left", 4, used) == pytest.approx(after("pick-low-left", 4), abs=0.005)


def test_it_has_the_papers_actions_and_heuristics():
    model = columns_task(2).model
    start, fallen = model.initial_belief(), Belief.of([FALLEN])
    assert len(model.actions.names) == 12
    assert (model.heuristic(start), *model.other_heuristics(start)) == (3, 16, 24)
    assert {model.heuristic(fallen), *model.other_heuristics(fallen)} == {math.inf}


@pytest.mark.parametrize("load", WALLS)
def test_on_a_wall_each_inadmissible_heuristic_is_the_larger_somewhere(load):
    signs = set()
    for layout in range(3):
        model = wall(load, layout)
        for states in states_along(model, CAREFUL)[:-1]:
            boxes, tallest = model.other_heuristics(Belief.of(states))
            signs.add(np.sign(boxes - tallest))
    assert {-1, 1} <= signs


def test_on_a_wall_the_heuristics_disagree_about_which_pick_is_better():
    model, disagreements = wall("ragged", 0), 0
    for states in states_along(model, CAREFUL[:4]):
        ends = [model.transitions(states, action).next_states for action in range(9)]
        guesses = np.array([model.other_heuristics(Belief.of(end)) for end in ends if end != [1]])
        disagreements += ((guesses[:, None] - guesses).prod(axis=2) < 0).any()
    assert disagreements


@pytest.mark.parametrize("load", WALLS)
def test_a_careful_sequence_empties_any_wall(load):
    for layout in range(3):
        assert (states_along(wall(load, layout, 2), CAREFUL)[-1] == EMPTY).all()


def test_the_kinds_of_wall_differ_as_the_manual_says():
    for load, kinds in zip(WALLS, [(1, False, 2), (1, True, 2), (None, True, 4)], strict=True):
        layouts = [draw_layout(load, seed) for seed in range(20)]
        sizes, is_uneven, consignments = kinds
        assert all(
            len(np.unique(one.sizes, axis=0)) == (sizes or len(one.sizes)) for one in layouts
        )
        assert any(np.ptp(np.bincount(one.stacks)) for one in layouts) == is_uneven
        assert all(len(set(one.consignments)) == consignments for one in layouts)
        assert all(one.tops.max() <= ROOF and one.stacks[-1] == 3 for one in layouts)
        assert len({one.sizes.tobytes() for one in layouts}) == 20


@pytest.mark.parametrize("mass", [4.0, 13.0])
def test_stacks_that_the_model_moves_apart_end_as_those_of_the_whole_wall(mass, monkeypatch):
    count = len((layout := draw_layout("mixed", 1)).places)
    monkeypatch.setattr(type(layout), "draw_masses", lambda *_: np.full(count, mass))
    body = TruckBody(TruckSimulatorSettings(layout=1), Rng())
    actions = [
        *map(act, ["pick-high-both", "pick-middle-both", "pick-high-left", "pick-low-right"])
    ]
    model = wall("mixed", 1)
    for action, states in zip(actions, states_along(model, actions)[1:], strict=True):
        body.start(action)
        while body.is_busy:
            body.step()
        assert model.heights(states).tolist() == [layout.heights_of(body.boxes).tolist()]
    assert model.heights(states).sum() < count


def test_the_simulator_takes_one_mass_for_each_box():
    assert len(TruckBody(TruckSimulatorSettings(masses=[5] * 16), Rng()).boxes) == 16
    with named_error("INVALID_SETTING", "masses", "one for each box"):
        TruckBody(TruckSimulatorSettings(masses=[5] * 3, load="regular"), Rng())


def test_a_policy_of_the_release_runs_on_the_columns(cli):
    words = ("evaluate", "truck-unloading", "--solver", "pomhdp", "--policy", RELEASED_POLICY)
    brief = ("--simulations", 1, "--episodes", 1, "--jobs", 1)
    report = cli(*words, *brief)[1]
    assert (report["success_rate"], report["simulations_per_second"]) == (1, 0)
    refusal = cli(*words, *brief, "--set", "problem.load=ragged")[1]
    assert "other settings" in refusal["message"]


def test_a_policy_names_its_load(tmp_path):
    policy = make_planner("pomhdp", wall("ragged", 0)).solve(Budget(simulations=1)).policy
    save_policy(policy, path := tmp_path / "policy.json")
    implied = StoredPolicy(path).problem_settings("truck-unloading", {"particles": 5})
    assert implied == {"particles": 5, "load": "ragged"}


def test_a_policy_fits_one_layout():
    policy = make_planner("pomhdp", wall("ragged", 0)).solve(Budget(simulations=1)).policy
    with named_error("INVALID_FILE", "other settings"):
        make_planner("pomhdp", wall("ragged", 1)).follow(policy)


def test_pomhdp_empties_its_particles_trucks_long_before_it_converges():
    model = columns_task(4).model
    solution = make_planner("pomhdp", model, {}, Rng()).solve(Budget(simulations=450))
    assert not solution.converged and solution.success_chance == 1
    assert 7 <= solution.expected_cost <= 18


def told(task, name, observation, terminal=False):
    task.sense(Outcome(np.array([act(name)], float), np.array([observation], float), terminal))
    return task.is_done()


def test_particles_that_an_observation_rules_out_are_replaced_by_ones_that_fit():
    for observation, heights in ((11, [4, 8]), (15, [8, 8])):  # one of these no particle gives
        task = columns_task(1)
        assert not told(task, "pick-middle-left", observation)
        assert task.model.heights(task.belief().states[:, 0].astype(int)).tolist() == [heights]


def test_a_fallen_box_and_an_impossible_sight_end_the_run_by_name():
    with named_error("DEAD_END", "scoop-left"):
        told(columns_task(1), "scoop-left", 16, terminal=True)
    with named_error("BELIEF_LOST", "observation 1 after 'pick-high-left'"):
        told(columns_task(1), "pick-high-left", 1)


def test_a_small_belief_is_not_given_up_for_a_sight_that_is_merely_rare(monkeypatch):
    task = columns_task(1)
    own = int(task.belief().states[0, 0])
    seen = task.model.transitions(np.array([own]), act("pick-middle-left")).observations[0]
    loads, draw_load = iter([own] * 50), task.model.draw_load
    monkeypatch.setattr(task.model, "draw_load", lambda: next(loads, None) or draw_load())
    assert not told(task, "pick-middle-left", {11: 15, 15: 11}[seen])
