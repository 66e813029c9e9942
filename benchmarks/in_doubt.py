"""A Jackal whose pose is in doubt: in a hall too wide for its LiDAR, or with no pose at all.

An argument, `blind-hall`, `risk-budgets` or `finding-itself`, runs that part alone.
"""

import functools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from common import ROOT, heading, row
from rivals import FULL, NO_SEARCH, OWN_POSE

from pomdp_planner_ros import Budget, Twist

sys.path.append(str(ROOT / "test"))
import own_places as places

WITHIN, LONGEST, BUDGET = 0.35, 300, Budget(simulations=200)


class Outcome(NamedTuple):
    has_arrived: bool
    has_fallen: bool
    is_mistaken: bool  # it claimed a goal that it had not reached
    seconds: float
    metres: float
    told: float  # the risk in the first feedback


def outcome_of(place, mission, base, name):
    told, task = [], mission.task
    mission.on_decision = lambda _, decision: told or told.append(task.risk(decision.actions))
    result, log = mission.run(), np.array(base.log)
    is_there = math.dist(base.pose[:2], place.goal) <= WITHIN
    if not (result.succeeded and is_there):
        print(*name, result.code.name, result.message, file=sys.stderr)
    endings = result.succeeded and is_there, base.has_fallen, result.succeeded and not is_there
    metres = np.abs(log[:, 4]).sum() * (log[1, 0] - log[0, 0])
    return Outcome(*endings, base.seconds, metres, told[0] if told else math.nan)


def blind_trip(planner, widest, risk, seed):
    (task, solver), place = planner, places.blind_hall(seed, widest=widest)
    mission, base = places.trip(place, seed, solver, BUDGET, LONGEST, task=task, risk=risk)
    return outcome_of(place, mission, base, (task, solver, risk, seed))


def store(seed):
    return places.outdated_store(seed + 300)


# How to draw each place, and whether the robot is carried off instead of starting with no pose.
LOST = {
    "No start, outdated map": (store, False),
    "No start, offices that look alike": (places.offices, False),
    "The same, and one has a pit": (functools.partial(places.offices, has_pit=True), False),
    "No start, blind hall": (places.blind_hall, False),
    "Carried off, outdated map": (store, True),
    "Carried off, offices": (places.offices, True),
}


def lost_trip(name, distance, seed):
    draw, is_carried = LOST[name]
    place = draw(seed)
    start = place.start if is_carried else None
    place = places.unplaced(place, search_distance=distance, start=start)
    mission, base = places.trip(place, seed, budget=BUDGET, seconds=LONGEST)
    mission.robot.perform(Twist(0, 0, 2.0))
    if is_carried:
        places.carry_back(mission, base)
    return outcome_of(place, mission, base, (name, distance, seed))
