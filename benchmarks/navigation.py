"""Success on real maps: 10 seeded trips on each of four, at 1,000 simulations a decision.

Usage: navigation.py [SOLVER ...]
"""

import sys

from common import heading, interval, map_files, row, run

if __name__ == "__main__":
    columns = ("Success", "Collisions", "Twists", "Final error (m)")
    heading("Solver", "Map", *columns)
    for solver in sys.argv[1:] or ["rop-ras3", "most-likely-state", "reference-policy"]:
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
