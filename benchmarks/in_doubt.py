"""A Jackal whose pose is in doubt: in a hall too wide for its LiDAR, or with no pose at all.

An argument, `blind-hall`, `risk-budgets` or `finding-itself`, runs that part alone.
"""

import functools
import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from common import ROOT, heading, row, run_parts
from rivals import FULL, NO_SEARCH, OWN_POSE

from pomdp_planner_ros import Budget, Twist

sys.path.append(str(ROOT / "test"))
import own_places as places

WITHIN, LONGEST, BUDGET = 0.35, 300, Budget(simulations=200)
ENDINGS = "Arrived", "Fell", "Falsely claimed the goal"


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


def blind_trip(planner, widths, risk, seed):
    (task, solver), place = planner, places.blind_hall(seed, *widths)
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


def trips(work, count):
    with ProcessPoolExecutor(2) as pool:
        return Outcome(*np.transpose(list(pool.map(work, range(count)))))


def endings(outcomes):
    arrived = f"{outcomes.has_arrived.sum():.0f} of {len(outcomes.seconds)}"
    return arrived, f"{outcomes.has_fallen.sum():.0f}", f"{outcomes.is_mistaken.sum():.0f}"


def mean_of_arrivals(outcomes, values):
    return f"{values[outcomes.has_arrived > 0].mean():.1f}" if outcomes.has_arrived.any() else ""


def blind_hall():
    heading("Planner", *ENDINGS, "Mean (s)")
    for label, planner in (FULL | NO_SEARCH | OWN_POSE).items():
        outcomes = trips(
            functools.partial(blind_trip, planner, (1.4, 2.2), None), 40 if label in FULL else 20
        )
        row(label, *endings(outcomes), mean_of_arrivals(outcomes, outcomes.seconds))


def risk_budgets():
    heading("Causeway (m)", "Budget", *ENDINGS, "Mean (m)", "Mean (s)", "Mean risk told")
    told, falls = [], []
    # The last takes every causeway, so that there are trips with a risk large enough to check.
    for widths, budget in (((1.4, 6), 0.02), ((1.4, 6), 0.1), ((1.4, 6), 0.3), ((5, 10), 1.0)):
        outcomes = trips(functools.partial(blind_trip, *FULL.values(), widths, budget), 100)
        means = (mean_of_arrivals(outcomes, one) for one in (outcomes.metres, outcomes.seconds))
        case = "{} to {}".format(*widths), f"{budget:.0%}"
        row(*case, *endings(outcomes), *means, f"{np.nanmean(outcomes.told):.1%}")
        told, falls = np.append(told, outcomes.told), np.append(falls, outcomes.has_fallen)
    heading("Risk told", "Trips", "Mean risk told", "Fell")
    for low, high in itertools.pairwise((0, 0.02, 0.05, 0.15, 0.3, 1)):
        if (among := (low <= told) & (told < high)).any():
            fell = f"{falls[among].sum():.0f} ({falls[among].mean():.1%})"
            row(f"{low:.0%} to {high:.0%}", among.sum(), f"{told[among].mean():.1%}", fell)


def finding_itself():
    heading("Case", *ENDINGS, "Mean (m)", "Arrived if it may not search")
    for name in LOST:
        outcomes, forbidden = (trips(functools.partial(lost_trip, name, m), 12) for m in (20, 0))
        metres = mean_of_arrivals(outcomes, outcomes.metres)
        row(name, *endings(outcomes), metres, endings(forbidden)[0])


if __name__ == "__main__":
    parts = blind_hall, risk_budgets, finding_itself
    run_parts({part.__name__.replace("_", "-"): part for part in parts})
