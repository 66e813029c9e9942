"""What a second core buys: threads in a decision, processes for a slow model, and jobs."""

import time

import numpy as np
from common import heading, interval, row, run, section

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.evaluation.statistics import gain, summarise

SECONDS, EPISODES = 0.03, 24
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
    one, two = zip(
        *([each.run(number) for each in runners] for number in range(EPISODES)), strict=True
    )
    slow, fast = (summarise(episodes) for episodes in (one, two))
    speeds = [summary["simulations_per_second"] for summary in (slow, fast)]
    returns = (interval(slow["discounted_return"]), interval(gain(two, one)))
    row(
        f"`{problem}`", f"`{solver}`", f"{speeds[0]:,.0f}", f"{speeds[1] / speeds[0]:.2f}", *returns
    )


def processes(problem, solver, queries):
    def seconds(count):
        own = {"processes": count}
        mission, _ = EpisodeRunner(Experiment(problem, solver, Budget(1), {}, own)).prepare(0)
        return mission.planner.solve(Budget(simulations=queries)).seconds

    return seconds(1), seconds(2)


def jobs():
    def seconds(count):
        started = time.perf_counter()
        flags = ("--solver", "pomcp", "--simulations", 20_000, "--episodes", 100, "--jobs", count)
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
            "`evaluate rocksample`, 100 episodes, with start-up": jobs(),
            "`truck-unloading`, 300 queries": processes("truck-unloading", "pomhdp", 300),
            "`rough-terrain`, 300 queries": processes("rough-terrain", "lazy-lao-star", 300),
        }.items():
            row(name, *np.round(times, 1), f"{times[0] / times[1]:.2f}")
