"""The simulated AUV with each sensor's faults."""

import math

import pytest
from charts import chart_settings
from sea_trials import SEA, SLOW_VEHICLE, Crew, Trial
from support import named_error

from pomdp_planner_ros import Twist

STRAIT = {"chart": "strait"}
BLIND = "goes by commands"


def at_sea(folder, settings=None, **simulator):
    given = chart_settings(folder, SEA, [100, 300, 500, 300]) | (settings or {})
    return Trial(given, **SLOW_VEHICLE | simulator)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "sea",
    [
        {"flow": (0.0, 0.15), "compass_bias": math.radians(3)},
        {"compass_bias": math.radians(-5)},
        {"false_fixes": 4},
        {"fault": "no-lock", "fault_at": 150.0},
    ],
)
def test_it_passes_the_strait_with_default_settings(sea, seed):
    assert Trial(STRAIT, seed, **SLOW_VEHICLE | sea).succeeds()


@pytest.mark.parametrize(("times", "is_told"), [(1, False), (1.5, True), (2, True)])
def test_it_says_when_the_drift_setting_is_too_low(tmp_path, times, is_told):
    trial = at_sea(tmp_path, drift=0.1 * times, current=0.03 * times)
    trial.fly()
    assert any("too low" in one for one in trial.task.advisories()) == is_told


def test_it_says_when_the_current_is_beyond_its_setting(tmp_path):
    trial = at_sea(tmp_path, {"steady_current": 0.03}, flow=(-0.25, 0.0))
    trial.fly()
    assert any("steady_current is too low" in one for one in trial.task.advisories())


@pytest.mark.parametrize("fault", ["no-lock", "frozen-odometry"])
def test_lost_bottom_lock_is_noticed_within_5_s_and_it_goes_on_by_commands(tmp_path, fault):
    trial, blind = at_sea(tmp_path, fault=fault, fault_at=60.0, fault_seconds=90.0), []
    trial.watch = lambda: trial.task.reckoner.odometer.is_lost and blind.append(trial.body.seconds)
    assert trial.succeeds() and not trial.task.collapses
    assert 60 < blind[0] < 65 and blind[-1] < 152


def test_without_lock_the_belief_is_wider_and_the_operator_is_told(tmp_path):
    sound, blind = Crew(tmp_path), Crew(tmp_path)
    for crew, variance in ((sound, 0.0), (blind, 1e6)):
        crew.fix(100, 300)
        crew.wait(60, depth=5, position_variance=variance)
    assert blind.deviation()[0] > 1.3 * sound.deviation()[0]
    assert BLIND in blind.task.advisories()[0] and not sound.task.advisories()


def test_after_odometry_resets_it_surfaces_where_that_is_safe_and_goes_on(tmp_path):
    drawing = " ".join(["." * 15] * 12 + ["=" * 15] * 2 + ["." * 15] * 6)
    settings = chart_settings(tmp_path, drawing, [150, 70, 150, 370])
    trial = Trial(settings, fault="odometry-reset", fault_at=75.0)
    assert trial.succeeds()
    assert 110 < next(y for seconds, _, y, _ in trial.track if seconds >= 75) < 160
    assert (
        160 < next(y for seconds, _, y, depth in trial.track if seconds > 75 and depth < 0.3) < 240
    )


def test_a_short_silence_of_the_imu_is_ridden_out(tmp_path):
    assert at_sea(tmp_path, fault="silent-imu", fault_at=60.0, fault_seconds=1.6).succeeds()


@pytest.mark.parametrize("fault", ["silent-imu", "frozen-imu"])
def test_a_dead_imu_ends_the_goal_and_the_setting_brings_it_up(tmp_path, fault):
    settings = {"on_abort": "surface", "waypoints": [100, 300, 200, 300, 200, 400]}
    trial = at_sea(tmp_path, settings, fault=fault, fault_at=60.0)
    result = trial.fly()
    assert result.code.name == "SENSOR_TIMEOUT" and "IMU" in result.message
    assert trial.body.depth <= 0.3


def test_a_depth_of_the_wrong_sign_stops_it_within_2_m(tmp_path):
    trial = at_sea(tmp_path, fault="depth-sign")
    assert "the sign is wrong" in trial.fly().message
    trial.perform([Twist(0.0, 0.0, 10.0)])
    assert trial.greatest_depth < 2


def test_a_frozen_depth_stops_the_dive(tmp_path):
    trial = at_sea(tmp_path, fault="frozen-depth")
    assert "check the depth sensor" in trial.fly().message and trial.greatest_depth < 3


def test_a_vehicle_that_cannot_dive_is_stopped(tmp_path, monkeypatch):
    trial = at_sea(tmp_path)
    monkeypatch.setattr(trial.body, "command", lambda *_: None)
    assert "did not dive" in trial.fly().message


def test_below_the_greatest_depth_the_goal_ends_and_it_climbs_back(tmp_path):
    trial = at_sea(tmp_path, {"max_depth": 7})

    def sink():
        trial.body.depth += 0.12 * (60 < trial.body.seconds < 80)

    trial.watch = sink
    assert "problem.max_depth is 7 m" in trial.fly().message
    assert 4 < trial.body.depth <= 5


def test_a_depth_that_reads_too_much_at_the_surface_is_named_with_its_setting(tmp_path):
    with named_error("NO_BELIEF", "0.35 m", "problem.surface_depth is 0.3 m"):
        at_sea(tmp_path, depth_offset=0.35).fly()
    assert at_sea(tmp_path, {"surface_depth": 0.6}, depth_offset=0.35).succeeds()
