"""A Jackal crosses recorded crowds, whose people do not react. It shares no code with the planner.

An argument, `crowds`, `crowd-costs` or `crowds-over-ros`, runs that part alone.
"""

import functools
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import ROOT, heading, row, run_parts
from rivals import FULL, NO_SEARCH, STANDING_STILL

from pomdp_planner_ros import Budget, Scan

sys.path.append(str(ROOT / "test"))
from own_crowds import LONGEST, SPEED, WITHIN, JackalAmongPeople, Walkers, crossing, head_on
from own_places import trip

BUDGET = Budget(0.03)  # so that a decision, with its model, stays within 50 ms
# The recording, whether the LiDAR sees only legs, the planners, and the trips of each.
ROWS = (
    ("zara01", False, FULL, 96),
    ("zara01", True, FULL, 48),
    ("zara01", False, STANDING_STILL | NO_SEARCH, 48),
    ("students03", False, FULL, 64),
    ("students03", True, FULL, 24),
    ("students03", False, STANDING_STILL | NO_SEARCH, 24),
)
COLUMNS = "Arrived", "Touched", "Drove into", "Time"


def scored(place, base, has_succeeded):
    """Arrival, a touch, driving into someone, and the time against the straight line's."""
    log = np.array(base.log)
    away = np.hypot(*(log[:, 1:3] - place.goal).T)
    seconds = log[away <= WITHIN, 0].min(initial=math.inf) - log[0, 0]
    has_arrived = has_succeeded and away[-1] <= WITHIN and not base.has_touched
    ratio = seconds * SPEED / (away[0] - WITHIN)
    return has_arrived, base.touched_at is not None, base.has_driven_into, ratio, base.least_gap


def one_trip(name, legs, planner, seed, budget=BUDGET):
    place, walkers = crossing(name, seed)
    task, solver = planner
    base = JackalAmongPeople(place, seed, walkers, legs)
    mission, _ = trip(place, seed, solver, budget, LONGEST, base, task)
    begun = time.process_time()
    result = mission.run()
    load = (time.process_time() - begun) / base.seconds
    if not result.succeeded:
        print(name, planner, seed, result.code.name, result.message, file=sys.stderr)
    return *scored(place, base, result.succeeded), load


def summary(outcomes):
    arrivals, touches, drives, ratios = np.transpose(outcomes)[:4]
    counts = f"{arrivals.sum():.0f} of {len(outcomes)}", f"{touches.sum():.0f}"
    return *counts, f"{drives.sum():.0f}", f"{np.median(ratios):.2f}"


def all_crowds():
    heading("Crowd", "Planner", *COLUMNS, "CPU")
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(functools.partial(one_trip, "zara01", False, *FULL.values()), [0, 1]))
        for name, legs, planners, count in ROWS:
            for label, planner in planners.items():
                work = functools.partial(one_trip, name, legs, planner)
                outcomes = list(pool.map(work, range(count)))
                load = f"{np.median([outcome[-1] for outcome in outcomes]):.2f}"
                row(name + ", legs" * legs, label, *summary(outcomes), load)


def costs():
    """A decision is all that is done between two darts: the model, the solver and the search."""
    scans, decisions, sizes = [], [], []
    for seed in range(4):
        place, walkers = crossing("students03", seed)
        base = JackalAmongPeople(place, seed, walkers)
        mission, _ = trip(place, seed, budget=BUDGET, base=base)
        sense, begin = mission.robot.sense, mission.thinker.begin

        def timed_sense(reading, sense=sense):
            begun = time.process_time()
            sense(reading)
            scans.extend([time.process_time() - begun] * isinstance(reading, Scan))

        def timed_begin(*arguments, begin=begin, base=base):
            begun = time.process_time()
            begin(*arguments)
            decisions.append(time.process_time() - begun)
            sizes.append(len(base.walkers.at(base.seconds)))

        mission.robot.sense, mission.thinker.begin = timed_sense, timed_begin
        mission.run()
    heading("People, median and most", "A scan (ms)", "A decision (ms)")
    spreads = (1000 * np.percentile(one, [50, 95, 99]) for one in (scans, decisions))
    people = f"{np.median(sizes):.0f}, {max(sizes)}"
    row(people, *("{:.1f}, {:.1f}, {:.1f}".format(*one) for one in spreads))


def real_time():
    from base_over_ros import own_ros, trip_over_ros

    def outcome(place, walkers, seed):
        is_recorded = len(walkers.walks) > 1  # then they walk on while the node starts
        base = JackalAmongPeople(place, seed, walkers if is_recorded else Walkers([]))

        def set_off():
            base.walkers = walkers if is_recorded else walkers.later(base.seconds)
            base.touched_at, base.has_driven_into, base.least_gap = None, False, math.inf

        return scored(place, base, trip_over_ros(place, base, set_off, planning_time=None))

    heading("People", *COLUMNS, "Least gap (m)")
    recorded = {name: functools.partial(crossing, name) for name in ("zara01", "students03")}
    with own_ros():
        for name, draw in ({"One, head on": head_on} | recorded).items():
            outcomes = [outcome(*draw(seed), seed) for seed in range(8)]
            row(name, *summary(outcomes), f"{min(one[-1] for one in outcomes):.2f}")


if __name__ == "__main__":
    run_parts({"crowds": all_crowds, "crowd-costs": costs, "crowds-over-ros": real_time})
