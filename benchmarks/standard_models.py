"""POMCP at its defaults on published .pomdp files and RockSample, and CC-POMCP on its variant."""

import csv
import subprocess
import sys

from common import heading, interval, row, run, shared_data

LOAD = """
import resource, sys, time
started = time.perf_counter()
from pomdp_planner_ros import load_pomdp
imported = time.perf_counter()
load_pomdp(sys.argv[1])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(f"{imported - started:.2f} {time.perf_counter() - imported:.2f} {peak:.0f}")
"""


def evaluate(problem, seconds, episodes):
    flags = ["--solver", "pomcp", "--episodes", episodes, "--time", seconds, "--jobs", 2]
    report = run("evaluate", problem, *flags)
    return interval(report["discounted_return"], 2), f"{report['simulations_per_second']:,.0f}"


if __name__ == "__main__":
    folder = shared_data() / "pomdp"
    heading("File", "Import (s)", "Load (s)", "Peak memory (MB)")
    timing = subprocess.check_output([sys.executable, "-c", LOAD, folder / "TagAvoid.pomdp"])
    row("TagAvoid.pomdp", *timing.decode().split())
    heading("Problem", "Return", "Simulations/s", "Optimum, between")
    with (folder / "reference-values.csv").open() as listing:
        for known in csv.DictReader(listing):
            bounds = f"{float(known['lower']):.2f} and {float(known['upper']):.2f}"
            row(known["file"], *evaluate(folder / known["file"], 0.02, 100), bounds)
    row("`rocksample`", *evaluate("rocksample", 0.1, 200), "")
    heading("Problem", "Return", "Cost", "Simulations/s")
    flags = ["--solver", "cc-pomcp", "--episodes", 200, "--time", 0.1, "--jobs", 2]
    report = run("evaluate", "constrained-rocksample", *flags)
    stats = (interval(one, 2) for one in (report["discounted_return"], report["metrics"]["cost"]))
    row("`constrained-rocksample`", *stats, f"{report['simulations_per_second']:,.0f}")
