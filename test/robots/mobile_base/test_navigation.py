import dataclasses
import math

import numpy as np
import pytest
from support import SHARED_MAPS, named_error, room, shared_map

from pomdp_planner_ros import (
    TO_ANY_PLACE,
    TO_GOAL,
    Budget,
    KeepOut,
    Map,
    Odometry,
    PoseEstimate,
    PoseGuess,
    Rng,
    Scan,
    Twist,
    make_planner,
)
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.geometry.poses import compose
from pomdp_planner_ros.robots.mobile_base.planning.site import Site
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings
from pomdp_planner_ros.robots.mobile_base.simulation.kinematic_base import KinematicBase
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask
from pomdp_planner_ros.sampling.sampler import Sampler
from pomdp_planner_ros.tasks.mission import Mission

TWO_ROOMS = room(6, 4, [(3, 0, 3.15, 4)], [(3, 2.6, 3.15, 3.3)])
# Three identical rooms off one corridor.
OFFICES = room(
    16,
    6,
    [(0, 4, 16, 4.2), *((x, 0, x + 0.2, 4) for x in (0, 4, 8, 12))],
    [(x + 2.5, 3.9, x + 3.4, 4.3) for x in (0, 4, 8, 12)],
)


def make_task(grid, seed=0, **settings):
    chosen = NavigationSettings(**settings)
    return NavigationTask(chosen, Rng(seed, 1), Site(grid, chosen))


def base_for(task, start):
    return KinematicBase(task.sense, task.site, task.settings, start, Rng(0))


def drive(task, base, solver="rop-ras3", seed=0):
    task.begin(task.model_for(None))
    planner = make_planner(solver, task.model, None, Rng(seed, 2))
    return Mission(task, planner, base, Budget(simulations=600), 800).run()


@pytest.mark.parametrize("solver", ["rop-ras3", "most-likely-state", "reference-policy", "pomcp"])
def test_every_solver_gets_through_a_doorway(solver):
    task = make_task(TWO_ROOMS, start=(1, 1, 0), goal=(5, 1))
    base = base_for(task, (1.1, 0.9, 0.1))
    assert drive(task, base, solver).code.name == "SUCCEEDED"
    assert base.goal_error() <= 0.3


@pytest.mark.parametrize("yaw", [math.pi, -2.0])
def test_a_rotated_origin_changes_nothing(yaw):
    grid = dataclasses.replace(TWO_ROOMS, origin=(7.0, -3.0, yaw))
    start, goal = compose(grid.origin, (1, 1, 0)), compose(grid.origin, (5, 1, 0))[:2]
    task = make_task(grid, start=start, goal=goal)
    base = base_for(task, start)
    assert base.score(drive(task, base))["success"]


def test_it_backs_out_of_a_dead_end_too_narrow_to_turn_in():
    grid = room(5, 3, [(3, 0, 5, 3)], [(3, 1.2, 4.5, 1.8)])
    task = make_task(grid, start=(4.2, 1.5, 0), start_spread=(0.02, 0.02), goal=(1, 1.5))
    base = base_for(task, (4.2, 1.5, 0.0))
    assert base.score(drive(task, base))["success"]


@pytest.mark.parametrize("true_x", [2.0, 6.0, 10.0])
def test_lookalike_starts_are_told_apart_on_the_way(true_x):
    task = make_task(OFFICES, start=[(2, 2, 0), (6, 2, 0), (10, 2, 0)], goal=(10, 2))
    base = base_for(task, (true_x, 2.0, 0.0))
    assert np.ptp(task.belief().thinned(50)[:, 0]) > 7
    result = drive(task, base)
    # Even the robot that starts on the goal has to go and look before it can be confident.
    assert base.score(result)["success"] and result.steps > 10


def test_standing_still_does_not_wear_the_belief_down():
    task = make_task(OFFICES, start=[(2, 2, 0), (6, 2, 0)])
    base = base_for(task, (2.0, 2.0, 0.0))
    before = task.belief()
    for _ in range(20):
        base.perform(Twist(0.0, 0.0, 0.5))
    assert np.array_equal(task.belief().weights, before.weights)


def test_two_modes_outlast_a_long_drive_between_lookalike_walls():
    task = make_task(OFFICES, start=[(2, 2, 0), (6, 2, 0)], lidar_range=2.5)
    base = base_for(task, (2.0, 2.0, 0.0))
    for _ in range(60):
        base.perform(Twist(0.05, 0.8, 0.5))
    belief = task.belief()
    assert 0.2 < belief.weights[belief.states[:, 0] < 4].sum() < 0.8


@pytest.mark.parametrize("top, name", [(2, "SUCCEEDED"), (3, "NO_PROGRESS")])
def test_an_obstacle_that_is_not_on_the_map_is_gone_round_or_waited_for(top, name):
    task = make_task(room(8, 3), start=(1, 1.5, 0), goal=(7, 1.5))
    base = base_for(task, (1.0, 1.5, 0.0))
    base.site = Site(room(8, 3, [(4, 3 - top, 4.3, top)]), task.settings)
    result = drive(task, base)
    assert (result.code.name, base.collided) == (name, False), result.message
    assert len(task.marks()[1].points) > 5


def test_a_keep_out_zone_is_gone_round_although_no_scan_shows_it():
    task = make_task(room(8, 4), start=(1, 1.5, 0), goal=(7, 1.5), keepout_from_topic=True)
    with named_error("NO_BELIEF", "keep-out"):
        task.model_for(None)
    # A mask may have its own origin and size.
    task.sense(KeepOut(room(2, 3, [(0, 0, 1, 2.5)], origin=(3.5, 0.0, 0.0))))
    base = base_for(task, (1.0, 1.5, 0.0))
    assert base.score(drive(task, base))["success"]
    assert min(y for x, y, _ in base.true_path if 3.5 < x < 4.5) > 2.7
    with named_error("GOAL_IN_OBSTACLE"):
        task.model_for((4, 1, 0))


def test_nothing_is_believed_until_an_awaited_map_has_come():
    task = NavigationTask(NavigationSettings(map_from_topic=True, start=(5, 1, 0)), Rng())
    with named_error("NO_BELIEF", "no map"):
        task.belief()
    task.sense(Map(TWO_ROOMS))
    assert task.pose(task.belief()) == pytest.approx((5, 1, 0), abs=0.05)
    with named_error("GOAL_OFF_MAP"):
        task.model_for((8, 2, 0))


def test_another_localiser_leads_until_it_falls_silent():
    task = make_task(room(20, 20))
    task.sense(Odometry((0.0, 0.0, 0.0)))
    task.sense(PoseEstimate((5.0, 6.0, math.pi / 2), np.diag([0.01, 0.04, 1e-4])))
    assert task.belief().deviation()[:2] == pytest.approx([0.1, 0.2], rel=0.1)
    for ahead in (1.0, 3.5):
        assert task.pose(task.belief())[0] == pytest.approx(5, abs=0.05)
        task.sense(Odometry((ahead, 0.0, 0.0)))
        task.sense(Scan(np.full(90, 1.0), 0.0, math.tau / 90, 0.05, 12.0, np.eye(4)))
    with named_error("BELIEF_LOST", "other localiser"):
        task.belief()


def test_driving_with_no_belief_and_nothing_in_sight_is_no_crash():
    task = make_task(room(20, 20))
    for x in (0.0, 1.0):
        task.sense(Odometry((x, 0.0, 0.0)))
        task.sense(Scan(np.full(90, np.inf), 0.0, math.tau / 90, 0.05, 12.0, np.eye(4)))
    with named_error("NO_BELIEF"):
        task.belief()


def test_odometry_that_restarts_from_zero_does_not_move_the_belief():
    task = make_task(room(20, 20), start=(10, 10, 0))
    for seconds, x in enumerate([7.0, 7.5, 0.0, 0.25], 1):
        task.sense(Odometry((x, 0.0, 0.0), seconds=seconds / 2))
    assert task.pose(task.belief())[0] == pytest.approx(10.75, abs=0.05)


def test_the_next_macro_action_is_planned_without_a_stop():
    task = make_task(room(14, 3), start=(1, 1.5, 0), goal=(13, 1.5))
    base = base_for(task, (1.0, 1.5, 0.0))
    result = drive(task, base)
    assert result.code.name == "SUCCEEDED" and result.decisions >= 8
    assert base.times[-1] - 0.5 * result.steps < 1.5


def test_a_wrong_start_is_reported_and_recovered_from():
    task = make_task(TWO_ROOMS, start=(1.6, 1.5, 0.5), start_spread=(0.02, 0.02))
    base_for(task, (1.0, 1.0, 0.0))
    assert task.collapses == 1
    assert task.pose(task.belief()) == pytest.approx((1, 1, 0), abs=0.06)


def test_scans_that_fit_nowhere_lose_the_belief_until_a_new_guess():
    task = make_task(room(20, 20), start=(10, 10, 0))
    task.sense(Odometry((0.0, 0.0, 0.0)))
    for _ in range(5):
        task.sense(Scan(np.full(90, 1.0), 0.0, math.tau / 90, 0.05, 12.0, np.eye(4)))
    with named_error("BELIEF_LOST"):
        task.belief()
    task.sense(PoseGuess((5.0, 6.0, math.pi), (0.1, 0.1)))
    x, y, yaw = task.pose(task.belief())
    assert (x, y, abs(yaw)) == pytest.approx((5, 6, math.pi), abs=0.03)


def test_only_real_returns_count_and_mounts_are_applied():
    ranges = np.array([1.0, 0.0, np.nan, np.inf, -np.inf, 13.0, 12.0, 0.01, 2.0])
    upside_down = np.diag([1.0, -1.0, -1.0, 1.0])
    upside_down[0, 3] = 0.5
    returns = Scan(ranges, 0.0, math.pi / 16, 0.05, 12.0, upside_down).returns(20.0)
    assert returns == pytest.approx(np.array([[1.5, 0.0], [0.5, -2.0]]))


@pytest.mark.parametrize(
    "target, name, cause",
    [
        ((3.05, 1, 0), "GOAL_IN_OBSTACLE", "in a wall"),
        ((7, 1, 0), "GOAL_OFF_MAP", "off the map"),
        ((1e300, 1, 0), "GOAL_OFF_MAP", "off the map"),
        ((5, 1, 0), "GOAL_UNREACHABLE", "no way"),
        ((2.98, 1, 0), "GOAL_UNREACHABLE", "too near"),
        ((math.nan, 1, 0), "INVALID_GOAL", "finite"),
        (None, "INVALID_GOAL", "no target"),
    ],
)
def test_bad_goals_are_named(target, name, cause):
    task = make_task(room(6, 4, [(3, 0, 3.15, 4)]), start=(1, 1, 0))
    with named_error(name, cause):
        task.model_for(target)


@pytest.mark.parametrize(
    "start, cause",
    [((3.05, 1, 0), "in a wall"), ((-1, 1, 0), "off the map"), ((0.1, 1, 0), "not fit")],
)
def test_bad_starts_are_named(start, cause):
    with named_error("INVALID_START", cause):
        make_task(TWO_ROOMS, start=start, start_spread=(0, 0))


def test_a_map_without_free_space_is_no_crash():
    with named_error("INVALID_START", "no room"):
        make_task(room(2, 2, [(0, 0, 2, 2)])).site.draw_far_point(None, 1.0, Rng(0))


def test_informative_places_are_at_corners_not_along_bare_corridors():
    places = make_task(room(40, 2), lidar_range=4).site.places
    assert {x < 20 for x in places[:, 0]} == {True, False}
    assert np.abs(places[:, 0] - 20).min() > 16


@pytest.mark.parametrize("target", [TO_GOAL, TO_ANY_PLACE])
def test_macro_actions_are_twists_that_the_base_can_follow(target):
    task = make_task(TWO_ROOMS, start=(1, 1, 0), goal=(5, 1))
    model, site, rng = task.model_for(None), task.site, Rng(0)
    sampler, actions, gains, contacts = Sampler(model), np.zeros((10, 1)), [], 0
    for pose in site.draw_starts((2.5, 2.0, 0.0), (1.5, 3.0), 300, rng):
        state = np.array([*pose, 0, 0, 0, *pose, 0])
        if site.field.clearance(*pose[:2]) > 0.4:
            before = model.twists_to_go(state)
            drawn = actions[: sampler.draw_macro_action(state, target, rng, actions), 0]
            for speed, turn_rate in model.drive.twists[drawn.astype(int)]:
                assert abs(speed) <= 0.26 and abs(turn_rate) <= 0.8
                model.drive.advance(state, speed, turn_rate, 0.5)
                contacts += site.footprint.touches(site.field, *state[:3])
            gains.append(before - model.twists_to_go(state))
    assert contacts <= 3
    assert np.mean(gains) > 4 if target == TO_GOAL else np.std(gains) > 4


@pytest.mark.parametrize("name", SHARED_MAPS)
def test_real_buildings(name):
    settings = {"map": shared_map(name), "particles": 500}
    episode = EpisodeRunner(Experiment("navigation", "rop-ras3", Budget(None, 300), settings)).run(
        0
    )
    assert episode.success and episode.metrics["collisions"] == 0
