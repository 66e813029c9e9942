"""Success on real maps: 10 seeded trips on each of four, at 1,000 simulations a decision.

Then trips from a start that is wrong.
"""

import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from common import evaluate, heading, interval, map_files, row, run_parts

from pomdp_planner_ros import Budget, Mission, PlannerError, Rng, make_planner, make_task
from pomdp_planner_ros.robots.mobile_base.simulation.kinematic_base import KinematicBase

ENDINGS = "Ended with a named error", "Truly arrived", "Falsely claimed the goal", "Collisions"


def trips():
    heading("Solver", "Map", "Success", "Collisions", "Twists", "Final error (m)")
    for solver in ("rop-ras3", "most-likely-state", "reference-policy"):
        for name, path in map_files().items():
            given = f"problem.map={path}"
            report = evaluate("navigation", solver, given, episodes=10, simulations=1000)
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


def wrong_start_table():
    heading("Map", *ENDINGS)
    with ProcessPoolExecutor(2) as pool:
        counts = pool.map(wrong_starts, map_files().values())
        for name, endings in zip(map_files(), counts, strict=True):
            row(name, *(endings[one] for one in ENDINGS))


if __name__ == "__main__":
    run_parts({"navigation": trips, "wrong-starts": wrong_start_table})
