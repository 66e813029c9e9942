"""ROP-RAS3 and its baselines on its paper's problems. Arguments name the problems to run."""

import resource
import sys

from common import heading, row, run, shared_data

SOLVERS = ("rop-ras3", "r-pomcp", "reference-policy")
WALLS = f"problem.walls={shared_data() / 'benchmarks/maze2d-walls.txt'}"
# A label; the problem and its settings; episodes; seconds; the paper's best for each solver.
CASES = [
    (", authors' walls", ("maze-2d", WALLS), 30, 0.025, (90, 0, 50)),
    ("", ("maze-2d",), 30, 0.025, (90, 0, 50)),
    *(
        (f", {count}", ("random-3d", f"problem.obstacles={count}"), 30, seconds, paper)
        for count, seconds, paper in (
            (100, 0.25, (67, 13, 30)),
            (200, 0.25, (63, 13, 20)),
            (300, 0.1, (57, 10, 23)),
            (400, 0.1, (57, 10, 43)),
        )
    ),
    ("", ("multi-drone",), 30, 0.1, (90, 67, 27)),
    ("", ("sphere-search",), 30, 0.25, (100, 77, 10)),
    ("", ("ray-detect",), 30, 0.1, (80, 27, 0)),
    ("", ("shelf-move",), 30, 0.025, (70, 10, 10)),
    ("", ("pedestrian",), 100, 0.025, None),
]

if __name__ == "__main__":
    heading("Problem", "Seconds", *(f"`{name}`" for name in SOLVERS), "Steps", "Simulations/s")
    for label, (problem, *settings), episodes, seconds, paper in CASES:
        if problem in sys.argv[1:] or len(sys.argv) == 1:
            flags = ["--episodes", episodes, "--time", seconds, "--jobs", 2]
            flags += [word for setting in settings for word in ("--set", setting)]
            reports = [run("evaluate", problem, "--solver", name, *flags) for name in SOLVERS]
            rates = [
                f"{report['success_rate']:.0%}" + (f" ({paper[index]})" if paper else "")
                for index, report in enumerate(reports)
            ]
            steps, speed = reports[0]["steps"]["mean"], reports[0]["simulations_per_second"]
            row(f"`{problem}`{label}", seconds, *rates, f"{steps:.0f}", f"{speed:,.0f}")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    print(f"\nPeak memory of a process: {peak:.0f} MB")
