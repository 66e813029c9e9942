"""Tunes ADVT, VOMCPOW and POMCPOW with equal effort, and prints the constants that win.

It is successive halving over random candidates. The constants that a problem already suggests join
the last round, and are printed as {}.
"""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from pomdp_planner_ros import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.problems.parking import Parking2d
from pomdp_planner_ros.problems.pushbox import Pushbox2d
from pomdp_planner_ros.problems.sensor_placement import SensorPlacement

SEED, SECONDS = 1000, 0.01
ROUNDS = ((24, 8), (8, 32), (3, 100))  # candidates left, and the episodes that each has by then
PARTICLES = 3000  # at most, since the filter would take longer than the search
PROBLEMS = {
    "sensor-placement": (SensorPlacement, {"joints": 10}),
    "parking-2d": (Parking2d, {}),
    "pushbox-2d": (Pushbox2d, {}),
}
# A list holds choices, and a tuple the ends of a log-uniform range.
SHARED = {"depth": [2, 3], "backup": ["bellman", "monte-carlo"], "exploration": (0.001, 0.05)}
WIDENING = {"reuse": [True], "action_widening": (1, 30), "action_exponent": (0.25, 0.6)}
RANGES = {
    "advt": {"lipschitz": (0.0005, 0.05), "refinement": (2, 300), "boundary_points": [6, 10, 20]},
    "vomcpow": {**WIDENING, "uniform_share": (0.1, 0.7), "deviation": (0.05, 0.4)},
    "pomcpow": WIDENING,
}
IN_REWARD_SPANS = ("exploration", "lipschitz")


def candidate(solver, span, rng):
    def draw(name, values):
        if isinstance(values, list):
            return values[rng.integers(len(values))]
        value = math.exp(rng.uniform(*np.log(values))) * (span if name in IN_REWARD_SPANS else 1)
        return float(f"{value:.2g}")

    return {name: draw(name, values) for name, values in (SHARED | RANGES[solver]).items()}


def tune(problem, solver):
    model, own = PROBLEMS[problem]
    model.particles = min(model.particles, PARTICLES)
    own, rng = {"version": "paper", **own}, np.random.default_rng(SEED)
    left = [(candidate(solver, model.reward_span, rng), []) for _ in range(ROUNDS[0][0])]
    for count, episodes in ROUNDS:
        left = left[:count] + [({}, [])] * (episodes == ROUNDS[-1][1])
        for settings, returns in left:
            experiment = Experiment(problem, solver, Budget(SECONDS), own, settings, seed=SEED)
            played = map(EpisodeRunner(experiment).run, range(len(returns), episodes))
            returns += [episode.discounted_return for episode in played]
        left.sort(key=lambda one: -np.mean(one[1]))
    for settings, returns in left:
        print(f"{problem}, {solver}: {np.mean(returns):.1f} with {settings}", flush=True)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        jobs = [pool.submit(tune, problem, solver) for problem in PROBLEMS for solver in RANGES]
        for job in jobs:
            job.result()
