"""What a second core buys: threads in a decision, processes for a slow model, and jobs."""

import time

import numpy as np
from common import discounted_returns, evaluate, heading, interval, row, run, run_parts

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.evaluation.statistics import statistic

THREADED = [
    ("rocksample", "pomcp"),
    ("constrained-rocksample", "cc-pomcp"),
    ("pushbox-2d", "advt"),
    ("vdp-tag", "vomcpow"),
    ("light-dark", "rop-ras3"),
]
LARGE = ("rocksample", "pomcp", "problem.size=11", "problem.rocks=11")
PARKING = ("parking-3d", "advt", "problem.version=paper")
# What to evaluate, seconds a decision, and episodes.
RETURNS = [
    ("RockSample(11, 11), `pomcp` with rollouts", (*LARGE, "solver.leaf_values=false"), 0.01, 1000),
    ("Parking3D, `advt`", PARKING, 0.005, 400),
    ("Parking3D, `advt`", PARKING, 0.01, 400),
]
LONGER = 1.6


def rates():
    heading("Problem", "Solver", "Simulations/s", "With two, times")
    for problem, solver in THREADED:
        runners = [
            EpisodeRunner(Experiment(problem, solver, Budget(1), {}, {"threads": threads}))
            for threads in (1, 2)
        ]
        missions = [runner.prepare(0)[0] for runner in runners]
        one, two = np.array([[first_rate(mission) for mission in missions] for _ in range(15)]).T
        row(f"`{problem}`", f"`{solver}`", f"{np.median(one):,.0f}", f"{np.median(two / one):.2f}")


def returns():
    columns = ("Seconds", "Episodes", "One thread", f"Gain of {LONGER} times as long")
    heading("Problem", *columns, "Gain of two threads", "Their simulations, times")
    for name, case, seconds, episodes in RETURNS:
        reports = (
            evaluate(*case, episodes=episodes, seconds=seconds),
            evaluate(*case, episodes=episodes, seconds=LONGER * seconds),
            evaluate(*case, "solver.threads=2", episodes=episodes, seconds=seconds, jobs=1),
        )
        one, longer, two = map(discounted_returns, reports)
        more = simulations_a_decision(reports[2]) / simulations_a_decision(reports[0])
        figures = (interval(statistic(values), 2) for values in (one, longer - one, two - one))
        row(name, seconds, episodes, *figures, f"{more:.2f}")


def simulations_a_decision(report):
    records = report["records"]
    return sum(one["simulations"] for one in records) / sum(one["decisions"] for one in records)


def first_rate(mission):
    decision = mission.planner.plan(mission.task.belief(), Budget(0.1))
    return decision.simulations / decision.seconds


def processes(problem, solver, queries):
    def seconds(count):
        own = {"processes": count}
        mission, _ = EpisodeRunner(Experiment(problem, solver, Budget(1), {}, own)).prepare(0)
        return mission.planner.solve(Budget(simulations=queries)).seconds

    return seconds(1), seconds(2)


def jobs():
    def seconds(count):
        started = time.perf_counter()
        flags = ("--solver", "pomcp", "--simulations", 20_000, "--episodes", 80, "--jobs", count)
        run("evaluate", "rocksample", *flags)
        return time.perf_counter() - started

    return seconds(1), seconds(2)


def process_table():
    heading("Work", "One process (s)", "Two (s)", "Ratio")
    for name, times in {
        "`evaluate rocksample`, 80 episodes, with start-up": jobs(),
        "`truck-unloading`, 300 queries": processes("truck-unloading", "pomhdp", 300),
        "`rough-terrain`, 300 queries": processes("rough-terrain", "lazy-lao-star", 300),
    }.items():
        row(name, *np.round(times, 1), f"{times[0] / times[1]:.2f}")


if __name__ == "__main__":
    run_parts({"threads": rates, "second-core": returns, "processes": process_table})
