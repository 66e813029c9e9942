"""The AUV's risk budget in seas that differ from its settings. Arguments name the parts to run."""

import math
import os

import numpy as np
from common import evaluate, heading, interval, row, run_parts

from pomdp_planner_ros.core.planner import ActionValue, Decision, Planner
from pomdp_planner_ros.core.settings import Settings
from pomdp_planner_ros.evaluation.statistics import statistic

MISSIONS, SIMULATIONS, SEED = 200, 5000, 0
CHARTS, BUDGETS = ("coast", "strait"), (0.05, 0.1)
# Picked from the periods of 4 to 37 by the filter's forecast of their risk and surfacings.
PERIODS = {"coast": (4, 5, 8, 10, 16), "strait": (12, 16, 19)}
VEHICLE = {"thruster_lag": 2, "first_fix": 5, "outliers": 0.05}
TRUTHS = {
    "Current and compass": {"flow": [0.3, 0], "compass_bias": math.radians(5), "vary": True},
    **{f"{k:g} times the drift": {"drift": 0.1 * k, "current": 0.03 * k} for k in (1, 1.5, 2)},
}
FAULTS = {
    "0.15 m/s across the route, and a compass 3° off": {"flow": [0, 0.15], "compass_bias": 0.0524},
    "A compass 5° off": {"compass_bias": math.radians(5)},
    "The first 4 fixes of each surfacing are 30 m off": {"false_fixes": 4},
    "Bottom lock is lost for good, before the channel": {
        "bottom_lock": True,
        "flow": [0, 0.15],
        "fault": "no-lock",
        "fault_at": 250,
    },
    "Odometry resets in the channel": {"fault": "odometry-reset", "fault_at": 430},
    "The IMU is silent for 1.6 s": {"fault": "silent-imu", "fault_at": 430, "fault_seconds": 1.6},
}
SEAS, FAULTY_MISSIONS = TRUTHS | FAULTS, 50


class ItineraryAlone(Planner):
    """The guidance that CC-POMCP has at its leaves, with no search."""

    name, settings_type = "itinerary", Settings

    def plan(self, belief, budget, canceled=None):
        action = np.zeros((1, 1))
        self.model.rollout_action(belief.thinned(1)[0], self.rng, action[0])
        return Decision(action, math.nan, (ActionValue(action, math.nan, 0, 1.0),), 0, 0.0)


def missions(solver, chart, truth, count, *settings):
    """Each truth has seeds of its own, which all solvers share."""
    settings += (f"problem.chart={chart}",)
    settings += tuple(f"simulator.{k}={v}" for k, v in (VEHICLE | SEAS[truth]).items())
    seed, jobs = SEED + list(SEAS).index(truth), len(os.sched_getaffinity(0))
    return evaluate(
        "auv", solver, *settings, episodes=count, simulations=SIMULATIONS, seed=seed, jobs=jobs
    )["records"]


def mixed(solver, chart, *settings):
    share = MISSIONS // len(TRUTHS)
    return [one for truth in TRUTHS for one in missions(solver, chart, truth, share, *settings)]


def outcome(records):
    counts = [one["metrics"]["localizations"] for one in records if one["success"]]
    failed = len(records) - len(counts)
    share = f"{failed} of {len(records)} ({failed / len(records):.1%})"
    return share, interval(statistic(counts)) if counts else "none"


def mean(records, metric):
    return np.mean([one["metrics"][metric] for one in records])


def budgets():
    columns = "Failed", "Surfacings", "Risk reported", "Settings called too low"
    heading("Chart", "Budget", "Truth", *columns)
    for chart in CHARTS:
        for risk in BUDGETS:
            found = {
                truth: missions("cc-pomcp", chart, truth, MISSIONS, f"problem.risk={risk}")
                for truth in TRUTHS
            }
            found["All four"] = [one for records in found.values() for one in records]
            for truth, records in found.items():
                told = mean(records, "reported_risk"), mean(records, "drift_called_too_low")
                cells = *outcome(records), f"{told[0]:.1%}", f"{told[1]:.0%}"
                row(f"`{chart}`", f"{risk:.0%}", truth, *cells)


def rivals():
    heading("Chart", "Rule", "Failed", "Surfacings")
    for chart in CHARTS:
        for risk in BUDGETS:
            records = mixed(f"{__file__}:ItineraryAlone", chart, f"problem.risk={risk}")
            row(f"`{chart}`", f"The itinerary alone, at {risk:.0%}", *outcome(records))
        for moves in PERIODS[chart]:
            records = mixed("periodic", chart, f"solver.moves={moves}", "solver.legal_only=true")
            row(f"`{chart}`", f"A fix every {moves} moves", *outcome(records))


def faults():
    heading("What happens", "Failed", "Surfacings")
    for fault in FAULTS:
        row(fault, *outcome(missions("cc-pomcp", "strait", fault, FAULTY_MISSIONS)))


if __name__ == "__main__":
    run_parts({"auv-budgets": budgets, "auv-rivals": rivals, "auv-faults": faults})
