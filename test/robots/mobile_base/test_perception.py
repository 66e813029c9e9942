"""The surroundings, the floor of a map, and the routes that are repaired as they change."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_jackal import Flaws, Jackal, JackalRobot
from own_places import hall, mapped, trip
from support import named_error, room

from pomdp_planner_ros import Heading, Odometry, Rng, Scan, SpeedLimit, Twist, make_task
from pomdp_planner_ros.geometry.cost_to_go import CostToGo
from pomdp_planner_ros.robots.mobile_base.planning.floor import without_specks
from pomdp_planner_ros.robots.mobile_base.planning.router import Router
from pomdp_planner_ros.robots.mobile_base.planning.site import Site
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask

BOX = (3.0, 1.7, 3.4, 2.3)


def watching(boxes, **flaws):
    mission, base = trip(hall(8, 4, (1, 2, 0), (7, 2), unknown=boxes, flaws=Flaws(**flaws)))
    return mission.task, mission.robot, base


def learnt(task):
    return len(task.marks()[1].points)


def test_an_obstacle_outlasts_dropped_beams_and_is_cleared_once_it_is_seen_to_be_gone():
    task, robot, base = watching([BOX], dropped=0.1)
    for _ in range(20):
        robot.perform(Twist(0, 0, 0.1))
        assert learnt(task) >= 7
    base.boxes.remove(BOX)
    robot.perform(Twist(0, 0, 0.8))
    assert learnt(task) == 0


@pytest.mark.parametrize("seen, kept, gone", [(0.1, 1, 8), (5, 100, 125)])
def test_what_is_out_of_sight_fades_the_sooner_the_briefer_it_was_seen(seen, kept, gone):
    task, robot, base = watching([BOX], sweep=math.pi)
    robot.perform(Twist(0, 0, seen))
    base.angles += math.pi  # the LiDAR now looks the other way

    def wait_until(seconds):
        while base.seconds < seen + seconds:
            base.seconds += 1.0
            robot.ticks = 0
            robot.report()

    wait_until(kept)
    assert learnt(task) > 0
    wait_until(gone)
    assert learnt(task) == 0


def test_the_guard_remembers_what_has_passed_into_the_blind_sector():
    task, robot, _ = watching([(1.3, 1.9, 1.5, 2.1)], sweep=math.pi)
    robot.perform(Twist(0, math.pi / 2, 2.0))
    robot.perform(Twist(0, 0, 1.0))
    assert task.guard.limit(Twist(-0.5, 0, 0.1)).speed > -0.2
    assert task.guard.limit(Twist(0.5, 0, 0.1)).speed == 0.5


def test_the_base_stops_when_scans_go_on_without_odometry():
    mission, base = trip(hall(8, 4, (1, 2, 0), (7, 2)), seconds=1000)
    sense = mission.robot.sense
    mission.robot.sense = lambda one: (base.seconds < 3 or isinstance(one, Scan)) and sense(one)
    base.ranges = lambda ranges=base.ranges: ranges() if base.seconds < 5 else np.full(540, np.nan)
    assert mission.run().code.name == "SENSOR_TIMEOUT"
    assert max(row[4] for row in base.log if row[0] > 3.9) == 0


def test_a_pause_in_odometry_does_not_count_the_way_twice():
    task, robot, base = watching([])
    robot.sense = lambda one: (
        (isinstance(one, Scan) or not 1 < base.seconds < 2) and task.sense(one)
    )
    robot.perform(Twist(0.5, 0.0, 2.5))
    assert task.pose(task.belief()) == pytest.approx(base.pose, abs=0.08)


def test_a_fast_base_is_not_sent_onto_an_arc_that_it_cannot_reach_in_time():
    task = make_task(
        "navigation", {"mapless": True, "max_speed": 2.0, "footprint": (0.21, 0.21, 0.165)}
    )
    base = Jackal([], [(9.0, 0.0, 0.075)], (0, 0, 0), Flaws(latency=0.1), 0)
    robot = JackalRobot(task.sense, base)
    for _ in range(70):
        swerve = 1.57 * (base.pose[0] > 7.4)
        robot.perform(task.guard.limit(Twist(2.0, swerve, 0.1)))
    assert np.array(base.log)[:, 4].max() == 2.0 and not base.has_touched


@pytest.mark.parametrize("pace", [0.7, 1.4])
def test_someone_who_walks_by_in_an_empty_hall_does_not_move_the_belief(pace):
    mission, base = trip(hall(30, 20, (10, 10, 0), (20, 10), flaws=Flaws(reach=3.5, bias=0)))
    for step in range(80):
        base.discs = np.array([(14 - 0.1 * pace * step, 10.7, 0.2)])
        mission.robot.perform(Twist(0.3, 0.0, 0.1))
    assert mission.task.belief().mean()[:3] == pytest.approx(base.pose, abs=0.1)


@pytest.mark.parametrize("spin", [0, 1, -1])
def test_turns_under_a_spinning_lidar_do_not_bend_the_heading(spin):
    racks = [(x, y, x + 1, y + 0.7) for x in (2, 7, 13) for y in (2, 5.5, 11)]
    place = hall(22, 14, (5, 8, 0), (20, 8), racks, flaws=Flaws(spin=spin))
    mission, base = trip(replace(place, grid=None, settings={"mapless": True}))
    for turn_rate in (1.5, -1.5, 1.5, 1.5):
        mission.robot.perform(Twist(0.0, turn_rate, 1.5))
        mission.robot.perform(Twist(0.4, 0.0, 1.0))
    assert mission.task._tracker.reckoner.skew.order == spin
    assert abs(math.remainder(mission.task.belief().mean()[2] - base.pose[2], math.tau)) < 0.01


@pytest.mark.parametrize("gain", [0.0, -1.0])
def test_an_imu_that_is_stuck_or_mirrored_is_left_out(gain):
    task = make_task("navigation", {"mapless": True})
    for step in range(60):
        yaw = min(0.05 * step, 2.0)
        task.sense(Odometry((0.0, 0.0, yaw), seconds=0.1 * step))
        task.sense(Heading(gain * yaw))
        task.sense(Scan(np.full(90, math.inf), 0.0, math.tau / 90, 0.05, 12.0, np.eye(4)))
    assert task.pose(task.belief())[2] == pytest.approx(2.0, abs=0.05)


def test_only_lone_specks_of_unknown_count_as_floor():
    grid = mapped(6, 4)
    specked, patched = grid.cells.copy(), grid.cells.copy()
    specked[20:70:7, 20:100:9] = specked[21, 20] = -1
    assert without_specks(replace(grid, cells=specked)) == grid
    patched[20:23, 20:23] = -1
    patched[40:60, 60:80] = -(np.indices((20, 20)).sum(axis=0) % 2)  # stairs, half seen
    kept = without_specks(replace(grid, cells=patched)).cells
    assert (kept[20:23, 20:23] == -1).all() and (kept[42:58, 62:78] == patched[42:58, 62:78]).all()


def test_a_dropped_beam_does_not_part_two_like_rooms():
    """The wrong room has a door on to a long corridor, just where the true one drops a beam."""
    rooms = room(30, 9, [(0, 0, 30, 9)], [(1, 1, 4, 4), (1, 5, 4, 8), (4, 6.3, 29, 6.7)])
    settings = NavigationSettings(start=(2, 2.5, 0, 2, 6.5, 0), start_spread=(0.02, 0.01))
    task = NavigationTask(settings, Rng(0), Site(rooms, settings))
    base = Jackal([(1, 1, 4, 4)], [], (2, 2.5, 0), Flaws(), 0)
    for step in range(10):
        base.pose[0] = 2 + 0.05 * step
        ranges = base.ranges()
        ranges[270] = math.inf
        task.sense(Odometry((0.05 * step, 0.0, 0.0)))
        task.sense(Scan(ranges, -math.pi, math.tau / 540, 0.05, 12.0, np.eye(4)))
    belief = task.belief()
    assert belief.weights[belief.states[:, 1] < 4.5].sum() >= 0.4


SITE = Site(room(30, 16, [(14, 0, 14.2, 6), (14, 7.2, 14.2, 14)]), NavigationSettings())


@given(st.integers(0, 10**6))
def test_a_repaired_route_costs_what_a_new_one_would(seed):
    draws, here = np.random.default_rng(seed), (11.0, 6.5)
    ends = lambda field: SITE.goal_nodes((25.0, 6.0), 0.25, field)  # noqa: E731
    router = Router(SITE, ends, CostToGo(SITE.field, SITE.least_clearance, *ends(SITE.field)))
    for seconds in range(3):
        starts = draws.uniform((11.8, 3), (14.5, 9), (draws.integers(1, 4), 2))
        points = np.vstack([np.linspace(at, at + draws.uniform(-0.4, (1, 2)), 70) for at in starts])
        router.update(here, points, seconds)
        field = SITE.field.with_distances(SITE.field.stamped(points, 1.0))
        exact = CostToGo(field, SITE.least_clearance, *ends(field)).cost(*here)
        assert router.route.cost(*here) == pytest.approx(exact, abs=1.2)


@given(st.integers(0, 10**6))
def test_repaired_costs_equal_new_ones_everywhere(seed):
    draws, least = np.random.default_rng(seed), SITE.least_clearance
    ends = SITE.goal_nodes((25.0, 6.0), 0.25, SITE.field)
    walls = [np.linspace(at, at + draws.uniform(-3, 3, 2)) for at in draws.uniform(3, 15, (3, 2))]
    field = SITE.field.with_distances(SITE.field.stamped(np.vstack(walls), 1.0))
    repaired = CostToGo(SITE.field, least, *ends).repaired(field, *ends, np.zeros((0, 2)), 0.0)
    is_open = field.distances >= least + 0.1
    exact = CostToGo(field, least, *ends).costs[is_open]
    np.testing.assert_allclose(repaired.costs[is_open], exact, rtol=0.01, atol=0.05)


@pytest.mark.parametrize(
    "footprint, corners",
    [
        (0.3, 24),
        ([0.3], 24),
        ("[[0.3, 0], [-0.2, 0.2], [-0.1, 0], [-0.2, -0.2]]", 3),
        ((1, 1, 1), 4),
    ],
)
def test_a_footprint_may_be_written_in_several_ways(footprint, corners):
    assert len(make_task("navigation", {"footprint": footprint}).site.footprint.corners) == corners


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"footprint": 0}, "above 0"),
        ({"footprint": [0.2, 0.2]}, "1 or 3 numbers"),
        ({"footprint": [0.2, -0.2, 0.2]}, "above 0"),
        ({"footprint": [[-1, -1], [0, 0], [1, 1]]}, "area"),
        ({"footprint": [[1, 1], [2, 1], [1, 2]]}, "axle"),
        ({"footprint": "round"}, "list of numbers"),
        ({"goal": [1, 2, 3, 4]}, "x, y, yaw"),
        ({"mapless": True, "start": [0, 0, 0, 1, 1, 0]}, "one pose"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with named_error("INVALID_SETTING", cause):
        make_task("navigation", settings)


@pytest.mark.parametrize("speed", [0.0, -1.0, math.nan])
def test_a_bad_speed_limit_is_named(speed):
    with named_error("INVALID_SETTING", "speed limit"):
        SpeedLimit(speed)
