"""POMHDP and its rivals on truck-unloading: the tables and the plot of docs/pomhdp.md.

Each gets the same numbers of simulator queries. Its policy so far then runs on new masses, and
stops where it has no action. `truck.py tune` prints the settings that truck_rivals.py should hold.
"""

import functools
import sys

import numpy as np
from common import ROOT, heading, interval, kept, row, run_parts
from matplotlib.figure import Figure
from pockets import Pockets, greedy_arrives
from truck_rivals import RIVALS, Truck, forward_searches

from pomdp_planner_ros import Budget, Rng, make_planner
from pomdp_planner_ros.evaluation.statistics import statistic
from pomdp_planner_ros.robots.truck.planning.heuristics import EMPTY, FALLEN
from pomdp_planner_ros.robots.truck.planning.unloading import cost_of

LOADS = ("regular", "ragged", "mixed")
LAYOUTS, TUNING_LAYOUTS = range(40), range(1000, 1006)
NEW_MASSES = 20
QUERIES, TUNING_QUERIES = (250, 500, 1000, 2000), (250, 1000)
COLOURS = ("#0072b2", "#e69f00", "#d55e00", "0.5")
SEARCHES = (1, 2, 4, 8)
GRIDS, GRID_QUERIES = range(30), (400, 800)
UNLOADED, EMPTIED, FELL, COST = range(4)
PUBLISHED = ("POMHDP as published", *(f"RTDP-Part as published, h{one}" for one in range(3)))
# Each form of POMHDP, and those that it should beat.
CONTESTS = {
    PUBLISHED[0]: PUBLISHED[2:],
    "POMHDP": ("RTDP-Part, h1", "RTDP-Part, h2", "No search, h1 and h2"),
    "Lazy POMHDP": ("Lazy RTDP-Part, h1", "Lazy RTDP-Part, h2"),
}


def run_policy(model, policy, state):
    """Percentages: boxes unloaded before any fell, emptied, one fell. And the cost, if emptied."""
    node, cost = 0 if policy.actions else None, 0.0
    left = total = model.heights([state]).sum()
    for _ in range(model.max_steps):
        if node is None or state in (EMPTY, FALLEN):
            break
        cost += cost_of(policy.actions[node])
        (state,), (seen,), *_ = model.transitions(np.array([state]), policy.actions[node])
        node = policy.successors[node].get(seen)
        left = left if state == FALLEN else model.heights([state]).sum()
    is_empty = state == EMPTY
    return 100 * (1 - left / total), 100 * is_empty, 100 * (state == FALLEN), cost * is_empty


def scores(model, policies, states):
    """[policy, measure]"""
    runs = [[run_policy(model, policy, state) for state in states] for policy in policies]
    return np.mean(runs, axis=1).tolist()


def instance(load, layout):
    """All rivals share the model, and so its rollouts. Each is charged for what it asks."""
    model = Truck(load, layout)
    states = [model.draw_load() for _ in range(NEW_MASSES)]
    found = {
        name: scores(model, rival.policies(model, rival.settings, layout, QUERIES), states)
        for name, rival in RIVALS.items()
    }
    for name in PUBLISHED:
        policies, queries = forward_searches(model, RIVALS[name].settings, layout, SEARCHES)
        found[f"{name} by search"] = np.c_[scores(model, policies, states), queries].tolist()
    return found


@functools.cache
def results():
    """By rival: [load, layout, budget, measure]"""
    found = [[kept(instance, load, layout) for load in LOADS] for layout in LAYOUTS]
    return {
        name: np.array([[one[name] for one in own] for own in found]).swapaxes(0, 1)
        for name in found[0][0]
    }


def mean_of(values):
    return interval(statistic(values.ravel()))


def by_queries():
    at_end = ("Trucks emptied (%)", "A box fell (%)", "Cost")
    heading("Solver", *(f"{count:,} queries" for count in QUERIES), *at_end)
    for name in RIVALS:
        own = results()[name]
        last = own[:, :, -1]
        cost = f"{mean_cost(last):.1f}" if last[..., EMPTIED].mean() >= 50 else ""
        unloaded = map(mean_of, np.moveaxis(own[..., UNLOADED], 2, 0))
        row(name, *unloaded, mean_of(last[..., EMPTIED]), mean_of(last[..., FELL]), cost)
    plot()


def mean_cost(values):
    return 100 * values[..., COST].sum() / values[..., EMPTIED].sum()


def by_load():
    heading("Solver", *(f"`{load}`" for load in LOADS))
    for name in RIVALS:
        row(name, *map(mean_of, results()[name][..., UNLOADED].mean(axis=2)))


def leads():
    loads = (f"`{load}`" for load in LOADS)
    heading("Solver", "Against", "Unloaded, all loads", *loads, "A box fell", "Cost")
    for name, others in CONTESTS.items():
        for other in others:
            own, theirs = results()[name], results()[other]
            lead = (own - theirs)[..., UNLOADED].mean(axis=2)
            own, theirs = own[:, :, -1], theirs[:, :, -1]
            both = (own[..., EMPTIED] > 0) & (theirs[..., EMPTIED] > 0)
            costs = [100 * one[both][:, COST] / one[both][:, EMPTIED] for one in (own, theirs)]
            fell, cost = (own - theirs)[..., FELL], costs[0] - costs[1]
            row(name, other, *map(signed, (lead, *lead, fell)), signed(cost, 2))


def signed(values, digits=1):
    text = interval(statistic(values.ravel()), digits)
    return text.replace("-", "\N{MINUS SIGN}") if text[0] == "-" else f"+{text}"


def by_search():
    heading("Solver", *(f"After {count}" for count in SEARCHES), "A box fell (%)")
    for name in PUBLISHED:
        own = results()[f"{name} by search"]
        cells = (
            f"{mean_of(one[..., UNLOADED])} ({one[..., -1].mean():,.0f})"
            for one in np.moveaxis(own, 2, 0)
        )
        row(name, *cells, mean_of(own[:, :, -1, FELL]))


def on_grid(seed, settings):
    """The queries of the first forward search, and whether each budget gives a whole policy."""
    grid = Pockets(seed)
    solutions = (
        make_planner("pomhdp", grid, settings, Rng(seed, 1)).solve(Budget(simulations=most))
        for most in GRID_QUERIES
    )
    first = forward_searches(grid, settings, seed, (1,))[1] if settings["paper"] else [0]
    return [*first, *(100.0 * (one.success_chance == 1) for one in solutions)]


def local_minima():
    within = (f"Solved in {count} queries (%)" for count in GRID_QUERIES)
    heading("Solver", "Queries of the first forward search", *within)
    for paper, form in ((True, " as published"), (False, "")):
        for name, chosen in (("POMHDP", None), ("RTDP-Part", 1)):
            # Which guess knows which pocket is drawn, so the first stands for all three.
            settings = {"paper": paper, "heuristics": chosen and [chosen]}
            first, *solved = np.array([kept(on_grid, seed, settings) for seed in GRIDS]).T
            first = interval(statistic(first), 0) if paper else ""
            row(name + form, first, *(f"{one.mean():.0f}" for one in solved))
    arrivals = [[greedy_arrives(Pockets(seed), most) for most in GRID_QUERIES] for seed in GRIDS]
    row("No search, all three", "", *(f"{100 * one:.0f}" for one in np.mean(arrivals, axis=0)))


def plot():
    figure = Figure(figsize=(10, 5.8), layout="constrained")
    panels = figure.subplots(2, len(CONTESTS), sharex=True, sharey="row")
    for column, (name, others) in zip(panels.T, CONTESTS.items(), strict=True):
        for rival, colour in zip((name, *others), COLOURS, strict=False):
            for axes, measure in zip(column, (UNLOADED, FELL), strict=True):
                values = results()[rival][..., measure].reshape(-1, len(QUERIES)).T
                means, errors = np.array([[*statistic(one).values()] for one in values]).T
                axes.errorbar(QUERIES, means, errors, fmt="o-", color=colour, ms=4, label=rival)
        column[0].legend(loc="lower right", frameon=False, fontsize=8)
        column[1].set(xscale="log", xlabel="simulator queries")
        column[1].set_xticks(QUERIES, map(str, QUERIES))
        column[1].minorticks_off()
    panels[0, 0].set(ylabel="boxes unloaded (%)", ylim=(0, 100))
    panels[1, 0].set(ylabel="runs in which a box fell (%)")
    if "--write" in sys.argv:
        figure.savefig(ROOT / "docs" / "truck-unloading.png", dpi=110)


def tuning_scores(load, layout):
    model = Truck(load, layout)
    states = [model.draw_load() for _ in range(NEW_MASSES)]
    return {
        name: [
            scores(model, rival.policies(model, settings, layout, TUNING_QUERIES), states)
            for settings in rival.candidates
        ]
        for name, rival in RIVALS.items()
    }


def tune():
    """The candidate that unloads most, over both budgets."""
    found = [kept(tuning_scores, load, layout) for layout in TUNING_LAYOUTS for load in LOADS]
    for name, rival in RIVALS.items():
        means = np.array([one[name] for one in found])[..., UNLOADED].mean(axis=(0, 2))
        print(name, means.round(1), means.argmax(), rival.candidates[means.argmax()])


if __name__ == "__main__":
    if "tune" in sys.argv:
        tune()
    else:
        parts = (by_queries, leads, by_load, by_search, local_minima)
        run_parts({f"truck-{part.__name__.replace('_', '-')}": part for part in parts})
