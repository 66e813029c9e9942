"""A base that is moved without its wheels, and a room that changes round one that is not."""

import math
from dataclasses import replace

import numpy as np
import pytest
from own_places import hall, trip
from support import named_error

from pomdp_planner_ros import PoseGuess, Twist

RACKS = [(3, 6, 5, 8), (8, 0, 9, 1.5)]


def furnished(is_mapped=True):
    place = hall(12, 8, (1.5, 4, 0), (10, 4), RACKS)
    return place if is_mapped else replace(place, grid=None, settings={"mapless": True})


def moved_on_the_way(place, shift, short_of_goal=2.0):
    mission, base = trip(place)
    shifts = [shift]

    def move():
        if shifts and math.dist(base.pose[:2], place.goal) < short_of_goal:
            base.pose += shifts.pop()

    mission.robot.on_tick = move
    return mission, base


@pytest.mark.parametrize("is_mapped", [True, False])
@pytest.mark.parametrize("shift", [(-0.45, 0, 0), (0.3, -0.7, 0.35)])
def test_a_shove_is_followed(is_mapped, shift):
    mission, base = moved_on_the_way(furnished(is_mapped), shift)
    assert mission.run().succeeded and math.dist(base.pose[:2], (10, 4)) < 0.25


def test_with_no_map_a_robot_that_is_carried_off_says_so_until_it_is_given_a_pose():
    mission, base = moved_on_the_way(furnished(is_mapped=False), (-2, -1.5, 1.0))
    result = mission.run()
    assert result.code.name == "BELIEF_LOST" and "was moved" in result.message
    mission.robot.perform(Twist(0, 0, 2.0))
    with named_error("BELIEF_LOST", "initial pose"):
        mission.task.belief()
    mission.task.sense(PoseGuess(tuple(base.pose), (0.1, 0.1)))
    assert mission.run().succeeded and math.dist(base.pose[:2], (10, 4)) < 0.25


@pytest.mark.parametrize("ticks, box", [(10, None), (None, (2.1, 3, 2.5, 5))])
def test_neither_a_jolt_nor_a_large_box_that_comes_and_goes_moves_the_pose(ticks, box):
    mission, base = trip(furnished(is_mapped=False))
    robot, boxes = mission.robot, base.boxes
    for _ in range(2):
        robot.perform(Twist(0, 0, 1.0))
        base.boxes = [*boxes, box] if box else [(-1, 1.5, 6, 9)]  # a tilted LiDAR's view
        robot.perform(Twist(0, 0, ticks * robot.tick if ticks else 1.0))
        base.boxes = boxes
    robot.perform(Twist(0, 0, 1.0))
    assert mission.task.belief().mean()[:3] == pytest.approx(base.pose, abs=0.03)


@pytest.mark.parametrize("metres", [0.35, 0.5])
def test_a_wall_that_is_seen_behind_its_place_on_the_map_corrects_the_pose(metres):
    """The other end of the hall is out of range, so the scans alone cannot tell what has moved."""
    mission, base = moved_on_the_way(hall(22, 8, (14, 4, 0), (19, 4)), (-metres, 0, 0), 3.0)
    assert mission.run().succeeded
    assert mission.task.belief().mean()[:2] == pytest.approx(base.pose[:2], abs=0.1)


def test_a_pose_that_has_long_held_is_not_given_up_for_a_room_that_looks_alike():
    """The far end of a corridor was rebuilt, and now is just like another on the map."""
    ribs = [(x, 0, x + 0.3, 0.4) for x in (2, 5.5, 7, 11, 14.5, 16, 19.5, 22)]
    walls = [(0, 4, 34, 4.5), (0, 2, 24, 4), (33, 0, 34, 4)]
    twin = [(0, 4.5, 24, 9), (33, 4.5, 34, 9), (24, 8.5, 33, 9), (27, 7.9, 27.5, 8.5)]
    gone = [(x, y, x + 4.6, y + 0.1) for x in (26,) for y in (0.4, 1.6)]
    place = hall(34, 9, (1, 1, 0), (32, 1), [*ribs, *walls, *twin, *gone])
    boxes = [box for box in place.boxes if box not in gone] + [(27, 3.4, 27.5, 4)]
    mission, base = trip(replace(place, boxes=boxes))
    errors = []
    for _ in range(62):
        mission.robot.perform(Twist(0.5, 0, 1.0))
        errors.append(math.dist(mission.task.belief().mean()[:2], base.pose[:2]))
    assert np.max(errors) < 0.2
