"""A robot with no pose drives to find one, on an independent simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from own_places import blind_hall, carry_back, hall, offices, outdated_store, trip, unplaced

from pomdp_planner_ros import Twist

SHORT_SIGHTED = {"lidar_range": 2.0}


def switched_on(place, **settings):
    mission, base = trip(unplaced(place, **settings), seconds=300)
    mission.robot.perform(Twist(0, 0, 1.0))
    return mission, base


def metres_driven(base):
    return np.hypot(*np.diff(np.array(base.log)[:, 1:3], axis=0).T).sum()


@pytest.mark.parametrize("place", [outdated_store(3), offices(0), offices(1, has_pit=True)])
def test_with_no_start_it_finds_its_place_and_goes_on_to_the_goal(place):
    mission, base = switched_on(place)
    assert mission.run().succeeded and math.dist(base.pose[:2], place.goal) < 0.3


@pytest.mark.parametrize("place", [outdated_store(3), offices(1000), offices(1002)])
def test_carried_off_on_the_way_it_still_arrives(place):
    """In the offices, it is put down two metres from a place that looks the same."""
    mission, base = trip(place, seconds=300)
    carry_back(mission, base)
    assert mission.run().succeeded and math.dist(base.pose[:2], place.goal) < 0.3
    assert mission.task._tracker.relocations


def test_with_nothing_in_sight_it_drives_until_something_is():
    known = [(0, 0, 1.5, 1), (6, 0, 6.5, 0.6), (8, 6, 9, 8), (3, 7.5, 3.4, 8), (0, 4, 0.5, 4.4)]
    mission, base = switched_on(hall(9, 8, (4.5, 4, 1), (7, 2), known), lidar_range=3.0)
    assert mission.run().succeeded and math.dist(base.pose[:2], (7, 2)) < 0.3


@pytest.mark.parametrize("setting", [{"search_distance": 0}, {"relocalize": False}])
def test_a_setting_forbids_it(setting):
    mission, base = switched_on(hall(12, 12, (6, 6, 0), (2, 2)), **SHORT_SIGHTED, **setting)
    assert mission.run().code.name == "NO_BELIEF" and not np.array(base.log)[:, 4:].any()


def test_it_gives_up_by_name_after_the_set_distance():
    place = hall(30, 30, (15, 15, 0), (2, 2))
    mission, base = switched_on(place, **SHORT_SIGHTED, search_distance=4)
    result = mission.run()
    assert result.code.name == "NO_BELIEF" and "in 4 m" in result.message
    assert 2.5 < metres_driven(base) < 4.2


@pytest.mark.parametrize("start", [(2, 10, 0), (16.3, 6, 0), (16.3, 19, 0), (12, 10, 1)])
def test_it_does_not_drive_where_it_may_be_beside_a_pit(start):
    place = blind_hall(0)
    place.start = start
    mission, base = switched_on(place)
    result = mission.run()
    assert result.code.name == "NO_BELIEF" and "safe from every place" in result.message
    assert not base.has_fallen


def test_a_bad_goal_is_named_before_it_moves():
    mission, base = switched_on(hall(12, 12, (6, 6, 0), (40, 2)), **SHORT_SIGHTED)
    assert mission.run().code.name == "GOAL_OFF_MAP" and not np.array(base.log)[:, 4:].any()


def test_a_cancel_ends_the_search():
    mission, base = switched_on(hall(30, 30, (15, 15, 0), (2, 2)), **SHORT_SIGHTED)
    mission.robot.on_tick = lambda: base.seconds > 4 and mission.cancel()
    assert mission.run().code.name == "CANCELED" and base.seconds < 4.3


def test_it_does_not_drive_on_a_scan_that_is_frozen():
    mission, base = switched_on(hall(12, 12, (6, 6, 0), (2, 2)), **SHORT_SIGHTED)
    frozen = np.where(np.arange(len(base.angles)) < 20, 1.5, np.inf)
    base.ranges = frozen.copy
    result = mission.run()
    assert result.code.name == "NO_BELIEF" and "stays the same" in result.message
    assert metres_driven(base) < 0.01


@pytest.mark.parametrize("seed, aside", [(1000, -2.7), (1001, -1.3), (1002, 1.4), (1003, 2.7)])
def test_a_wide_belief_that_takes_one_shelf_for_another_is_put_right(seed, aside):
    place = blind_hall(seed)
    middle = place.goal[1]
    told = place.settings | {"start": (25.5, middle, 0.0), "start_spread": (2.0, 0.1)}
    place = replace(place, start=(25.0, middle + aside, 0.0), settings=told, pits=[])
    mission, base = trip(place, seed)
    assert mission.run().succeeded and math.dist(base.pose[:2], place.goal) < 0.35


@pytest.mark.parametrize("gap", [0.26, 0.27, 0.275])
def test_beside_a_wall_it_does_not_swing_a_corner_into_it(gap):
    """The base needs 0.267 m to turn in."""
    place = hall(30, 30, (15, gap, 0), (2, 2))
    mission, base = switched_on(place, **SHORT_SIGHTED, search_distance=3)
    assert mission.run().code.name == "NO_BELIEF" and metres_driven(base) > 1
    _, _, ys, yaws = np.array(base.log)[:, :4].T
    assert (ys - 0.21 * np.abs(np.sin(yaws)) - 0.165 * np.abs(np.cos(yaws))).min() > 0.02
