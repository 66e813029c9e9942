import dataclasses
import math

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import Budget, Goal, Mission, Rng, load_map, make_planner, make_task
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.geometry.poses import compose
from pomdp_planner_ros.robots.mobile_base.docking.settings import BAY, BAY_MAP, DockingSettings
from pomdp_planner_ros.robots.mobile_base.docking.task import DockingTask
from pomdp_planner_ros.robots.mobile_base.planning.site import Site
from pomdp_planner_ros.robots.mobile_base.simulation.bay import BayWorld

START = (1.5, 1.5, 0.0)


def park(grid, truth=None, seed=0, **given):
    settings = DockingSettings(**{"start": START, "goal": BAY, **given})
    task = DockingTask(settings, Rng(seed), Site(grid, settings))
    world = BayWorld(task.sense, Site(truth or grid, settings), settings, settings.start, Rng(seed))
    planner = make_planner("advt", task.model_for(None), None, Rng(seed))
    result = Mission(task, planner, world, Budget(simulations=1000), 200).run()
    return result, world


@pytest.mark.parametrize("turn", [0.0, 0.6, math.pi / 2, -2.5])
def test_it_parks_in_a_bay_that_faces_any_way(turn):
    frame = (-3.0, 5.0, turn)
    grid = dataclasses.replace(load_map(BAY_MAP), origin=frame)
    result, world = park(grid, start=compose(frame, START), goal=compose(frame, BAY))
    assert world.score(result)["success"] and not world.collided


@pytest.mark.parametrize(
    "given",
    [
        {"footprint": 0.2, "goal": (2.275, 3.05, math.pi / 2)},
        {"footprint": (0.25, 0.25, 0.2), "goal": (2.275, 3.0, math.pi / 2), "max_speed": 0.5},
        {"allow_reversing": False},
    ],
    ids=["round", "long and fast", "forwards only"],
)
def test_it_parks_other_bases(given):
    result, world = park(load_map(BAY_MAP), **given)
    assert world.score(result)["success"] and not world.collided


def test_it_stops_short_of_a_box_that_is_not_on_the_map_and_says_so():
    grid = load_map(BAY_MAP)
    cells = np.zeros(grid.cells.shape, bool)
    row, column = grid.cell_at(2.275, 3.0)
    cells[row - 2 : row + 2, column - 2 : column + 2] = True
    result, world = park(grid, grid.with_blocked(cells))
    assert result.code.name == "NO_PROGRESS" and "obstacle" in result.message
    assert not world.collided


@pytest.mark.parametrize(
    "goal, name, cause",
    [
        (Goal(target=(2.275, 3.2, 0.0)), "INVALID_GOAL", "heading"),
        (Goal(target=(2.275, 3.2, 0.0), yaw=0.0), "GOAL_IN_OBSTACLE", "does not fit"),
        (Goal(target=(9.0, 9.0, 0.0), yaw=0.0), "GOAL_OFF_MAP", "off the map"),
        (Goal(via=((2.0, 2.0, 0.0),)), "INVALID_GOAL", "via"),
    ],
)
def test_a_bad_goal_is_named(goal, name, cause):
    with named_error(name, cause):
        make_task("docking", {"start": START}).model_for_goal(goal)


def test_a_far_goal_and_navigations_own_modes_are_refused():
    far = {"map": DEMO_MAP, "start": (1.5, 2, 0), "goal": (15, 9.5, 0)}
    with named_error("GOAL_UNREACHABLE", "navigate to within 4 m"):
        make_task("docking", far).model_for(None)
    with named_error("INVALID_SETTING", "mapless"):
        make_task("docking", {"mapless": True})


def test_it_claims_no_precision_that_its_belief_lacks():
    result, _ = park(load_map(BAY_MAP), goal_tolerance=0.02, goal_confidence=0.999)
    assert result.code.name == "NO_PROGRESS"
