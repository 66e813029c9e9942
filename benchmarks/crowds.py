"""A Jackal crosses recorded crowds, whose people do not react. It shares no code with the planner.

An argument, `crowds` or `crowds-over-ros`, runs that part alone.
"""

import functools
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import ROOT, heading, row
from rivals import FULL, NO_SEARCH, STANDING_STILL

from pomdp_planner_ros import Budget

sys.path.append(str(ROOT / "test"))
from own_crowds import LONGEST, SPEED, WITHIN, JackalAmongPeople, crossing
from own_places import trip


def scored(place, base, has_succeeded):
    """Arrival, a touch, driving into someone, and the time against the straight line's."""
    log = np.array(base.log)
    away = np.hypot(*(log[:, 1:3] - place.goal).T)
    seconds = log[away <= WITHIN, 0].min(initial=math.inf) - log[0, 0]
    has_arrived = has_succeeded and away[-1] <= WITHIN and not base.has_touched
    ratio = seconds * SPEED / (away[0] - WITHIN)
    return has_arrived, base.touched_at is not None, base.has_driven_into, ratio


def one_trip(name, legs, planner, seed, budget=None):
    place, walkers = crossing(name, seed)
    task, solver = planner
    base = JackalAmongPeople(place, seed, walkers, legs)
    mission, _ = trip(place, seed, solver, budget or Budget(0.035), LONGEST, base, task)
    begun = time.process_time()
    result = mission.run()
    load = (time.process_time() - begun) / base.seconds
    if not result.succeeded:
        print(name, planner, seed, result.code.name, result.message, file=sys.stderr)
    return *scored(place, base, result.succeeded), load
