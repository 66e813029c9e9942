"""What a second core buys: threads in a decision, processes for a slow model, and jobs."""

import time

import numpy as np
from common import heading, interval, row, run, section

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.evaluation.statistics import gain, summarise

SECONDS, EPISODES = 0.01, 40
THREADED = [
    ("rocksample", "pomcp"),
    ("constrained-rocksample", "cc-pomcp"),
    ("pushbox-2d", "advt"),
    ("vdp-tag", "vomcpow"),
    ("light-dark", "rop-ras3"),
]


def threads(problem, solver):
    runners = [
        EpisodeRunner(Experiment(problem, solver, Budget(SECONDS), {}, {"threads": threads}))
        for threads in (1, 2)
    ]
    missions = [runner.prepare(0)[0] for runner in runners]
    rates = np.array([[first_rate(mission) for mission in missions] for _ in range(15)])
    speed = f"{np.median(rates[:, 0]):,.0f}", f"{np.median(rates[:, 1] / rates[:, 0]):.2f}"
    one, two = ([runner.run(number) for number in range(EPISODES)] for runner in runners)
    returns = interval(summarise(one)["discounted_return"]), interval(gain(two, one))
    row(f"`{problem}`", f"`{solver}`", *speed, *returns)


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


if __name__ == "__main__":
    with section("threads"):
        heading("Problem", "Solver", "Simulations/s", "With two, times", "Return", "With two, gain")
        for case in THREADED:
            threads(*case)
    with section("processes"):
        heading("Work", "One process (s)", "Two (s)", "Ratio")
        for name, times in {
            "`evaluate rocksample`, 80 episodes, with start-up": jobs(),
            "`truck-unloading`, 300 queries": processes("truck-unloading", "pomhdp", 300),
            "`rough-terrain`, 300 queries": processes("rough-terrain", "lazy-lao-star", 300),
        }.items():
            row(name, *np.round(times, 1), f"{times[0] / times[1]:.2f}")
