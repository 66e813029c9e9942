"""Masks, limits and errands, in a simulator that shares no code with the planner."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_jackal import Flaws
from own_places import hall, mask_of, trip
from scipy import ndimage
from support import named_error

from pomdp_planner_ros import Goal, KeepOut, PoseEstimate, PoseGuess, Scan, SpeedMask, Twist
from pomdp_planner_ros.robots.mobile_base.control.speed_zones import SpeedZones
from pomdp_planner_ros.robots.mobile_base.planning.zones import core_of

START, GOAL = (1.0, 3.0, 0.0), (7.0, 3.0)


def painted(place, *zones):
    """Each zone is a value and a box."""
    masks = [value * (mask_of(replace(place, pits=[box])).cells > 0) for value, box in zones]
    return replace(place.grid, cells=np.sum(masks, axis=0).astype(np.int8))


def in_a_room(*zones, goal=GOAL, yaw=None, **given):
    place = hall(8, 6, START, goal, settings={"graded_keepout": True} | given)
    mission, base = trip(place, yaw=yaw)
    if zones:
        mission.task.sense(KeepOut(painted(place, *zones)))
    return mission, base


def driven(mission, base):
    result = mission.run()
    assert result.succeeded, result.message
    return np.array(base.log)[:, 1:]


def perform(mission, twists):
    for twist in twists:
        mission.robot.perform(twist)


def test_a_grey_band_is_crossed_by_nav2s_rule_and_bars_the_way_by_the_old():
    band = (99, (3.5, -1, 4.5, 7))
    driven(*in_a_room(band))
    assert in_a_room(band, graded_keepout=False)[0].run().code.name == "GOAL_UNREACHABLE"


@pytest.mark.parametrize("value, is_avoided", [(3, False), (45, True)])
def test_a_grey_patch_is_driven_round_when_that_is_cheaper(value, is_avoided):
    path = driven(*in_a_room((value, (3.0, 1.8, 5.0, 4.2))))
    assert (abs(path[np.abs(path[:, 0] - 4).argmin(), 1] - 3) > 1.1) == is_avoided


def test_only_the_middle_must_keep_to_a_lane():
    sides = (100, (3.0, -1, 5.0, 3.85)), (100, (3.0, 4.2, 5.0, 7))
    path = driven(*in_a_room(*sides))
    assert np.abs(path[np.abs(path[:, 0] - 4) < 0.95, 1] - 4.025).max() < 0.175


def test_a_line_one_cell_thick_is_a_wall():
    assert in_a_room((100, (4.0, -1, 4.05, 7)))[0].run().code.name == "GOAL_UNREACHABLE"


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(1.0, 8.0))
def test_whatever_keeps_its_distance_from_a_zones_core_is_outside_the_zone(seed, reach):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(60, 60)), seed % 7)
    zone = noise > np.median(noise)
    core = core_of(zone, reach)
    assert not (core & ~zone).any() and ndimage.distance_transform_edt(~core)[zone].max() <= reach


def test_it_slows_before_a_speed_zone_and_speeds_up_after_it():
    mission, base = in_a_room()
    mission.task.sense(SpeedMask(painted(hall(8, 6, START, GOAL), (70, (3.0, -1, 4.0, 7)))))
    x, speed = driven(mission, base)[:, [0, 3]].T
    assert 0.1 < speed[(x > 3.02) & (x < 3.95)].max() <= 0.15 + 1e-6
    assert min(speed[x < 2.6].max(), speed[x > 4.5].max()) > 0.45


@pytest.mark.parametrize(
    "rule, limits",
    [
        ((100, -1, True), [math.inf, 0.4, 0.4, math.inf]),
        ((0, 2, True), [math.inf, math.inf, math.inf, math.inf]),
        ((0.1, 0.002, False), [math.inf, 0.22, 0.22, 0.3]),
    ],
)
def test_a_speed_mask_is_read_by_nav2s_rules(rule, limits):
    place = hall(8, 6, START, GOAL)
    mask = painted(place, (60, (2, 0, 4, 6)), (-1, (4, 0, 6, 6)), (100, (6, 0, 8, 6)))
    zones = SpeedZones(SpeedMask(mask, *rule), 1.0)
    assert [zones.limit((x, 1.0, math.pi / 2), 9.0) for x in (1, 3, 5, 7)] == pytest.approx(limits)


@pytest.mark.parametrize("yaw", [-2.5, 0.7, 3.0])
def test_a_tight_tolerance_on_the_heading_is_kept(yaw):
    path = driven(*in_a_room(goal=(2.5, 3.5), yaw=yaw, yaw_tolerance=0.1, goal_tolerance=0.1))
    assert abs(math.remainder(path[-1, 2] - yaw, math.tau)) <= 0.1
    assert math.dist(path[-1, :2], (2.5, 3.5)) <= 0.1


def test_with_slam_a_goal_may_lie_in_unknown_space():
    place = hall(8, 6, START, GOAL, unknown=[(5.0, 2.0, 5.5, 4.0)])
    place.grid.cells[:, 80:] = -1
    assert trip(place)[0].run().code.name == "GOAL_IN_OBSTACLE"
    driven(*trip(replace(place, settings={"allow_unknown": True})))


def test_another_localisers_wide_cloud_does_not_keep_the_robot_from_its_goal():
    mission, base = in_a_room(goal=(3.0, 3.0))
    estimate = np.diag([0.15, 0.15, 0.15]) ** 2
    mission.robot.on_tick = lambda: (
        mission.robot.ticks % 25 or mission.task.sense(PoseEstimate(tuple(base.pose), estimate))
    )
    driven(mission, base)
    assert base.seconds < 8


def test_an_initial_pose_that_nobody_set_does_not_replace_a_good_belief():
    place = hall(8, 6, (3.0, 2.0, 0.5), (5.0, 2.0), known=[(6, 4, 7, 6)])
    mission, base = trip(place)
    mission.task.sense(PoseGuess((1.0, 1.0, 0.0), (0.25, 0.25), keeps_belief=True))
    assert math.dist(driven(mission, base)[-1, :2], place.goal) < 0.3


def test_zeros_are_a_hall_only_where_the_map_has_one():
    zeros = Scan(np.zeros(360), 0.0, math.tau / 360, 0.12, 3.5, np.eye(4))
    trip(hall(12, 12, (6.0, 6.0, 0.0), GOAL, flaws=Flaws(reach=3.5)))[0].task.sense(zeros)
    with named_error("SENSOR_TIMEOUT", "no valid range"):
        in_a_room()[0].task.sense(zeros)


def test_what_is_too_near_for_the_lidar_stops_the_base():
    task = in_a_room()[0].task
    ranges = np.full(360, 5.0)
    for blanked, may_drive in ((np.nan, True), (-np.inf, False)):
        ranges[170:190] = blanked
        task.sense(Scan(ranges, -math.pi, math.tau / 360, 0.24, 12.0, np.eye(4)))
        assert (task.guard.limit(Twist(0.3, 0.0, 0.1)).speed > 0) == may_drive


def test_errands_keep_out_of_zones_and_obstacles():
    mission, base = in_a_room((100, (1.8, 2.0, 3.0, 4.0)))
    errands, reports = mission.task.errands, []
    with named_error("NO_PROGRESS", "keep-out"):
        perform(mission, errands.drive(1.0, 0.2, reports.append))
    perform(mission, errands.turn(-7.0, reports.append))
    assert base.pose[2] == pytest.approx(-7.0, abs=0.06) and reports[-1] < -6.99
    perform(mission, errands.turn(7.0 - math.tau, reports.append))
    base.boxes.append((0.5, 3.22, 1.5, 3.4))
    perform(mission, [Twist(0.0, 0.0, 0.5)])
    with named_error("NO_PROGRESS", "obstacle"):
        perform(mission, errands.turn(1.5, reports.append))
    with named_error("INVALID_GOAL", "allow_reversing"):
        in_a_room(allow_reversing=False)[0].task.errands.drive(-0.2, 0.1, reports.append)


def test_a_route_goes_round_what_was_seen_until_that_is_forgotten():
    place = hall(8, 6, START, GOAL, unknown=[(2.5, 2.0, 2.8, 4.0)], flaws=Flaws(sweep=2.0))
    mission = trip(place)[0]
    errands = mission.task.errands

    def widest(start=None):
        return np.abs(np.array(errands.route(Goal(target=GOAL), start))[:, 1] - 3).max()

    perform(mission, [Twist(0.0, 0.0, 1.0)])
    perform(mission, errands.turn(math.pi, lambda _: None))
    assert widest() > 1 and widest((0.6, 3.0, 1.0)) > 1 and widest((4.0, 3.0, 0.0)) < 0.2
    errands.forget_obstacles()
    perform(mission, [Twist(0.0, 0.0, 0.3)])
    assert widest() < 0.2
