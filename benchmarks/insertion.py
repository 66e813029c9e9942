"""Insertion in pybullet with a force sensor as real ones are, and with faults on top of that.

The task has its default settings, except where a row's parts differ. One search serves all runs.
"""

import tempfile
from collections import Counter

import numpy as np
from common import heading, row, run, run_parts

from pomdp_planner_ros import Budget, Mission, Rng, make_planner
from pomdp_planner_ros.tasks.catalog import Problem

SOCKETS, RUNS, OVER_ROS = 20, 200, 2
SENSOR = {
    "sensor_rate": 100,
    "force_noise": 0.5,
    "force_bias": 8,
    "force_drift": 0.01,
    "force_gradient": 5,
    "spike_chance": 0.002,
    "sensor_latency": 0.075,
}
ROUND = {"plug_size": [0.012], "housing_size": [0.036], "clearance": 0.0005}
TIGHT = {"pocket_depth": 0.01, "clearance": 0.0003}
# A name, its share of the runs, the problem's settings, and the simulator's. A pair is a range.
FAULTS = [
    ("Latency of 0.05 to 0.3 s", 10, {}, {"sensor_latency": (0.05, 0.3)}),
    ("Noise of 0.2 to 1.5 N, at 50 Hz", 5, {}, {"force_noise": (0.2, 1.5), "sensor_rate": 50}),
    (
        "Spikes of 40 N in up to 2% of samples",
        10,
        {},
        {"spike_force": 40, "spike_chance": (0, 0.02)},
    ),
    ("Drift of 0.1 N/s", 5, {}, {"force_drift": 0.1}),
    ("40 N/m with position", 5, {}, {"force_gradient": 40}),
    ("A wrist of 20 N/mm", 5, {}, {"stiffness": 20_000}),
    ("A wrist of 50 N/mm", 5, {}, {"stiffness": 50_000}),
    ("Servos stop 0.2 mm short", 5, {}, {"servo_shortfall": 0.0002}),
    ("A pocket 10 mm deep, with 0.3 mm to spare", 5, TIGHT, {}),
    ("Round parts, with 0.5 mm to spare", 5, ROUND, {}),
    ("Frozen within 100 s", 10, {}, {"sensor_failure": "frozen", "failure_time": (0, 100)}),
    ("Zeros within 100 s", 10, {}, {"sensor_failure": "zeros", "failure_time": (0, 100)}),
    ("A groove along x", 5, {}, {"socket": "groove-x"}),
    ("A groove along y", 5, {}, {"socket": "groove-y"}),
    ("A plate", 5, {}, {"socket": "plate"}),
    ("No socket", 5, {}, {"socket": "missing"}),
]
_planners = {}


def episode(seed, problem, simulator):
    scenario = Problem("insertion", problem).make_scenario(SENSOR | simulator)
    task, world = scenario.episode(Rng(seed), Rng(seed, 1))
    key = tuple(task.model.identity())
    planner = _planners[key] = _planners.get(key) or make_planner("lazy-lao-star", task.model)
    task.begin(planner.model)
    result = Mission(task, planner, world, Budget(simulations=10**7), task.model.max_steps).run()
    ending = {"ending": result.code.name, "seconds": world.body.seconds}
    return world.score(result) | ending | {"recovered": task.collapses > 0}


def count(runs, key):
    return sum(bool(one[key]) for one in runs)


def forces(runs):
    return [f"{max(one[key] for one in runs):.1f}" for key in ("peak_force", "final_force")]


def seconds(runs, key="seconds"):
    return f"{np.median([one[key] for one in runs]):.0f}"


def real_sensor():
    heading(
        "Arm", "Stamps", "Inserted", "With a recovery", "Peak (N)", "At the end (N)", "Median (s)"
    )
    for arm, is_late in (("kuka", False), ("xarm6", True)):
        given = {"urdf": arm}, {"stamp_on_arrival": is_late}
        runs = [episode(SOCKETS * is_late + seed, *given) for seed in range(SOCKETS)]
        inserted, stamps = f"{count(runs, 'success')} of {SOCKETS}", ("true", "on arrival")[is_late]
        row(arm, stamps, inserted, count(runs, "recovered"), *forces(runs), seconds(runs))


def faults():
    columns = ("Runs", "Inserted", "False successes", "Errors", "Peak (N)", "At the end (N)")
    heading("Fault", *columns, "Median (s)")
    everything = []

    def report(name, runs):
        errors = Counter(one["ending"] for one in runs if one["ending"] != "SUCCEEDED")
        named = ", ".join(f"{times} `{code}`" for code, times in errors.items())
        counts = len(runs), count(runs, "success"), count(runs, "false_success")
        row(name, *counts, named, *forces(runs), seconds(runs))

    for name, percent, problem, simulator in FAULTS:
        runs, first = [], 100 + len(everything)
        for seed in range(first, first + RUNS * percent // 100):
            rng = np.random.default_rng(seed)
            given = {key: _drawn(rng, value) for key, value in simulator.items()}
            arm = {"urdf": ("kuka", "xarm6")[seed % 2]}
            runs.append(episode(seed, problem | arm, given | {"stamp_on_arrival": True}))
        report(name, runs)
        everything += runs
    report("All", everything)


def _drawn(rng, value):
    return rng.uniform(*value) if isinstance(value, tuple) else value


def over_ros():
    given = SENSOR | {"stamp_on_arrival": True}
    flags = [word for key, value in given.items() for word in ("--set", f"simulator.{key}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        demo = ("demo", "insertion", *flags, "--out", folder)
        runs = [run(*demo, "--seed", seed) for seed in range(OVER_ROS)]
    heading("Inserted", "Over ROS", "Largest error (mm)", "Median (s)")
    row(
        *(f"{count(runs, key)} of {OVER_ROS}" for key in ("success", "ros")),
        f"{1000 * max(one['goal_error'] for one in runs):.1f}",
        seconds(runs, "sim_seconds"),
    )


if __name__ == "__main__":
    run_parts({"insertion": real_sensor, "insertion-faults": faults, "insertion-ros": over_ros})
