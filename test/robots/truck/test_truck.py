import math

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import Belief, Budget, Outcome, Rng, make_planner
from pomdp_planner_ros.robots.truck.planning import bay
from pomdp_planner_ros.robots.truck.planning.heuristics import FALLEN
from pomdp_planner_ros.robots.truck.planning.unloading import TruckSettings
from pomdp_planner_ros.robots.truck.task import UnloadTask

act = bay.ACTIONS.names.index


def after(names, mass, truck=None):
    boxes, truck = bay.full_load(), truck or bay.Bay()
    for name in names.split():
        boxes = truck.run(boxes, np.full(16, mass), act(name), np.random.default_rng(0))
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
    assert bay.heights_of(boxes).tolist() == heights and bay.sight_of(boxes) < bay.FALLEN_SIGHT


def test_scooping_a_tall_stack_topples_it():
    assert bay.sight_of(after("scoop-left", 4)) == bay.FALLEN_SIGHT


def test_a_rollout_does_not_depend_on_the_one_before():
    used = bay.Bay()
    after("scoop-both", 11, used)
    assert after("pick-low-left", 4, used) == pytest.approx(after("pick-low-left", 4), abs=0.005)


def test_it_has_the_papers_actions_and_heuristics():
    model = UnloadTask(TruckSettings(particles=2), Rng()).model
    start, fallen = model.initial_belief(), Belief.of([FALLEN])
    assert len(model.actions.names) == 12
    assert (model.heuristic(start), *model.other_heuristics(start)) == (3, 16, 24)
    assert {model.heuristic(fallen), *model.other_heuristics(fallen)} == {math.inf}


def test_pomhdp_empties_its_particles_trucks_long_before_it_converges():
    model = UnloadTask(TruckSettings(particles=4), Rng()).model
    solution = make_planner("pomhdp", model, {}, Rng()).solve(Budget(simulations=450))
    assert not solution.converged and solution.success_chance == 1
    assert 7 <= solution.expected_cost <= 18


def told(task, name, observation, terminal=False):
    task.sense(Outcome(np.array([act(name)], float), np.array([observation], float), terminal))
    return task.is_done()


def test_particles_that_an_observation_rules_out_are_replaced_by_ones_that_fit():
    for observation, heights in ((11, [4, 8]), (15, [8, 8])):  # one of these no particle gives
        task = UnloadTask(TruckSettings(particles=1), Rng())
        assert not told(task, "pick-middle-left", observation)
        assert task.model.heights(task.belief().states[:, 0].astype(int)).tolist() == [heights]


def test_a_fallen_box_and_an_impossible_sight_end_the_run_by_name():
    with named_error("DEAD_END", "scoop-left"):
        told(UnloadTask(TruckSettings(particles=1), Rng()), "scoop-left", 16, terminal=True)
    with named_error("BELIEF_LOST", "observation 1 after 'pick-high-left'"):
        told(UnloadTask(TruckSettings(particles=1), Rng()), "pick-high-left", 1)


def test_a_small_belief_is_not_given_up_for_a_sight_that_is_merely_rare(monkeypatch):
    task = UnloadTask(TruckSettings(particles=1), Rng())
    own = int(task.belief().states[0, 0])
    seen = task.model.transitions(np.array([own]), act("pick-middle-left")).observations[0]
    loads, draw_load = iter([own] * 50), task.model.draw_load
    monkeypatch.setattr(task.model, "draw_load", lambda: next(loads, None) or draw_load())
    assert not told(task, "pick-middle-left", {11: 15, 15: 11}[seen])
