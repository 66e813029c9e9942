"""Tracks from the LiDAR alone, against people whose true walks are known."""

import math

import numpy as np
import pytest
from own_crowds import JackalAmongPeople, Walkers, crossing
from own_places import barn, hall, outdated_store, trip, with_dropped_beams

from pomdp_planner_ros import Twist

ROOM = hall(14, 10, (3, 5, 0), (12, 5))


def watching(walks, legs=False, place=ROOM):
    base = JackalAmongPeople(place, 0, Walkers(walks), legs)
    return trip(place, base=base)[0], base


def tracks(mission, base):
    """Rows of x, y, vx, vy on the map."""
    tracker = mission.task._tracker
    movers, (x, y, yaw) = tracker.movers[0], tracker.reckoned
    cos, sin = math.cos(base.pose[2] - yaw), math.sin(base.pose[2] - yaw)
    turn = np.array([[cos, sin], [-sin, cos]])
    return np.hstack(((movers[:, :2] - (x, y)) @ turn + base.pose[:2], movers[:, 2:4] @ turn))


@pytest.mark.parametrize("legs", [False, True], ids=["body", "legs"])
@pytest.mark.parametrize("twist", [(0, 0), (0.5, 0), (0.4, 1.0)], ids=["still", "ahead", "turning"])
def test_a_walker_is_one_track_with_their_velocity(legs, twist):
    mission, base = watching([[(0, 6.5, 1), (7, 5.1, 9.4)]], legs)
    mission.robot.perform(Twist(*twist, 1.5))
    for _ in range(10):
        mission.robot.perform(Twist(*twist, 0.2))
        (track,), (truth,) = tracks(mission, base), base.walkers.at(base.seconds)
        assert track[:2] == pytest.approx(truth[:2], abs=0.15)
        assert track[2:] == pytest.approx(truth[2:4], abs=0.3)


def test_a_track_goes_on_behind_a_pillar():
    place = hall(14, 10, (3, 5, 0), (12, 5), known=[(4.5, 4.7, 5, 5.3)])
    mission, base = watching([[(0, 6, 2), (6, 6, 8)]], place=place)
    mission.robot.perform(Twist(0, 0, 2.0))
    for _ in range(20):
        mission.robot.perform(Twist(0, 0, 0.1))
        (track,), (truth,) = tracks(mission, base), base.walkers.at(base.seconds)
        assert track == pytest.approx(truth[:4], abs=0.25)


def test_a_walker_leaves_no_trail_and_is_an_obstacle_once_they_stand():
    mission, base = watching([[(0, 5, 2), (3, 5, 5), (30, 5, 5)]])
    mission.robot.perform(Twist(0, 0, 13.0))
    marks = [mark.points[:, :2] for mark in mission.task.marks() if mark.kind == "obstacle"]
    away = np.hypot(*(np.vstack(marks) - (5, 5)).T)
    assert len(away) and away.max() < 0.35 and not len(tracks(mission, base))


@pytest.mark.parametrize("legs", [False, True], ids=["bodies", "legs"])
def test_those_near_it_in_a_recorded_crowd_are_tracked(legs):
    place, walkers = crossing("zara01", 1)
    place.start = (*np.add(place.start[:2], place.goal) / 2, 0.0)
    base = JackalAmongPeople(place, 1, walkers, legs)
    mission, errors = trip(place, base=base)[0], []
    for _ in range(200):
        mission.robot.perform(Twist(0, 0.3, 0.2))
        people, found = walkers.at(base.seconds), tracks(mission, base)
        away = np.hypot(*(people[:, :2] - base.pose[:2]).T)
        for one in people[(away > 0.6) & (away < 3) & (people[:, 4] > 1.5)]:
            errors.append(np.hypot(*(found[:, :2] - one[:2]).T).min(initial=math.inf))
    assert len(errors) > 50 and np.percentile(errors, 90) < 0.2


@pytest.mark.parametrize("place", [barn(56, 2.0), with_dropped_beams(outdated_store(1))])
def test_walls_and_posts_do_not_become_movers(place):
    mission, _ = trip(place)
    counts = []
    mission.robot.on_tick = lambda: counts.append(len(mission.task._tracker.movers[0]))
    assert mission.run().succeeded and not any(counts)
