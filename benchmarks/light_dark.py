"""Success and speed on light-dark: 200 episodes at 0.1 s a decision."""

from common import heading, interval, row, run

CONTENDERS = [
    ("rop-ras3", "dynamic"),
    ("rop-ras3", "uniform"),
    ("reference-policy", "dynamic"),
    ("reference-policy", "uniform"),
    ("most-likely-state", None),
    ("pomcp", None),
]

if __name__ == "__main__":
    heading("Solver", "Heuristic", "Success", "Total return", "Steps", "Simulations/s")
    for solver, heuristic in CONTENDERS:
        flags = ["--solver", solver, "--episodes", 200, "--time", 0.1, "--jobs", 2]
        flags += ["--set", f"solver.heuristic={heuristic}"] if heuristic else []
        report = run("evaluate", "light-dark", *flags)
        row(
            f"`{solver}`",
            heuristic or "",
            f"{report['success_rate']:.1%}",
            interval(report["total_return"]),
            interval(report["steps"]),
            f"{report['simulations_per_second']:,.0f}",
        )
