"""The grid AUV's failures and surfacings, and docs/auv-risk.png. Arguments name the parts."""

import resource
import sys
from pathlib import Path

import numpy as np
from common import episode_records, heading, interval, row
from matplotlib.figure import Figure

from pomdp_planner_ros.evaluation.statistics import statistic

PLOT = Path(__file__).parents[1] / "docs" / "auv-risk.png"
EPISODES, FEWER_EPISODES, SIMULATIONS = 300, 100, 10_000
COLUMNS = ("Failures", "Surfacings", "In completed runs", "In a lane")
BASELINES = {
    "`pomcp`": ("pomcp",),
    **{f"`periodic` {moves}": ("periodic", f"solver.moves={moves}") for moves in (1, 2, 3)},
    "`periodic` 3, outside lanes": ("periodic", "solver.legal_only=true"),
}


def evaluate(problem, solver, *settings, episodes=None):
    episodes = episodes or (EPISODES if solver == "cc-pomcp" else FEWER_EPISODES)
    flags = ["--solver", solver, "--episodes", episodes, "--simulations", SIMULATIONS, "--jobs", 2]
    records = episode_records(problem, flags, settings)
    counts = [one["metrics"]["localizations"] for one in records]
    completed = [count for count, one in zip(counts, records, strict=True) if one["success"]]
    return {
        "failures": statistic([100.0 * (not one["success"]) for one in records]),
        "surfacings": statistic(counts),
        "completed": statistic(completed) if completed else None,
        "in_lane": np.mean([one["metrics"]["lane_surfacings"] for one in records]),
        "slowest": max(one["planning_seconds"] / one["decisions"] for one in records),
    }


def cells(result):
    completed = interval(result["completed"]) if result["completed"] else "none"
    failures, surfacings = f"{interval(result['failures'])}%", interval(result["surfacings"])
    return failures, surfacings, completed, f"{result['in_lane']:.1%}"


def charts():
    heading("Problem", "Solver", *COLUMNS)
    for problem in ("auv-training", "auv-tunnel"):
        for name, solver in {"`cc-pomcp`": ("cc-pomcp",), **BASELINES}.items():
            row(f"`{problem}`", name, *cells(evaluate(problem, *solver)))


def curve():
    heading("Solver", "Risk", *COLUMNS)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, points = figure.add_subplot(), []

    def mark(result, label, marker, colour):
        x, y = result["failures"], result["completed"]
        axes.errorbar(x["mean"], y["mean"], y["ci95"], x["ci95"], marker, color=colour)
        axes.annotate(label, (x["mean"], y["mean"]), (6, 6), textcoords="offset points")
        return x["mean"], y["mean"]

    for risk in (0.02, 0.05, 0.1, 0.2):
        result = evaluate("auv-coast", "cc-pomcp", f"problem.risk={risk}")
        row("`cc-pomcp`", risk, *cells(result))
        points.append(mark(result, f"{risk:.0%}", "o", "#0072b2"))
        axes.axvline(100 * risk, color="0.8", linestyle=":", zorder=0)
    axes.plot(*zip(*points, strict=True), color="#0072b2", label="cc-pomcp, at each risk budget")
    for name, solver in list(BASELINES.items())[:4]:
        result = evaluate("auv-coast", *solver)
        row(name, "", *cells(result))
        mark(result, name.replace("`", ""), "s", "#d55e00")
    axes.set(xlabel="failed missions (%)", ylabel="surfacings in a completed run", yscale="log")
    axes.set_yticks([2, 5, 10, 20, 50, 100], ["2", "5", "10", "20", "50", "100"])
    axes.set_title("auv-coast, with 95% intervals", fontsize=11)
    axes.legend(frameon=False)
    figure.savefig(PLOT, dpi=110)


def speed():
    heading("Problem", "Seconds a decision, in the slowest of 10 episodes")
    for problem in ("auv-training", "auv-tunnel", "auv-coast"):
        row(f"`{problem}`", f"{evaluate(problem, 'cc-pomcp', episodes=10)['slowest']:.3f}")


if __name__ == "__main__":
    for part in (charts, curve, speed):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    print(f"\nPeak memory of a process: {peak:.0f} MB")
