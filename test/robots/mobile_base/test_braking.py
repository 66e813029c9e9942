"""The guard and the pilot, on a base that shares no code with them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_base import BRISK, DOORS, FAST, START, STRETCH_2, TRACK, Base, OwnRobot, walls_of
from support import ROOT, room

from pomdp_planner_ros import Budget, Goal, Mission, Odometry, Rng, Scan, Twist, make_planner
from pomdp_planner_ros.core.settings import under
from pomdp_planner_ros.formats.parameter_files import read_parameters
from pomdp_planner_ros.robots.mobile_base.control.guard import BrakingGuard
from pomdp_planner_ros.robots.mobile_base.planning.site import Site
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask

HALL = (14, 4, [(5, 0, 5.4, 0.5), (9, 3.4, 9.6, 4)])


def trip(place, goal, kind=BRISK, settings=FAST, seed=0, **robot):
    chosen = NavigationSettings(start=START, particles=500, **settings)
    task = NavigationTask(chosen, Rng(seed, 1), Site(room(*place), chosen))
    base = Base(walls_of(*place), START, **kind, seed=seed)
    planner = make_planner("rop-ras3", task.model, None, Rng(seed, 2))
    parts = task, planner, OwnRobot(task.sense, base, **robot), Budget(simulations=300), 600
    return Mission(*parts, goal=Goal(target=goal), latency=0.3), base


def assert_arrives(mission, base):
    result = mission.run()
    assert result.succeeded, result.message
    assert math.dist(base.pose[:2], mission.goal.target[:2]) < 0.3 and abs(base.velocity[0]) < 0.03


@pytest.mark.parametrize("seed", range(6))
def test_an_obstacle_that_appears_with_little_to_spare_is_not_touched(seed):
    mission, base = trip(HALL, (8.0, 2.0), seed=seed)
    speeds = []

    def drop():
        if not speeds and base.seconds > 4 + 0.017 * seed and base.velocity[0] > 0.49:
            speeds.append(base.velocity[0])
            base.drop_box(0.35)

    mission.robot.on_tick = drop
    assert_arrives(mission, base)
    assert speeds


def test_goals_at_one_hertz_cause_no_stop():
    mission, base = trip(HALL, (4.0, 2.0))

    def follow():
        if mission.robot.ticks % 100 == 0:
            mission.redirect(Goal(target=(base.pose[0] + 3.0, 2.0)))
        if base.seconds >= 12:
            mission.cancel()

    mission.robot.on_tick = follow
    assert mission.run().code.name == "CANCELED"
    assert base.pose[0] - START[0] >= 5.0
    assert min(speed for seconds, _, _, speed in base.log if seconds > 2) > 0.2


@pytest.mark.parametrize("seed", range(4))
def test_it_slows_into_the_goal_and_does_not_overshoot(seed):
    goal = (4.0 + 0.13 * seed, 2.0)
    mission, base = trip(HALL, goal, seed=seed)
    assert_arrives(mission, base)
    _, x, y, speed = np.transpose(base.log)
    away = np.hypot(x - goal[0], y - goal[1])
    assert speed[away < 0.25].max() < 0.4 < speed.max()
    assert x.max() < goal[0] + 0.1 and away[-1] < away.min() + 0.02


@pytest.mark.parametrize("seed", range(4))
def test_a_base_that_brakes_slowly_is_noticed_and_allowed_for(seed):
    mission, base = trip(DOORS, (7.0, 3.5), STRETCH_2, {}, seed)
    assert_arrives(mission, base)
    assert mission.task.guard.braking.acceleration[0] == pytest.approx(0.12, rel=0.35)


@pytest.mark.parametrize("seed", range(2))
def test_the_stretch_2_profile_asks_no_more_of_a_wheel_than_it_gives(seed):
    profile = under("problem.", read_parameters(ROOT / "config/robots/stretch2.yaml"))
    mission, base = trip(DOORS, (7.0, 3.5), STRETCH_2, profile | {"map_from_topic": False}, seed)
    assert_arrives(mission, base)
    rims = [abs(one.speed) + abs(one.turn_rate) * TRACK / 2 for _, one in mission.robot.twists]
    assert max(rims) == pytest.approx(STRETCH_2["top_speed"])


@pytest.mark.parametrize("robot", [{"velocity": False}, {"velocity": False, "stamps": False}])
def test_odometry_need_not_give_a_speed_or_a_stamp(robot):
    assert_arrives(*trip(DOORS, (7.0, 3.5), **robot))


def test_a_lidar_that_falls_silent_stops_the_base_and_ends_the_mission():
    mission, base = trip(HALL, (12.0, 2.0))
    mission.robot.on_tick = lambda: setattr(mission.robot, "has_lidar", base.seconds < 3)
    assert mission.run().code.name == "SENSOR_TIMEOUT"
    assert max(speed for seconds, _, _, speed in base.log if seconds > 4.3) == 0


def test_progress_counts_down_along_the_route():
    mission, base = trip(DOORS, (7.0, 3.5))
    seen = []
    mission.on_decision = lambda *_: seen.append((base.travelled, mission.task.progress()))
    assert_arrives(mission, base)
    for travelled, progress in seen:
        assert progress.distance_left == pytest.approx(base.travelled - travelled, abs=1.2)
        assert progress.route[-1][:2] == (7.0, 3.5)


def guard_seeing(boxes, range_min=0.05, **settings):
    guard, base = BrakingGuard(NavigationSettings(**settings)), Base(boxes, (0, 0, 0), **BRISK)
    guard.sense(Odometry((0.0, 0.0, 0.0)))
    guard.sense(Scan(base.ranges(), 0.0, math.tau / 360, range_min, 12.0, np.eye(4)))
    return guard, base


@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(0.45, 3), st.floats(-math.pi, math.pi))
def test_whatever_the_guard_lets_through_can_be_braked_in_time(speed, turn_rate, away, bearing):
    x, y = away * math.cos(bearing), away * math.sin(bearing)
    guard, base = guard_seeing([(x - 0.05, y - 0.05, x + 0.05, y + 0.05)], max_speed=2.0)
    allowed = guard.limit(Twist(speed, turn_rate, 0.1))
    assert allowed.speed * turn_rate == pytest.approx(allowed.turn_rate * speed)
    base.top_speed = 3.0
    base.rims = allowed.speed + allowed.turn_rate * 0.315 / 2 * np.array([-1.0, 1.0])
    base.commands[0], robot = (0.0, allowed.speed, allowed.turn_rate), OwnRobot(guard.sense, base)
    for _ in range(40):
        robot.perform(guard.limit(Twist(speed, turn_rate, 0.1)))
    assert not base.has_touched


def test_an_absurd_measured_speed_is_ignored():
    guard, _ = guard_seeing([(3, -1, 4, 1)])
    guard.sense(Odometry((0.0, 0.0, 0.0), seconds=0.1, velocity=(1e30, 1e30)))
    assert guard.limit(Twist(0.2, 0.0, 0.1)).speed == 0.2


def test_a_thin_obstacle_dead_ahead_is_seen_at_two_metres_a_second():
    guard, _ = guard_seeing([(0.5, -0.02, 0.54, 0.02)], max_speed=2.0)
    assert 0.2 < guard.limit(Twist(2.0, 0.0, 0.5)).speed < 0.6
    assert guard.limit(Twist(-2.0, 0.0, 0.5)).speed == -2.0


def test_what_has_come_too_near_for_the_lidar_to_see_is_remembered():
    guard, _ = guard_seeing([(0.35, -0.1, 0.5, 0.1)], range_min=0.3)
    guard.sense(Odometry((0.26, 0.0, 0.0), seconds=0.5))
    guard.sense(Odometry((0.26, 0.0, 0.0), seconds=0.9, velocity=(0.0, 0.0)))
    guard.sense(Scan(np.full(360, math.inf), 0.0, math.tau / 360, 0.3, 12.0, np.eye(4)))
    assert guard.limit(Twist(0.2, 0.0, 0.1)).speed == 0
    assert guard.limit(Twist(-0.2, 0.0, 0.1)).speed == -0.2
