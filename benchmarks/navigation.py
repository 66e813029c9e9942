"""Success on real maps: 10 seeded trips on each of four, at 1,000 simulations a decision.

Then trips from a start that is wrong. Usage: navigation.py [SOLVER ...]
"""

import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from common import heading, interval, map_files, row, run

from pomdp_planner_ros import Budget, Mission, PlannerError, Rng, make_planner, make_task
from pomdp_planner_ros.robots.mobile_base.simulation.kinematic_base import KinematicBase

ENDINGS = "Ended with a named error", "Truly arrived", "Falsely claimed the goal", "Collisions"


def trips(solvers):
    heading("Solver", "Map", "Success", "Collisions", "Twists", "Final error (m)")
    for solver in solvers:
        for name, path in map_files().items():
            flags = ["--solver", solver, "--episodes", 10, "--simulations", 1000, "--jobs", 2]
            report = run("evaluate", "navigation", *flags, "--set", f"problem.map={path}")
            row(
                f"`{solver}`",
                name,
                f"{10 * report['success_rate']:.0f} of 10",
                f"{10 * report['metrics']['collisions']['mean']:.0f}",
                interval(report["steps"], 0),
                interval(report["metrics"]["goal_error"], 2),
            )


def wrong_start(blank, rng):
    """The given start is 5 m or more off, if the map has room, and the goal within 16 m."""
    site = blank.site
    true = (*site.draw_far_point(None, 0, rng), rng.uniform(-math.pi, math.pi))
    given = site.draw_far_point(true[:2], 5, rng)
    while math.dist(goal := site.draw_far_point(given, 6, rng), given) > 16:
        pass
    settings = replace(blank.settings, start=(*given, rng.uniform(-math.pi, math.pi)), goal=goal)
    task = type(blank)(settings, rng.split(), site)
    base = KinematicBase(task.sense, site, settings, true, rng)
    try:
        task.begin(task.model_for(None))
    except PlannerError:
        return ENDINGS[0]
    planner = make_planner("reference-policy", task.model, None, rng.split())
    result = Mission(task, planner, base, Budget(simulations=1), 500).run()
    if result.succeeded:
        return ENDINGS[1 if base.score(result)["success"] else 2]
    return ENDINGS[3 if base.collided else 0]


def wrong_starts(path):
    blank = make_task("navigation", {"map": str(path)}, Rng(0))
    return Counter(wrong_start(blank, Rng(seed)) for seed in range(50))


if __name__ == "__main__":
    trips(sys.argv[1:] or ["rop-ras3", "most-likely-state", "reference-policy"])
    heading("Map", *ENDINGS)
    with ProcessPoolExecutor(2) as pool:
        counts = pool.map(wrong_starts, map_files().values())
        for name, endings in zip(map_files(), counts, strict=True):
            row(name, *(endings[one] for one in ENDINGS))
