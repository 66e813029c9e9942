"""One decision of every solver, and the rates of the filters and the ray caster, on one core."""

import timeit

import numpy as np
from common import heading, row, section
from scaling import localiser, particle_filter

from pomdp_planner_ros import Budget, load_map
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.geometry.distance_field import DistanceField

SECONDS = 0.3
PROBLEMS = {
    "rocksample": ("pomcp", "pomcpow"),
    "constrained-rocksample": ("cc-pomcp",),
    "pushbox-2d": ("advt", "vomcpow"),
    "light-dark": ("rop-ras3", "r-pomcp", "rbss"),
    "stairwell": ("rop-ras3",),
    "indoor-start": ("rtdp-bel", "lazy-rtdp-bel", "lao-star", "lazy-lao-star", "pomhdp"),
}


def rate(problem, solver):
    runner, rates = EpisodeRunner(Experiment(problem, solver, Budget(SECONDS))), []
    for _ in range(3):
        mission, _ = runner.prepare(0)
        decision = mission.planner.plan(mission.task.belief(), mission.budget)
        rates.append(decision.simulations / decision.seconds)
    return np.median(rates)


def calls_a_second(work, number):
    return number / min(timeit.repeat(work, number=number, repeat=4))


if __name__ == "__main__":
    with section("throughput"):
        heading("Part", "On", "Simulations or queries a second")
        for problem, solvers in PROBLEMS.items():
            for solver in solvers:
                row(f"`{solver}`", f"`{problem}`", f"{rate(problem, solver):,.0f}")
        updates = 10 * 20_000 * calls_a_second(particle_filter(20_000), 1)
        row("Particle filter", "`light-dark`", f"{updates:,.0f} particles")
        scans = 20 * calls_a_second(localiser(2000), 1)
        row("Localiser", "2,000 particles", f"{scans:,.0f} scans")
        field, ranges = DistanceField(load_map(DEMO_MAP)), np.empty(3600)
        rays = 3600 * calls_a_second(lambda: field.scan(10.0, 5.6, 0.0, 12.0, ranges), 100)
        row("Ray caster", "The demo map", f"{rays:,.0f} rays")
