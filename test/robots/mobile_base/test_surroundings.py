"""Trips where the map is old, flawed or missing, on an independent simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from own_jackal import TICK, Flaws
from own_places import (
    barn,
    floor_plan,
    hall,
    mapped,
    outdated_store,
    trip,
    with_dropped_beams,
    with_faint_walls,
    with_specks,
)
from support import named_error

from pomdp_planner_ros import Goal, Map, SpeedLimit

# A wall across the room, with a door on the straight way and another far along it.
TWO_DOORS = [(4, 0, 4.2, 1.5), (4, 2.5, 4.2, 12), (4, 13, 4.2, 14)]
FIRST_DOOR, SECOND_DOOR = (4.05, 1.5, 4.15, 2.5), (4.05, 12, 4.15, 13)


def arrives(mission, base, within=0.3):
    result = mission.run()
    assert result.succeeded, result.message
    assert math.dist(base.pose[:2], mission.goal.target[:2]) < within
    return np.array(base.log)


def on_the_way(log, goal):
    """From a second after it has set off, until it nears the goal."""
    begun = log[log[:, 4] > 0.1, 0].min()
    return log[(log[:, 0] > begun + 1) & (np.hypot(*(log[:, 1:3] - goal).T) > 1)]


@pytest.mark.parametrize("world, speed, seconds", [(56, 0.5, 30), (88, 2.0, 14), (136, 2.0, 14)])
def test_it_crosses_a_barn_world_with_no_map(world, speed, seconds):
    assert arrives(*trip(barn(world, speed)))[-1, 0] < seconds


@pytest.mark.parametrize("speed", [0.26, 2.0])
def test_it_pulls_up_well_within_its_goal_without_crawling_there(speed):
    log = arrives(*trip(hall(8, 4, (2, 2, 0), (6, 2), settings={"max_speed": speed})), within=0.15)
    is_crawling = (log[:, 1] > 5) & (log[:, 4] > 0.02) & (log[:, 4] < 0.12)
    assert TICK * is_crawling.sum() < 0.25


@pytest.mark.parametrize("place", [outdated_store, floor_plan])
def test_it_arrives_on_a_flawed_map_with_a_flawed_lidar(place):
    mission, base = trip(with_dropped_beams(with_specks(place(0), 0)))
    arrives(mission, base)
    assert mission.task.collapses == 0


@pytest.mark.parametrize("beyond", [-math.inf, 10])
def test_walls_that_the_map_has_as_unknown_still_place_it(beyond):
    racks = [(20, 0, 21, 1.2), (25, 3, 26, 4)]
    place = hall(28, 4, (18.15, 1.85, 0.08), (24, 2), racks, settings={"start": (18, 2, 0)})
    mission, base = trip(with_faint_walls(place, 0, beyond))
    arrives(mission, base)
    assert math.dist(mission.task.pose(mission.task.belief())[:2], base.pose[:2]) < 0.06
    assert len(mission.task.marks()[1].points) == 0


@pytest.mark.parametrize("true_y", [1.5, 4.7], ids=["wrong start", "carried off"])
def test_a_wrong_pose_is_left_for_the_place_that_fits_although_clutter_could_explain_it(true_y):
    walls = [(0, 3, 14, 3.2), (3, 0, 4, 0.8), (6, 2.4, 6.5, 3), (9, 0, 9.4, 1)]
    place = hall(14, 12, (2, true_y, 0), (9, 4.7), walls, settings={"start": (2, 4.7, 0)})
    place.settings["search_distance"] = 0
    mission, base = trip(place)
    base.pose[1] = 1.5
    assert mission.run().code.name == "BELIEF_LOST"
    task = mission.task
    assert math.dist(task.pose(task._tracker.best_guess())[:2], base.pose[:2]) < 0.1


def test_it_steers_round_a_box_without_stopping_and_remembers_it_for_the_next_goal():
    mission, base = trip(hall(8, 4, (1, 2, 0), (7, 2), unknown=[(3.7, 1.6, 4.3, 2.4)]))
    assert on_the_way(arrives(mission, base), (7, 2))[:, 4].min() > 0.25
    task = mission.task
    assert task.pilot.tally["stopped"] == 0
    task.begin(task.model_for_goal(Goal(target=(1, 2))))
    route = np.array(task.progress().route)
    assert np.abs(route[np.abs(route[:, 0] - 4) < 0.3, 1] - 2).min() > 0.6
    shown = task.marks()[1].points
    assert len(shown) > 10 and np.abs(shown - (4, 2)).max() < 0.55


def test_it_takes_another_door_when_one_is_shut():
    place = hall(8, 14, (1, 2, 0), (6, 2), TWO_DOORS, [FIRST_DOOR], settings={"max_speed": 1.0})
    assert arrives(*trip(place))[:, 2].max() > 12


def test_it_waits_at_a_shut_door_and_goes_on_once_it_opens():
    mission, base = trip(
        hall(8, 4, (1, 2, 0), (6, 2), [TWO_DOORS[0], (4, 2.5, 4.2, 4)], [FIRST_DOOR])
    )

    def open_it():
        if base.seconds > 15 and FIRST_DOOR in base.boxes:
            base.boxes.remove(FIRST_DOOR)

    mission.robot.on_tick = open_it
    log = arrives(mission, base)
    assert log[log[:, 0] < 15, 1].max() < 3.7 and log[-1, 0] < 26


def test_it_gives_up_by_name_when_every_door_is_shut():
    doors = [FIRST_DOOR, SECOND_DOOR]
    place = hall(8, 14, (1, 2, 0), (6, 2), TWO_DOORS, doors, settings={"max_speed": 1.0})
    result = trip(place, seconds=400)[0].run()
    assert result.code.name == "NO_PROGRESS" and "obstacle" in result.message


@pytest.mark.parametrize("yaw", [0.0, 2.0, -math.pi])
@pytest.mark.parametrize("speed", [0.5, 2.0])
def test_it_ends_with_the_heading_that_is_asked_for(yaw, speed):
    mission, base = trip(hall(6, 4, (1, 2, 0), (4, 2), settings={"max_speed": speed}), yaw=yaw)
    assert arrives(mission, base)[-1, 0] < 16
    assert abs(math.remainder(base.pose[2] - yaw, math.tau)) < 0.25


def test_a_heading_may_be_given_in_the_settings_and_on_the_spot():
    mission, base = trip(hall(6, 4, (2, 2, 0), (2, 2), settings={"goal": (2, 2, 1.5)}))
    mission.goal = None
    assert mission.run().succeeded and abs(base.pose[2] - 1.5) < 0.25


@pytest.mark.parametrize("speed", [0.5, 1.5])
def test_it_passes_via_points_in_turn_without_stopping(speed):
    via = [(4, 2), (6, 2), (6, 5), (2, 5)]
    mission, base = trip(hall(8, 7, (1.5, 2, 0), (1.5, 2), settings={"max_speed": speed}), via=via)
    left = []
    mission.on_decision = lambda *_: left.append(mission.task.progress())
    log = arrives(mission, base)
    gaps = [np.hypot(*(log[:, 1:3] - point).T) for point in via]
    assert max(map(min, gaps)) < 0.45 and (np.diff([*map(np.argmin, gaps)]) > 0).all()
    assert on_the_way(log, (1.5, 2))[:, 4].min() > 0.05
    assert left[0].distance_left == pytest.approx(14.5, abs=1.0)
    assert list(dict.fromkeys(one.poses_left for one in left)) == [5, 4, 3, 2, 1]


@pytest.mark.parametrize(
    "via, name",
    [((4.1, 5), "GOAL_IN_OBSTACLE"), ((40, 5), "GOAL_OFF_MAP"), ((6, 2), "GOAL_UNREACHABLE")],
)
def test_a_bad_via_point_is_named_at_once(via, name):
    task = trip(hall(8, 7, (1, 2, 0), (2, 2), [(4, 0, 4.2, 7)]))[0].task
    with named_error(name, "via point"):
        task.model_for_goal(Goal(target=(2, 2), via=[(2, 4), via]))


ROUND = [(0.3 * math.cos(turn), 0.3 * math.sin(turn)) for turn in np.arange(32) * math.tau / 32]
WEDGE = [(0.55, 0.0), (0.1, 0.25), (-0.2, 0.25), (-0.2, -0.25), (0.1, -0.25)]


@pytest.mark.parametrize("footprint, outline", [(0.3, ROUND), (WEDGE, WEDGE)])
def test_a_round_base_and_a_polygon_get_through_clutter(footprint, outline):
    boxes = [(2.5, 0, 3, 2.2), (4.3, 1.6, 4.8, 4), (2.5, 3.1, 3, 4)]
    settings = {"footprint": footprint}
    arrives(*trip(hall(7, 4, (1, 1, 0), (6, 3), (), boxes, settings=settings, outline=outline)))


@pytest.mark.parametrize("may_reverse", [True, False])
def test_it_backs_out_of_a_slot_only_if_it_may(may_reverse):
    slot = [(3, 0, 5, 1.25), (3, 1.75, 5, 3)]
    settings = {"allow_reversing": may_reverse, "start_spread": (0.01, 0.01)}
    mission, base = trip(hall(5, 3, (4, 1.5, 0), (1, 1.5), slot, settings=settings), seconds=400)
    mission.max_steps = 80
    assert mission.run().succeeded == may_reverse and not base.has_touched
    assert (np.array(base.log)[:, 4].min() < 0) == may_reverse


def test_the_speed_limit_changes_on_the_way():
    mission, base = trip(hall(12, 3, (1, 1.5, 0), (11, 1.5), settings={"max_speed": 1.0}))
    limits = {150: 0.2, 400: None}

    def limit():
        if mission.robot.ticks in limits:
            mission.task.sense(SpeedLimit(limits[mission.robot.ticks]))

    mission.robot.on_tick = limit
    seconds, speeds = arrives(mission, base)[:, [0, 4]].T
    limited = speeds[(seconds > 3.5) & (seconds < 8)]
    assert limited.min() > 0.1 and limited.max() < 0.201 and speeds[seconds > 9].max() > 0.9


def test_a_map_that_grows_is_taken_up_without_a_stop():
    place = hall(14, 4, (1, 2, 0), (5, 2))
    cells = place.grid.cells.copy()
    cells[:, 140:] = -1
    mission, base = trip(replace(place, grid=replace(place.grid, cells=cells[:, :160])))
    with named_error("GOAL_OFF_MAP"):
        mission.task.model_for((12, 2, 0))

    def grow():
        if mission.robot.ticks in (100, 400):
            mission.task.sense(Map(mapped(14, 4, [(13, 0, 14, mission.robot.ticks / 1000)])))
        if mission.robot.ticks == 200:
            mission.redirect(Goal(target=(12, 2)))

    mission.robot.on_tick = grow
    assert on_the_way(arrives(mission, base), (12, 2))[:, 4].min() > 0.25


def test_the_open_rim_of_a_young_map_is_no_wall_to_be_missed():
    place = hall(12, 9, (1.5, 1.5, 0), (8, 3), [(2.5, 0, 3, 0.6)])
    cells = place.grid.cells.copy()
    cells[90:] = cells[:, 190:] = cells[:40, 100:] = -1
    mission, base = trip(replace(place, grid=replace(place.grid, cells=cells)))
    arrives(mission, base)
    assert mission.task.collapses == 0


def test_with_nothing_in_sight_the_imu_holds_the_heading():
    def error(has_imu):
        place = replace(barn(0), boxes=[], discs=[], goal=(-2.25, 9), flaws=Flaws(has_imu=has_imu))
        mission, base = trip(place)
        base.scale, base.veer = 1.0, 0.04
        assert mission.run().succeeded
        return math.dist(base.pose[:2], place.goal)

    assert error(True) < 0.25 < 0.5 < error(False)


def test_the_bias_that_was_learnt_in_sight_of_things_holds_beyond_them():
    boxes = [(x, y, x + 0.5, y + 0.5) for x in (1, 3, 5) for y in (-1.5, 1)]
    place = replace(
        barn(0), boxes=boxes, discs=[], start=(0, 0, 0), goal=(17, 0), flaws=Flaws(reach=3)
    )
    mission, base = trip(replace(place, settings={"mapless": True, "max_speed": 1.0}))
    base.scale, base.veer = 1.05, 0.03  # which alone would end 1.2 m aside
    arrives(mission, base, 0.4)


def test_without_a_map_a_trip_past_the_limit_is_refused_at_once():
    with named_error("GOAL_OFF_MAP", "100 m"):
        trip(barn(0))[0].task.model_for((0, 500, 0))
