"""CC-POMCP on the grid AUV and on Constrained RockSample. Arguments name the parts to run."""

import functools
import math
import sys

import numpy as np
from common import ROOT, evaluate, heading, interval, kept, row, run_parts
from matplotlib.figure import Figure
from scipy.sparse import identity
from scipy.sparse.linalg import spsolve

from pomdp_planner_ros import Budget, Rng, make_planner
from pomdp_planner_ros.core.planner import ActionValue, Decision, Planner
from pomdp_planner_ros.evaluation.statistics import statistic
from pomdp_planner_ros.robots.auv.passage import CHARTS
from pomdp_planner_ros.robots.auv.planning import voyage as at
from pomdp_planner_ros.robots.auv.planning.dives import survey_dives
from pomdp_planner_ros.robots.auv.planning.grid_belief import GridFilter, after_move
from pomdp_planner_ros.robots.auv.planning.model import LOCALIZE, MOVE
from pomdp_planner_ros.robots.auv.planning.schedule import schedule_within
from pomdp_planner_ros.sampling.sampler import Sampler
from pomdp_planner_ros.tasks.catalog import Problem

GRIDS, BUDGETS = ("auv-training", "auv-tunnel", "auv-coast"), (0.02, 0.05, 0.1, 0.2)
EPISODES, SIMULATIONS, JOBS = 1000, 2000, 1
SEARCH_RUNS, SEARCH_SIMULATIONS, LONGEST_PERIOD = 100, 1000, 40
NO_LANES = {
    "map": str(CHARTS / "auv-training.yaml"),
    "waypoint_file": str(CHARTS / "auv-training.csv"),
}
SCENES = {
    **{f"`{grid}`": (grid, {}) for grid in GRIDS},
    "`auv-training`, no lanes": ("auv-training", NO_LANES),
}
NO_SCHEDULE = {"leaf_values": False, "depth": 300}
# Of 30, 50, 70 and 100, this penalty had the fewest surfacings within 10% on seeds from 1000.
SEARCHES = {
    "`cc-pomcp` as published": ("cc-pomcp", {"paper": True}, {}),
    "`cc-pomcp` with our additions": ("cc-pomcp", {"leaf_values": False}, {}),
    "`pomcp`": ("pomcp", NO_SCHEDULE, {}),
    "`pomcp`, tuned penalty": ("pomcp", NO_SCHEDULE, {"failure_penalty": 50}),
    "A fix every 3 moves": ("periodic", {}, {}),
}
ROCKSAMPLE_EPISODES = 200
ROCKSAMPLE_FORMS = {
    "As published": (("solver.paper=true",), (1024, 16_384)),
    "With our additions": (("solver.leaf_values=false",), (1024, 16_384)),
    "The default, which also has leaf values": ((), (1024, 16_384)),
}


class ScheduleAlone(Planner):
    """The guidance that CC-POMCP has at its leaves, with no search."""

    name = "schedule"

    def plan(self, belief, budget, canceled=None):
        state, model = belief.states[0], self.model
        is_due = (
            not model.is_leaf(state)
            or model.schedule.should_surface[int(state[at.PLACE]), int(state[at.MOVES])]
        )
        action = np.array(
            [[LOCALIZE if is_due and model.voyage.may_surface(state) else MOVE]], float
        )
        return Decision(action, math.nan, (ActionValue(action, math.nan, 0, 1.0),), 0, 0.0)


def model_of(grid, settings):
    return Problem(grid, settings).make_task(Rng()).model


def weighted_run(model, planner, rng):
    """A run that never ends by chance: each step counts with its exact chances of ending.

    Returns its chance of failing, and its surfacings weighted by the chance of arriving with them.
    """
    tracker, sampler = GridFilter(model, rng), Sampler(model)
    rows = np.zeros(len(model.voyage.chart.blocked), np.int64)
    under_way, arrived, surfacings, counted = 1.0, 0.0, 0, 0.0
    for _ in range(model.max_steps):
        belief = tracker.belief
        action = planner.plan(belief, Budget(simulations=SEARCH_SIMULATIONS)).actions[0]
        if action[0] == MOVE:
            _, going, failed = after_move(model.voyage, belief.states, belief.weights, rows)
            seen = np.zeros((len(going), 1))
        else:
            after, seen = np.zeros_like(belief.states), np.zeros((len(belief), 1))
            for state, following, observation in zip(belief.states, after, seen, strict=True):
                sampler.step(state, action, rng, following, observation)
            going = belief.weights * (after[:, at.STATUS] == at.UNDER_WAY)
            failed, surfacings = belief.weights @ (after[:, at.STATUS] > at.ARRIVED), surfacings + 1
        arriving = under_way * max(1.0 - failed - going.sum(), 0.0)
        arrived, counted = arrived + arriving, counted + arriving * surfacings
        under_way *= going.sum()
        if under_way < 1e-5:
            break
        observation = seen[rng.choose(going.cumsum())]
        planner.observe(action, observation)
        tracker.update(action, observation)
    return 1.0 - arrived, counted


def weighted_runs(scene, search):
    (grid, chart), (solver, settings, problem) = SCENES[scene], SEARCHES[search]
    model = model_of(grid, chart | problem)
    return [
        weighted_run(model, make_planner(solver, model, settings, Rng(0, run, 0)), Rng(0, run, 1))
        for run in range(SEARCH_RUNS)
    ]


def real_search():
    heading("Problem", "Planner", "Failures (%)", "Surfacings")
    for scene in SCENES:
        for search in SEARCHES:
            risks, counted = np.array(kept(weighted_runs, scene, search)).T
            arrived, surfacings = 1.0 - risks, "none arrives"
            if arrived.mean() > 1e-3:
                ratio = counted.sum() / arrived.sum()
                surfacings = interval(
                    statistic(ratio + (counted - ratio * arrived) / arrived.mean())
                )
            row(scene, search, interval(statistic(100.0 * risks)), surfacings)
    print()


@functools.cache
def exact_figures(grid):
    """The least risk of any policy, and each fixed period's risk."""
    model = model_of(grid, {})
    dives, risks = survey_dives(model.voyage), {}
    places, longest = dives.risks.shape
    last = longest - 1 - dives.possible[:, ::-1].argmax(axis=1)
    for period in range(1, LONGEST_PERIOD + 1):
        is_due = np.arange(longest) >= np.minimum(period, last)[:, None]
        chosen = np.arange(places), (dives.possible & is_due).argmax(axis=1)
        onward = dives.fixes[chosen[0] * longest + chosen[1]]
        risks[period] = spsolve((identity(places) - onward).tocsc(), dives.risks[chosen])[
            model.start
        ]
    return schedule_within(dives, model.start, model.penalty, 0.0).risks[model.start, 0], risks


def best_period(grid, budget):
    """The longest that keeps the budget, or else the safest."""
    risks = exact_figures(grid)[1]
    within = [period for period, risk in risks.items() if risk <= budget]
    return max(within) if within else min(risks, key=risks.get)


@functools.cache
def outcome(grid, solver, *settings):
    report = evaluate(
        grid, solver, *settings, episodes=EPISODES, simulations=SIMULATIONS, jobs=JOBS
    )
    records = report["records"]
    counts = [one["metrics"]["localizations"] for one in records if one["success"]]
    return statistic([100.0 * (not one["success"]) for one in records]), statistic(counts)


def outcomes(grid, budget):
    period = f"solver.moves={best_period(grid, budget)}"
    return {
        "the default": outcome(grid, "cc-pomcp", f"problem.risk={budget}"),
        "the schedule alone": outcome(grid, f"{__file__}:ScheduleAlone", f"problem.risk={budget}"),
        "the best fixed period": outcome(grid, "periodic", period, "solver.legal_only=true"),
    }


def keepable(grid):
    return [budget for budget in BUDGETS if budget >= exact_figures(grid)[0]]


def budgets():
    names = "Default", "Schedule alone", "Fixed period"
    pairs = [column for name in names for column in (f"{name}: failures (%)", "Surfacings")]
    heading("Problem", "Budget", *pairs, "Period")
    for grid in GRIDS:
        for budget in keepable(grid):
            cells = [interval(one) for pair in outcomes(grid, budget).values() for one in pair]
            row(f"`{grid}`", f"{budget:.0%}", *cells, best_period(grid, budget))
    for grid in GRIDS:
        if lost := [f"{one:.0%}" for one in BUDGETS if one not in keepable(grid)]:
            least = f"the safest policy fails {exact_figures(grid)[0]:.1%} of the time"
            print(f"\nOn `{grid}`, no planner can keep {' or '.join(lost)}: {least}.")
    print()
    if "--write" in sys.argv:
        plot("auv-coast")


def plot(grid):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, found = figure.add_subplot(), [outcomes(grid, budget) for budget in keepable(grid)]
    for name, marker, colour in zip(
        found[0], "o^s", ("#0072b2", "#009e73", "#d55e00"), strict=True
    ):
        x, y, x_error, y_error = (
            [one[name][axis][key] for one in found] for key in ("mean", "ci95") for axis in (0, 1)
        )
        axes.errorbar(x, y, y_error, x_error, f"{marker}-", color=colour, label=name)
    for budget in keepable(grid):
        axes.axvline(100 * budget, color="0.6", linestyle=":", zorder=0)
    axes.set(xlabel="failed missions (%)", ylabel="surfacings in a completed run", ylim=(0, None))
    axes.set_title(f"{grid} at each budget (dotted), with 95% intervals", fontsize=11)
    axes.legend(frameon=False)
    figure.savefig(ROOT / "docs" / "auv-risk.png", dpi=110)


def rocksample():
    heading("Form", "Simulations", "Return", "Cost")
    for name, (settings, counts) in ROCKSAMPLE_FORMS.items():
        for count in counts:
            size = {"episodes": ROCKSAMPLE_EPISODES, "simulations": count, "jobs": JOBS}
            report = evaluate("constrained-rocksample", "cc-pomcp", *settings, **size)
            figures = report["discounted_return"], report["metrics"]["cost"]
            row(name, f"{count:,}", *(interval(one, 2) for one in figures))
    print()


if __name__ == "__main__":
    run_parts({"cc-search": real_search, "cc-budgets": budgets, "cc-rocksample": rocksample})
