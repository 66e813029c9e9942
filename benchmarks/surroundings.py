"""Navigation where the map is old, flawed or missing, on a Jackal that shares no code with it.

An argument, `places`, `costs` or `real-time`, runs that part alone.
"""

import functools
import itertools
import math
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import ROOT, heading, map_files, row, run_parts

from pomdp_planner_ros import Budget, Goal, Odometry, Rng, Scan, make_planner, make_task

sys.path.append(str(ROOT / "test"))
import own_places as places
from own_jackal import JACKAL, Jackal

SOLVERS = "rop-ras3", "reference-policy", "most-likely-state"
BARN_REACH, BARN_SECONDS, WITHIN = 1.0, 100, 0.35


def flawed(seed):
    return (places.outdated_store, places.floor_plan)[seed % 2](seed + 100)


# For each place: how to draw it, and the seeds of the planner and of its two rivals.
PLACES = {
    "BARN, 0.5 m/s": (places.barn, range(150), range(0, 150, 3)),
    "BARN, 2 m/s": (functools.partial(places.barn, speed=2.0), range(150), range(0, 150, 3)),
    "Outdated map": (lambda seed: places.outdated_store(seed + 200), range(40), range(20)),
    "Floor plan": (lambda seed: places.floor_plan(seed + 200), range(24), range(12)),
    "Specks": (lambda seed: places.with_specks(flawed(seed), seed), range(16), range(8)),
    "Dropped beams": (lambda seed: places.with_dropped_beams(flawed(seed)), range(16), range(8)),
}


def scored(place, seed, base, has_succeeded):
    """Success, contact, seconds, and BARN's score. There, time runs until the goal is 1 m off."""
    log = np.array(base.log)
    away = np.hypot(*(log[:, 1:3] - place.goal).T)
    if place.grid is not None:
        is_success = has_succeeded and away[-1] <= WITHIN and not base.has_touched
        return is_success, base.has_touched, log[-1, 0] - log[0, 0], math.nan
    seconds = log[away <= BARN_REACH, 0].min(initial=math.inf) - log[0, 0]
    is_success = has_succeeded and seconds <= BARN_SECONDS and not base.has_touched
    best = places.barn_worlds()[seed]["path_length"] / 2
    score = is_success * best / np.clip(seconds, 2 * best, 8 * best)
    return is_success, base.has_touched, seconds, score


def one_trip(name, solver, seed):
    place = PLACES[name][0](seed)
    mission, base = places.trip(place, seed, solver, Budget(0.05))
    begun = time.process_time()
    result = mission.run()
    load = (time.process_time() - begun) / base.seconds
    if not result.succeeded:
        print(name, solver, seed, result.code.name, result.message, file=sys.stderr)
    return (*scored(place, seed, base, result.succeeded), load), mission.task.pilot.tally


def summary(outcomes):
    successes, contacts, seconds, scores = np.transpose(outcomes)[:4]
    score = "" if np.isnan(scores).all() else f"{scores.mean():.3f}"
    arrived = f"{successes.sum():.0f} of {len(successes)}"
    return arrived, f"{contacts.sum():.0f}", f"{np.median(seconds):.1f}", score


def all_places():
    heading(
        "Place",
        "Solver",
        "Arrived",
        "Contacts",
        "Median (s)",
        "Score",
        "Guard slowed, stopped",
        "CPU",
    )
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(one_trip, ["BARN, 2 m/s"] * 2, SOLVERS[:1] * 2, [0, 1]))  # loads the kernels
        for name, (_, seeds, rivals_seeds) in PLACES.items():
            for solver in SOLVERS:
                chosen = seeds if solver == SOLVERS[0] else rivals_seeds
                outcomes, tallies = zip(
                    *pool.map(functools.partial(one_trip, name, solver), chosen), strict=True
                )
                tally = sum(tallies, Counter())
                acted = ", ".join(
                    f"{tally[one] / tally['driven']:.1%}" for one in ("slowed", "stopped")
                )
                load = f"{np.median([outcome[4] for outcome in outcomes]):.2f}"
                row(name, f"`{solver}`", *summary(outcomes), acted, load)


def timed(work, *arguments):
    begun = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - begun)


def costs_on(path, seed, side=0.3):
    """Milliseconds for each scan of a drive along the route, and for each box put down ahead."""
    task = make_task("navigation", JACKAL | {"map": path}, Rng(seed))
    site, draws = task.site, Rng(seed, 3)
    start = site.draw_far_point(None, 15.0, draws)
    task = make_task("navigation", JACKAL | {"map": path, "start": (*start, 0)}, Rng(seed))
    task.begin(task.model_for_goal(Goal(target=site.draw_far_point(start, 15.0, draws))))
    route, planner = np.array(task.progress().route)[:, :2], make_planner("rop-ras3", task.model)
    lengths = np.append(0, np.hypot(*np.diff(route, axis=0).T).cumsum())
    boxes = Jackal([], [], (0, 0, 0), places.Flaws(), seed)
    scans, revisions, ranges = [], [], np.empty(540)
    for step, along in enumerate(np.arange(0, min(lengths[-1] - 4, 15), 0.05)):
        here, ahead = (
            [np.interp(at, lengths, axis) for axis in route.T] for at in (along, along + 3)
        )
        if step % 40 == 20:
            middle = np.add(ahead, 0.25)
            boxes.boxes = [(*(middle - side / 2), *(middle + side / 2))]
        elif step % 40 == 30:  # or the drive would go through it
            boxes.boxes = []
        boxes.pose[:2] = here
        site.surfaces.scan(*here, -math.pi, 12.0, ranges)
        seen = np.minimum(ranges + boxes.draws.normal(0, 0.01, 540), boxes.ranges())
        task.sense(Odometry((*here, 0.0), seconds=0.1 * step + 1))
        scans.append(timed(task.sense, Scan(seen, -math.pi, math.tau / 540, 0.05, 11.9, np.eye(4))))
        if step % 40 == 20:
            revisions.append((timed(task.revise), timed(planner.for_model, task.model)))
    return scans[1:], revisions


def costs():
    heading("Map", "Box (m)", "A scan (ms)", "A new obstacle (ms)", "The solver for it (ms)")
    for name, side in itertools.product(("willow", "depot", "stata_basement"), (0.3, 2.0)):
        runs = [costs_on(map_files()[name], seed, side) for seed in range(10)]
        scans, revisions = (np.concatenate(one) for one in zip(*runs, strict=True))
        spreads = (np.percentile(one, [50, 95, 100]) for one in (scans, *revisions.T))
        row(name, side, *("{:.1f}, {:.1f}, {:.0f}".format(*one) for one in spreads))


def over_ros(place, seed, **parameters):
    from base_over_ros import trip_over_ros

    base = Jackal(place.boxes, place.discs, place.start, place.flaws, seed)
    return scored(place, seed, base, trip_over_ros(place, base, **parameters))


def real_time():
    from base_over_ros import own_ros

    heading("Place", "A decision (s)", "Arrived", "Contacts", "Median (s)", "Score")
    with own_ros():
        for name, (draw, seeds, _) in PLACES.items():
            is_fast = name.endswith("2 m/s")
            chosen = seeds[1 :: len(seeds) // (10 if is_fast else 2)]
            for seconds in (0.05, 0.3) if is_fast else (0.05,):
                outcomes = [over_ros(draw(seed), seed, planning_time=seconds) for seed in chosen]
                row(name, seconds, *summary(outcomes))


if __name__ == "__main__":
    run_parts({"places": all_places, "costs": costs, "real-time": real_time})
