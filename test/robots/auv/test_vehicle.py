"""Missions of the simulated AUV, and how it is brought up."""

import math

import pytest
from charts import GAP, chart_settings
from sea_trials import SEA, SLOW_VEHICLE, Crew, Trial
from support import named_error

from pomdp_planner_ros import InputError


@pytest.mark.parametrize(
    "simulator",
    [
        {},
        {"gps": "bridge", "outliers": 0.2},
        {"bottom_lock": True, "flow": (0.2, 0.0)},
        SLOW_VEHICLE | {"flow": (-0.2, 0.2), "compass_bias": 0.087},
    ],
)
def test_it_dives_cruises_and_surfaces_at_the_goal(tmp_path, simulator):
    trial = Trial(chart_settings(tmp_path), **simulator)
    assert trial.succeeds() and not trial.task.collapses
    assert trial.body.depth < 0.3 and math.dist(trial.body.pose[:2], (90, 170)) < 15
    assert all(4 < depth < 5.5 for _, _, y, depth in trial.track if 120 < y < 140)  # the lane


@pytest.mark.parametrize("seed", range(3))
def test_it_ends_within_the_tolerance_of_a_goal_in_a_cells_corner(tmp_path, seed):
    settings = chart_settings(tmp_path, SEA, [50, 50, 141, 141]) | {"goal_tolerance": 6}
    trial = Trial(settings, seed, flow=(0.2, 0.0))
    assert trial.fly().succeeded and math.dist(trial.body.pose[:2], (141, 141)) < 6


def test_a_wide_tolerance_spares_a_second_approach(tmp_path):
    def surfacings(**tolerance):
        trial = Trial(
            chart_settings(tmp_path, SEA, [150, 150, 250, 150]) | tolerance, flow=(0, 0.2)
        )
        assert trial.succeeds()
        return trial.body.surfacings

    assert surfacings(goal_tolerance=60) == 1 < surfacings()


def test_fixes_too_poor_for_the_tolerance_confirm_no_arrival(tmp_path):
    settings = chart_settings(tmp_path, SEA, [150, 150, 190, 150]) | {"goal_tolerance": 6}
    result = Trial(settings, gps_noise=8.0).fly()
    assert result.code.name == "NO_FIX" and "goal_tolerance" in result.message


@pytest.mark.parametrize(
    "setting", [{"goal_tolerance": 5}, {"max_depth": 5.5}, {"on_abort": "float"}]
)
def test_a_setting_that_cannot_be_honoured_is_refused(tmp_path, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Crew(tmp_path, **setting)


def test_without_a_fix_it_stays_at_the_surface_and_the_next_goal_resumes(tmp_path):
    settings = chart_settings(tmp_path, SEA, [50, 50, 90, 50, 130, 50, 130, 130])
    trial = Trial(settings | {"fix_timeout": 20}, gps="dead")
    result = trial.fly(solver="periodic")
    assert result.code.name == "NO_FIX" and "reports no fix" in result.message
    assert trial.body.depth < 0.3 and trial.task.pose(trial.task.belief())[0] > 100
    voyage = trial.task.model_for(None).voyage
    assert voyage.chart.centres[voyage.route.cells, 0].min() > 100


def test_a_target_replaces_the_waypoints_and_is_reached_round_obstacles(tmp_path):
    trial = Trial(chart_settings(tmp_path))
    assert trial.fly((10.0, 170.0, 0.0)).succeeded
    assert math.dist(trial.body.pose[:2], (10, 170)) < 15
    with named_error("INVALID_GOAL", "shipping lane"):
        trial.fly((10.0, 130.0, 0.0))


def test_it_does_not_let_a_solver_surface_in_a_lane(tmp_path):
    trial = Trial(chart_settings(tmp_path))
    assert "shipping lane" in trial.fly(solver="periodic").message and trial.body.depth > 4


def canceled_under_the_lane(folder, **settings):
    drawing = " ".join(["." * 15] * 6 + ["=" * 15] * 2 + ["." * 15] * 7)
    trial = Trial(chart_settings(folder, drawing, [150, 70, 150, 270]) | settings)
    trial.watch = lambda: trial.body.pose[1] > 150 and trial.mission.cancel()
    return trial, trial.fly()


def test_by_default_a_cancel_leaves_it_at_depth_and_it_can_then_be_brought_up(tmp_path):
    trial, result = canceled_under_the_lane(tmp_path)
    assert result.code.name == "CANCELED" and trial.body.depth > 4
    trial.perform(trial.task.come_up())
    assert trial.body.depth <= 0.3 and not trial.body.collisions


def test_on_abort_it_leaves_the_lane_and_surfaces(tmp_path):
    trial, result = canceled_under_the_lane(tmp_path, on_abort="surface")
    assert result.code.name == "CANCELED" and "then it was left safe" in result.message
    assert trial.body.depth <= 0.3 and not trial.body.collisions


def test_it_surfaces_in_a_lane_only_if_it_is_told_to(tmp_path):
    trial, _ = canceled_under_the_lane(tmp_path, on_abort="surface-anywhere")
    assert trial.body.lane_surfacings == 1


def test_with_no_belief_it_stays_down_on_a_chart_with_lanes(tmp_path):
    crew = Crew(tmp_path, GAP)
    crew.wait(1, depth=5)
    with named_error("NO_BELIEF", "may be under a lane"):
        next(crew.task.come_up())
    assert next(crew.task.come_up(anywhere=True)).climb > 0
