"""Routes past unseen pits, where the LiDAR cannot hold the pose."""

import math
from dataclasses import replace

import numpy as np
import pytest
from own_jackal import JACKAL
from own_places import blind_hall, hall, mask_of, trip
from scipy import stats
from support import named_error

from pomdp_planner_ros import Goal, KeepOut, Map, Rng, make_task
from pomdp_planner_ros.robots.mobile_base.planning import drift


def begun(place, risk=None, **settings):
    task = trip(replace(place, settings=place.settings | settings))[0].task
    task.begin(task.model_for_goal(Goal(target=place.goal, risk=risk)))
    return task


def without_the_long_way(place):
    (near, _, far, top), other = place.pits
    return replace(place, pits=[(near, 0.0, far, top), other])


def test_by_default_it_takes_the_long_way_along_the_wall():
    place = blind_hall(0)
    mission, base = trip(place, seconds=200)
    assert mission.run().succeeded and math.dist(base.pose[:2], place.goal) < 0.35
    assert np.array(base.log)[:, 2].min() < 3


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_budget_buys_a_route_that_is_no_longer_and_keeps_it(seed):
    place, lengths = blind_hall(seed, 3.0, 5.0), []
    for budget in (0.02, 0.1, 0.3, 1.0):
        task = begun(place, budget)
        report = task.risk_report(task.model)
        assert report.kept and report.expected[0] <= report.budget[0] == budget
        lengths.append(task.progress().distance_left)
    assert np.diff(lengths).max() < 0.5 and lengths[-1] < lengths[0] - 1


def test_the_setting_stands_in_for_a_goal_that_has_no_budget():
    place = blind_hall(0)
    task, wait = begun(place), np.zeros((1, 1))
    bold = trip(replace(place, settings=place.settings | {"risk": 0.9}))[0].task
    bold.begin(bold.model_for_goal(Goal(target=place.goal)))
    assert task.risk(wait) < 0.03 < 0.3 < bold.risk(wait)
    assert task.risk_report(task.model) is None and bold.risk_report(bold.model).budget == [0.9]


@pytest.mark.parametrize("risk, words", [(0.02, "2.0% is allowed"), (None, "set problem.risk")])
def test_a_goal_that_no_route_reaches_within_the_budget_is_refused(risk, words):
    place = blind_hall(0, 1.0, 1.0)
    with named_error("OVER_BUDGET", words):
        begun(without_the_long_way(place), risk, odometry_noise=0.15)


def test_the_risk_beside_one_edge_is_that_of_a_normal_error():
    """Nothing is in sight, and only the first pose's yaw is in doubt: the error grows linearly."""
    place = replace(hall(40, 40, (10, 20, 0), (30, 20)), pits=[(0, 21, 40, 40)])
    given = {"map_from_topic": True, "keepout_from_topic": True, "lidar_range": 2.0}
    task = make_task("navigation", JACKAL | given | {"odometry_noise": 1e-4})
    task.sense(Map(place.grid))
    task.sense(KeepOut(mask_of(place)))
    line = np.column_stack((np.linspace(10, 30, 101), np.full(101, 20.0)))
    falls = drift.Drift(task.site, task.settings).falls_along(line, np.diag([0, 0, 0.03**2]), Rng())
    deviations = 0.03 * np.array([10, 20]) * drift._MOST_SHARE
    assert falls[[50, 100]] == pytest.approx(stats.norm.sf((1 - 0.165) / deviations), abs=0.03)
