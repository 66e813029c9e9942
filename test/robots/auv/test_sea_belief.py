"""An AUV's belief, from GPS and odometry as they really arrive."""

import math

import numpy as np
import pytest
from charts import DATUM, chart_settings
from sea_trials import SEA, Crew, Trial
from support import named_error

from pomdp_planner_ros import Fix, Heading, PoseGuess, Pressure, Velocity
from pomdp_planner_ros.geometry.geodesy import Datum
from pomdp_planner_ros.robots.auv.jitter import JitterMeter


@pytest.fixture
def crew(tmp_path):
    """At the surface again, some 200 m east of its last fix at (100, 300)."""
    made = Crew(tmp_path)
    made.fix(100, 300)
    made.wait(200, depth=5, speed=1)
    made.wait(1)
    return made


def test_the_belief_spreads_under_water_and_a_fix_gathers_it_and_teaches_the_current(crew):
    # The current's prior over 200 s, and across the track the compass's too.
    assert crew.position() == pytest.approx((300, 300))
    assert crew.deviation() == pytest.approx([31, 33], rel=0.08)
    crew.fix(321, 300)
    assert crew.position() == pytest.approx((321, 300), abs=0.2)
    assert crew.deviation() == pytest.approx([2, 2], abs=0.2)
    crew.wait(100, depth=5)
    assert crew.position() == pytest.approx((331, 300), abs=0.5)
    assert max(crew.deviation()) < 7


def test_the_likeliest_state_of_a_wide_belief_is_in_its_middle(crew):
    likeliest = crew.task.model.most_likely_state(crew.task.belief())
    assert likeliest[:2] == pytest.approx((300, 300), abs=3)


def test_a_turn_tells_the_compass_from_the_current(tmp_path):
    settings = chart_settings(tmp_path, SEA, [100, 100, 400, 100, 400, 400, 100, 400])
    trial = Trial(settings, flow=(0.1, -0.2), compass_bias=0.08, current=0.0)
    assert trial.world.score(trial.fly(solver="periodic"))["collisions"] == 0
    now = trial.task.reckoner.estimate()
    assert now.current == pytest.approx((0.1, -0.2), abs=0.05)
    assert abs(math.remainder(now.yaw - trial.body.pose[2], math.tau)) < 0.03


@pytest.mark.parametrize(
    "fix",
    [
        Fix(0.0, 0.0, is_valid=False),
        Fix(0.0, 0.0),
        Fix(*Datum(*DATUM).to_degrees(310, 300), is_valid=False),
        Fix(*Datum(*DATUM).to_degrees(100, 300)),  # frozen since before the dive
        Fix(math.nan, math.nan),
        Fix(math.inf, 0.0),
        Fix(-33.0, 151.0),
    ],
)
def test_a_message_that_is_no_fix_changes_nothing_however_often_it_comes(crew, fix):
    for _ in range(40):
        crew.wait(1)
        crew.task.sense(fix)
    assert crew.position() == pytest.approx((300, 300)) and min(crew.deviation()) > 30


def test_a_fix_claimed_under_water_is_ignored(crew):
    for _ in range(50):
        crew.wait(1, depth=0.5)
        crew.task.sense(Fix(*Datum(*DATUM).to_degrees(305, 305)))
    assert crew.position() == pytest.approx((300, 300)) and min(crew.deviation()) > 30


@pytest.mark.parametrize("position", [0, 8, 10])
@pytest.mark.parametrize("error", [20, 200])
def test_an_outlier_is_outvoted_even_where_the_belief_would_admit_it(crew, position, error):
    for index in range(12):
        crew.fix(300 + error * (index == position), 300, 1)
    assert crew.position() == pytest.approx((300, 300)) and max(crew.deviation()) < 2.3


@pytest.mark.parametrize("count", [3, 4, 9])
def test_first_fixes_that_agree_on_a_false_place_are_never_believed(crew, count):
    for index in range(20):
        crew.fix(300, 300 + 30 * (index < count), 1, 4 * np.eye(2))
        assert crew.position() == pytest.approx((300, 300))
    assert crew.task.reckoner.estimate().is_fresh


@pytest.mark.parametrize(
    ("covariance", "deviation"),
    [
        (None, 2.0),
        (np.zeros((2, 2)), 2.0),
        (np.full((2, 2), math.nan), 2.0),
        (-np.eye(2), 2.0),
        (100 * np.eye(2), 9.5),
        (0.25 * np.eye(2), 0.5),
    ],
)
def test_a_covariance_counts_only_if_it_is_one(crew, covariance, deviation):
    crew.fix(300, 300, covariance=covariance)
    assert crew.deviation()[0] == pytest.approx(deviation, rel=0.08)


def test_fixes_count_as_several_only_as_far_as_they_scatter(crew):
    for index in range(11):
        crew.fix(300 + 1.5 * (-1) ** index, 300 + 1.5 * (-1) ** index, 1)
    assert 1.0 < crew.deviation()[0] < 1.4


def test_fixes_that_contradict_the_belief_win_only_by_persisting(crew):
    for second in range(35):
        crew.fix(500, 300, 1)
        assert crew.position()[0] == pytest.approx(300 if second < 30 else 500)
    assert crew.task.collapses == 1


def test_there_is_no_belief_until_a_fix_or_a_guess(tmp_path):
    crew = Crew(tmp_path)
    crew.fix(-5000, 0)
    with named_error("NO_BELIEF", "problem.datum"):
        crew.task.model_for(None)
    crew.wait(1, depth=5)
    crew.task.sense(PoseGuess((200, 200, 0), (8.0, 0.1)))
    assert [*crew.position(), *crew.deviation()] == pytest.approx([200, 200, 8, 8], abs=0.5)


@pytest.mark.parametrize(("travelled", "seconds"), [(0, 300), (200, 1)])
def test_odometry_that_starts_anew_keeps_the_belief_and_asks_for_a_fix(crew, travelled, seconds):
    crew.travelled, crew.seconds = travelled, crew.seconds if seconds > 1 else seconds
    crew.wait(1)
    assert crew.position() == pytest.approx((300, 300)) and crew.task.reckoner.estimate().needs_fix
    crew.fix(310, 300)
    assert crew.position() == pytest.approx((310, 300), abs=0.2)
    assert not crew.task.reckoner.estimate().needs_fix


def test_variances_that_odometry_and_the_imu_state_widen_the_belief(tmp_path):
    def deviation(compass=0.0, **stated):
        crew = Crew(tmp_path, steady_current=0.0, current=0.0)
        crew.fix(100, 300)
        crew.task.sense(Heading(0.0, compass))
        crew.wait(100, depth=5, speed=1, **stated)
        return crew.deviation()

    assert deviation() == pytest.approx([2.7, 5.6], rel=0.08)
    assert deviation(compass=0.2**2) == pytest.approx([2.7, 20], rel=0.08)
    assert deviation(velocity_variance=1.0)[0] > 10


@pytest.mark.parametrize("air", [101_325.0, 99_000.0, 0.0])
def test_a_pressure_sensor_and_a_dvl_do_without_odometry(tmp_path, air):
    crew = Crew(tmp_path, depth_from="pressure", motion_from="dvl")
    for second in range(61):
        is_down = second > 10
        crew.task.sense(Heading(math.pi / 2))
        crew.task.sense(Velocity(1.0 * is_down, 0.2 * is_down))
        crew.task.sense(Pressure(air + 40_207 * is_down, second))
        crew.task.sense(Fix(*Datum(*DATUM).to_degrees(100, 300)))
    assert crew.task.reckoner.gauge.depth == pytest.approx(4.0, abs=0.001)
    assert crew.position() == pytest.approx((90, 350))


def test_the_filter_is_as_sure_as_it_should_be(tmp_path):
    errors, settings = [], chart_settings(tmp_path, SEA, [150, 150, 450, 350])
    for seed in range(16):
        trial = Trial(settings, seed, flow=(0.3, 0.0), compass_bias=0.087, vary=True, current=0.04)
        trial.task.begin(trial.task.model_for(None))
        trial.perform(trial.task.rest())
        for action in [0] * 6 + [1] + [0] * 6:
            trial.perform(trial.task.command([action]))
        belief = trial.task.belief()
        errors.extend((trial.body.pose[:2] - belief.mean()[:2]) / belief.deviation()[:2])
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.4


def measured_walk(positions):
    meter = JitterMeter()
    for step in np.diff(positions):
        meter.add(step, 0.2)
    return meter.walk_beyond(0.1**2)


@pytest.mark.parametrize("seed", range(3))
def test_only_a_random_walk_beyond_the_setting_counts_as_drift(seed):
    noise, seconds = np.random.default_rng(seed).normal(size=3000), 0.2 * np.arange(3000)
    walk = noise.cumsum() * math.sqrt(0.2)
    assert measured_walk(0.2 * walk) == pytest.approx(0.2**2, rel=0.25)
    assert measured_walk(0.1 * walk) == 0
    assert measured_walk(0.1 * walk + 0.1 * noise[::-1]) == 0  # noise that does not add up
    assert measured_walk(0.1 * walk + 0.5 * np.sin(seconds)) == 0  # swell
    assert measured_walk(0.1 * walk + 1.5 * (seconds > 100)) == 0
