"""Parking in the demo's bay: each solver without ROS, and then the demo over ROS 2."""

import tempfile

import numpy as np
from common import evaluate, heading, interval, kept, row, run, run_parts

from pomdp_planner_ros.evaluation.statistics import statistic

EPISODES, DEMOS = 100, 20
SOLVERS = {
    "ADVT as published": ("advt", "solver.paper=true"),
    "ADVT": ("advt",),
    "VOMCPOW": ("vomcpow",),
    "No search": ("reference-policy",),
}


def solvers():
    heading("Solver", "Parked", "False claims", "Collisions", "Seconds, where all parked")
    runs = {
        name: evaluate("docking", *solver, episodes=EPISODES, simulations=2000, jobs=1)["records"]
        for name, solver in SOLVERS.items()
    }
    by_all = np.all([[one["success"] for one in records] for records in runs.values()], axis=0)
    for name, records in runs.items():
        seconds = np.array([one["metrics"]["sim_seconds"] for one in records])
        row(
            name,
            f"{sum(one['success'] for one in records)} of {EPISODES}",
            sum(one["ending"] == "SUCCEEDED" and not one["success"] for one in records),
            round(sum(one["metrics"]["collisions"] for one in records)),
            interval(statistic(seconds[by_all])),
        )


def demo(seed):
    with tempfile.TemporaryDirectory() as folder:
        return run("demo", "docking", "--seed", seed, "--out", folder)


def over_ros():
    heading("Parked", "Over ROS", "Collisions", "Largest error (m)", "Median (s)")
    reports = [kept(demo, seed) for seed in range(DEMOS)]
    counts = (f"{sum(one[key] for one in reports)} of {DEMOS}" for key in ("success", "ros"))
    row(
        *counts,
        sum(one["collisions"] for one in reports),
        f"{max(one['goal_error'] for one in reports):.3f}",
        f"{np.median([one['sim_seconds'] for one in reports]):.0f}",
    )


if __name__ == "__main__":
    run_parts({"docking": solvers, "docking-ros": over_ros})
