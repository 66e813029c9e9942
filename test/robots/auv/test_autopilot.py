import math

import pytest

from pomdp_planner_ros.robots.auv.gazebo.autopilot import (
    ARM,
    HEAVE,
    LIFT,
    MAX_THRUST,
    SURGE,
    YAW,
    Autopilot,
    AutopilotSettings,
    depth_of,
)


@pytest.fixture
def pilot():
    return Autopilot(AutopilotSettings())


def steer(pilot, twist, seconds, yaw=0.0):
    """The twist is repeated, and the vehicle turns as it is told to."""
    for step in range(5 * seconds + 1):
        pilot.command(*twist)
        thrusts = pilot.step(step / 5, yaw, twist[2], 3.0)
    return thrusts


def test_steady_thrusts_balance_the_drag(pilot):
    port, starboard, vertical = steer(pilot, (1.5, -0.5, 0.2), 30)
    assert port + starboard == pytest.approx(SURGE.at(1.5))
    assert (starboard - port) * ARM == pytest.approx(YAW.at(0.2))
    assert vertical + LIFT == pytest.approx(HEAVE.at(-0.5))


def test_it_reckons_along_the_compass(pilot):
    steer(pilot, (1.0, 0.0, 0.0), 100, yaw=math.pi / 2)
    assert (pilot.x, pilot.y) == pytest.approx((0.0, 99.0), abs=0.5)


def test_steering_comes_first_when_the_thrusters_are_at_their_limit(pilot):
    port, starboard, vertical = steer(pilot, (50.0, 50.0, 0.5), 1)
    assert starboard == vertical == MAX_THRUST
    assert (starboard - port) * ARM == pytest.approx(YAW.at(0.5))


def test_when_commands_cease_it_stops_and_holds_its_depth(pilot):
    steer(pilot, (1.5, 0.5, 0.0), 10)
    speeds = []
    for step in range(51, 150):
        thrusts = pilot.step(step / 5, 0.0, 0.0, 3.0)
        speeds.append(pilot.speed)
    assert speeds[9] > 1.49 and speeds[15] < 1.0
    assert thrusts == pytest.approx((0.0, 0.0, -LIFT), abs=1e-3)
    assert pilot.step(30.0, 0.0, 0.0, 2.5).vertical < -LIFT
    assert pilot.step(30.2, 0.0, 0.0, 3.5).vertical > -LIFT


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_twist_that_is_no_number_stops_it(pilot, bad):
    assert steer(pilot, (bad, 0.5, 0.0), 1) == (0.0, 0.0, -LIFT)


def test_missed_readings_and_a_clock_that_goes_back_do_not_make_odometry_jump(pilot):
    steer(pilot, (1.0, 0.0, 0.0), 30)
    before = pilot.x
    pilot.step(40.0, 0.0, 0.0, 3.0)
    pilot.step(0.0, 0.0, 0.0, 3.0)
    assert pilot.x - before == pytest.approx(10.0, abs=0.01)


def test_depth_follows_the_standard_atmosphere():
    assert depth_of(101_325 * (1 + 0.0065 * 5 / 288.15) ** 5.25588) == pytest.approx(5, abs=0.01)
