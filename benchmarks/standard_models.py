"""POMCP at its defaults on published .pomdp files and RockSample."""

import csv
import subprocess
import sys

from common import evaluate, heading, interval, row, run_parts, shared_data

LOAD = """
import resource, sys, time
started = time.perf_counter()
from pomdp_planner_ros import load_pomdp
imported = time.perf_counter()
load_pomdp(sys.argv[1])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(f"{imported - started:.2f} {time.perf_counter() - imported:.2f} {peak:.0f}")
"""


def cells(problem, seconds, episodes):
    report = evaluate(problem, "pomcp", episodes=episodes, seconds=seconds)
    return interval(report["discounted_return"], 2), f"{report['simulations_per_second']:,.0f}"


def returns():
    folder = shared_data() / "pomdp"
    heading("Problem", "Return", "Simulations/s", "Optimum, between")
    with (folder / "reference-values.csv").open() as listing:
        for known in csv.DictReader(listing):
            bounds = f"{float(known['lower']):.2f} and {float(known['upper']):.2f}"
            row(known["file"], *cells(folder / known["file"], 0.02, 100), bounds)
    row("`rocksample`", *cells("rocksample", 0.1, 200), "")


def loading():
    heading("File", "Import (s)", "Load (s)", "Peak memory (MB)")
    path = shared_data() / "pomdp" / "TagAvoid.pomdp"
    row(path.name, *subprocess.check_output([sys.executable, "-c", LOAD, path]).decode().split())


if __name__ == "__main__":
    run_parts({"standard-models": returns, "loading": loading})
