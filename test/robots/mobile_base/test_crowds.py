"""Trips among people who take no notice of the robot, on an independent simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from own_crowds import JackalAmongPeople, Walkers, crossing
from own_places import hall, trip

from pomdp_planner_ros import Budget, make_task
from pomdp_planner_ros.robots.mobile_base.perception import movers
from pomdp_planner_ros.robots.mobile_base.planning.crowd import Crowd
from pomdp_planner_ros.robots.mobile_base.planning.drive import CLOCK, STATE_SIZE

ROOM = hall(14, 8, (2, 4, 0), (11, 4), settings={"max_speed": 1.0})
WALKS = {
    "head on": [[(0, 13, 4), (10, 0.5, 4)]],
    "from the side": [[(0, 6, 0.3), (8, 6, 7.7)]],
    "from behind": [[(0, 0.3, 4), (1.6, 0.3, 4), (9, 13, 4)]],
    "three abreast": [[(0, 13, y), (11, 0.5, y)] for y in (3.3, 4, 4.7)],
}


def among(walkers, place=ROOM, legs=False, seed=0, solver="rop-ras3", **goal):
    base = JackalAmongPeople(place, seed, walkers, legs)
    return trip(place, seed, solver, Budget(simulations=500), 60, base, **goal)


@pytest.mark.parametrize(
    "name, legs", [*((name, False) for name in WALKS), ("head on", True), ("from the side", True)]
)
def test_it_gives_way_and_loses_little_time(name, legs):
    mission, base = among(Walkers(WALKS[name]), legs=legs)
    assert mission.run().succeeded and base.least_gap > 0.05 and base.seconds < 17


@pytest.mark.parametrize("name", ["head on", "three abreast"])
def test_with_no_search_it_does_not(name):
    mission, base = among(Walkers(WALKS[name]), solver="reference-policy")
    mission.run()
    assert base.touched_at is not None


@pytest.mark.parametrize("budget, most", [(Budget(60), 1200), (Budget(60, 1300), 1300)])
def test_time_to_spare_is_not_spent_on_people_unless_simulations_are_asked_for(budget, most):
    mission, _ = among(Walkers(WALKS["head on"]))
    counts = []

    def note(_, decision):
        if not mission.task.model.crowd.is_empty:
            counts.append(decision.simulations)
            mission.budget = budget
        if len(counts) == 3:
            mission.cancel()

    mission.on_decision = note
    mission.run()
    assert counts[1:] == [most, most]


def test_in_a_corridor_it_keeps_to_one_side():
    corridor = hall(14, 2, (2, 1, 0), (11, 1), [(5, 0, 5.2, 0.1)], settings={"max_speed": 0.5})
    mission, base = among(Walkers([[(0, 13.5, 1.1), (13, 0.3, 1.1)]]), corridor)
    assert mission.run().succeeded and base.touched_at is None


def test_it_passes_via_points_and_takes_its_heading_among_people():
    walks = [[(0, x, 0.5), (15, x, 7.5), (30, x, 0.5)] for x in (4, 8)]
    mission, base = among(Walkers(walks), via=[(6, 6)], yaw=1.5)
    assert mission.run().succeeded and base.touched_at is None
    assert np.hypot(*(np.array(base.log)[:, 1:3] - (6, 6)).T).min() < 0.45
    assert abs(math.remainder(base.pose[2] - 1.5, math.tau)) < 0.3


def test_with_no_map_it_gives_way_too():
    place = replace(ROOM, grid=None, settings=ROOM.settings | {"mapless": True})
    mission, base = among(Walkers(WALKS["head on"]), place)
    assert mission.run().succeeded and base.touched_at is None


def test_slow_decisions_do_not_keep_it_stopping():
    mission, base = among(Walkers([[(0, 3, 6), (12, 13, 6)]]))
    mission.latency = 0.3
    assert mission.run().succeeded and base.seconds < 16


@pytest.mark.parametrize("name, seed", [("zara01", 0), ("zara01", 1), ("students03", 1)])
def test_it_crosses_a_recorded_crowd(name, seed):
    place, walkers = crossing(name, seed)
    mission, base = among(walkers, place, seed=seed)
    assert mission.run().succeeded and not base.has_driven_into


def test_a_step_is_charged_where_and_when_someone_will_be():
    model, walker = make_task("navigation").model, np.zeros((1, movers.SHOWN))
    walker[0, [movers.X, movers.VX, movers.RADIUS]] = 1.5, -1.0, 0.2
    crowd = Crowd(walker, 7.0, np.zeros(2), model.drive, model.site.footprint, 10)

    def standing(since):
        before, after = np.zeros((2, STATE_SIZE))
        before[CLOCK], after[CLOCK] = since, since + 0.5
        return crowd.exposure(before, after)

    assert standing(7.0) == 0 and standing(8.25) > 0.2 and standing(10.5) < 0.01


def test_a_late_meeting_counts_for_more_the_longer_the_base_takes_to_step_aside():
    walker, (before, after) = np.zeros((1, movers.SHOWN)), np.zeros((2, STATE_SIZE))
    walker[0, [movers.X, movers.VX, movers.RADIUS]] = 1.5, -0.5, 0.2
    before[CLOCK], after[CLOCK] = 2.5, 3.0

    def charge(speed, turn_rate):
        model = make_task("navigation", {"max_speed": speed, "max_turn_rate": turn_rate}).model
        crowd = Crowd(walker, 0.0, np.zeros(2), model.drive, model.site.footprint, 10)
        return crowd.exposure(before, after)

    brisk = charge(1.0, 1.6)
    assert brisk > 0 and charge(0.26, 1.6) > 1.5 * brisk and charge(1.0, 0.4) > 1.5 * brisk
