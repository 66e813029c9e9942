"""ADVT and its rivals on the ADVT paper's problems. Arguments name the parts to run."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

from common import discounted_returns, evaluate, heading, interval, progress_folder, row, run_parts

from pomdp_planner_ros.evaluation.statistics import statistic

SECONDS = 0.01
AS_IN_PAPER, PUBLISHED = "problem.version=paper", "solver.paper=true"
PROBLEMS = {
    "Pushbox2D": ("pushbox-2d", AS_IN_PAPER),
    "Pushbox3D": ("pushbox-3d", AS_IN_PAPER),
    "Parking2D": ("parking-2d", AS_IN_PAPER),
    "Parking3D": ("parking-3d", AS_IN_PAPER),
    "VDP-Tag": ("vdp-tag",),
}
ARMS = {
    f"{joints} joints": ("sensor-placement", AS_IN_PAPER, f"problem.joints={joints}")
    for joints in (6, 8, 10, 12)
}
THREE = {name: (PROBLEMS | ARMS)[name] for name in ("Pushbox2D", "Parking2D", "12 joints")}
# A row's episodes, solver and settings. Those far behind need fewer episodes.
SOLVERS = {
    "ADVT, as published": (100, "advt", PUBLISHED),
    "VOMCPOW, as published": (50, "vomcpow", PUBLISHED),
    "POMCPOW, as published": (50, "pomcpow", PUBLISHED),
    "ADVT, ours": (200, "advt"),
    "VOMCPOW, ours": (200, "vomcpow"),
    "POMCPOW, ours": (200, "pomcpow"),
    "Leaf values alone": (50, "advt", "solver.depth=1"),
}
VARIANTS = {
    "ADVT": (200, "advt"),
    "Rectangular cells": (100, "advt", "solver.cells=rectangles"),
    "L = 0": (100, "advt", "solver.lipschitz=0"),
    "Monte Carlo backups": (100, "advt", "solver.backup=monte-carlo"),
}
EPISODES_AT = {SECONDS: 200, 0.1: 100, 1: 40}


def played(problem, episodes, solver, *settings, seconds=SECONDS):
    name, *own = problem
    return evaluate(name, solver, *own, *settings, episodes=episodes, seconds=seconds, jobs=1)


def two_at_once(work, items):
    progress_folder()  # before the threads, so that they share it
    with ThreadPoolExecutor(2) as pool:
        return dict(zip(items, pool.map(work, items), strict=True))


def digits(problem):
    return 1 if problem.startswith(("Parking", "VDP")) else 0


def cell(problem, report):
    return (
        f"{interval(report['discounted_return'], digits(problem))} ({report['success_rate']:.0%})"
    )


def gain(problem, report, other):
    """On the episodes that both have played."""
    pairs = zip(discounted_returns(report), discounted_returns(other), strict=False)
    return interval(statistic([one - two for one, two in pairs]), digits(problem))


def table(problems, solvers, rival=None):
    heading("Solver", "Episodes", *problems)
    cells = [(solver, problem) for solver in solvers for problem in problems]
    found = two_at_once(lambda one: played(problems[one[1]], *solvers[one[0]]), cells)
    for solver, (episodes, *_) in solvers.items():
        row(solver, episodes, *(cell(problem, found[solver, problem]) for problem in problems))
    if rival:
        leads = (gain(one, found["ADVT, ours", one], found[rival, one]) for one in problems)
        row("Our ADVT less our VOMCPOW", solvers[rival][0], *leads)


def time_table():
    heading("Seconds", "Episodes", *THREE)
    cells = [(seconds, problem) for seconds in reversed(EPISODES_AT) for problem in THREE]
    found = two_at_once(
        lambda one: played(THREE[one[1]], EPISODES_AT[one[0]], "advt", seconds=one[0]), cells
    )
    for seconds, episodes in EPISODES_AT.items():
        row(seconds, episodes, *(cell(problem, found[seconds, problem]) for problem in THREE))
    for less, more in combinations(EPISODES_AT, 2):
        gains = (gain(one, found[more, one], found[less, one]) for one in THREE)
        row(f"Gain from {less} to {more}", EPISODES_AT[more], *gains)


if __name__ == "__main__":
    run_parts(
        {
            "advt-problems": lambda: table(PROBLEMS, SOLVERS, "VOMCPOW, ours"),
            "advt-joints": lambda: table(ARMS, SOLVERS, "VOMCPOW, ours"),
            "advt-variants": lambda: table(THREE, VARIANTS),
            "advt-time": time_table,
        }
    )
