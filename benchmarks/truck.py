"""POMHDP, RTDP-Part and POMCP on truck-unloading, and docs/truck-unloading.png.

Each gets the same numbers of simulator queries. Its policy so far then runs on new loads, and stops
where it has no action. An argument is the first seed.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import heading, interval, row
from matplotlib.figure import Figure

from pomdp_planner_ros import Budget, Policy, Rng, make_planner
from pomdp_planner_ros.evaluation.statistics import statistic
from pomdp_planner_ros.robots.truck.planning.bay import COLUMNS, ROWS
from pomdp_planner_ros.robots.truck.planning.heuristics import EMPTY, FALLEN
from pomdp_planner_ros.robots.truck.planning.unloading import TruckSettings, TruckUnloading

PLOT = Path(__file__).parents[1] / "docs" / "truck-unloading.png"
INSTANCES, NEW_LOADS = 10, 40
QUERIES = (500, 1000, 1500, 2000, 3000, 4000)
SEARCHES = {
    "POMHDP": {"lazy": False},
    "lazy POMHDP": {"lazy": True},
    **{f"RTDP-Part, h{number}": {"heuristics": [number], "lazy": False} for number in range(3)},
}
COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "0.4")


class CountingTruck(TruckUnloading):
    """A tree search keeps no count of its own. Like the others, it pays for a query only once."""

    asked: set

    def transitions(self, states, action):
        self.asked.update((state, action) for state in states.tolist())
        return super().transitions(states, action)


def search_policies(model, settings, seed):
    planner, queries, converged = make_planner("pomhdp", model, settings, Rng(seed, 1)), 0, False
    for most in QUERIES:
        while queries < most and not converged:
            solution = planner.solve(Budget(simulations=most - queries))
            queries, converged = solution.model_queries, solution.converged
        yield solution.policy, planner.iterations


def pomcp_policies(model, seed):
    planner = make_planner("pomcp", model, {}, Rng(seed, 1))
    belief, simulations, model.asked = model.initial_belief().particles(), 0, set()
    for most in QUERIES:
        while len(model.asked) < most and simulations < 20 * most:
            planner._next_root = planner._root  # so that it goes on with the same tree
            simulations += planner.plan(belief, Budget(simulations=20)).simulations
        yield greedy_policy(planner._tree, planner._root), simulations


def greedy_policy(tree, root):
    nodes, actions, successors = [root], [], []
    for node in nodes:
        tried = [edge for edge in tree.edges_of(node) if tree.edge_visits[edge]]
        edge = max(tried, key=lambda one: tree.edge_value[one])
        actions.append(int(tree.action(edge, 0)[0]))
        successors.append({})
        child = tree.first_child[edge]
        while child >= 0:
            if any(tree.edge_visits[one] for one in tree.edges_of(child)):
                successors[-1][int(tree.observation(child)[0])] = len(nodes)
                nodes.append(child)
            child = tree.next_sibling[child]
    return Policy("", (), tuple(actions), tuple(successors))


def run_policy(model, policy, state):
    """The boxes unloaded before any fell, and whether one did."""
    node, unloaded = 0 if policy.actions else None, 0
    for _ in range(model.max_steps):
        if node is None or state in (EMPTY, FALLEN):
            break
        outcomes = model.transitions(np.array([state]), policy.actions[node])
        state, node = outcomes.next_states[0], policy.successors[node].get(outcomes.observations[0])
        if state != FALLEN:
            unloaded = ROWS * COLUMNS - model.heights([state]).sum()
    return unloaded, 100.0 * (state == FALLEN)


def instance(seed):
    """[solver, budget]: boxes unloaded, percentage of dead ends, iterations."""
    model = CountingTruck(TruckSettings(), np.random.default_rng(seed))
    model.asked = set()
    solvers = [search_policies(model, settings, seed) for settings in SEARCHES.values()]
    found = [list(policies) for policies in (*solvers, pomcp_policies(model, seed))]
    loads = [model.draw_load() for _ in range(NEW_LOADS)]
    return [
        [
            (*np.mean([run_policy(model, policy, load) for load in loads], axis=0), iterations)
            for policy, iterations in policies
        ]
        for policies in found
    ]


def plot(names, means):
    figure = Figure(figsize=(8.6, 5.6), layout="constrained")
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    for name, colour, own in zip(names, COLOURS, means, strict=True):
        for (figure_row, column), axes in np.ndenumerate(panels):
            along = own[:, 2].clip(min=1) if column else QUERIES
            label = None if figure_row or column else name
            axes.plot(along, own[:, figure_row], "o-", color=colour, markersize=4, label=label)
    panels[0, 0].set(ylabel="boxes unloaded, of 16")
    panels[1, 0].set(ylabel="dead ends (%)", xlabel="simulator queries")
    panels[1, 1].set(xlabel="iterations (for POMCP, simulations)", xscale="log")
    figure.legend(loc="outside upper center", ncols=6, frameon=False, fontsize=9)
    figure.savefig(PLOT, dpi=110)


if __name__ == "__main__":
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    with ProcessPoolExecutor(2) as pool:
        results = np.array(list(pool.map(instance, range(first, first + INSTANCES))))
    names = [*SEARCHES, "POMCP"]
    heading("Solver", *(f"{count:,} queries" for count in QUERIES))
    for name, own in zip(names, results.transpose(1, 2, 3, 0), strict=True):
        row(name, *(f"{interval(statistic(one[0]))}; {one[1].mean():.1f}%" for one in own))
    plot(names, results.mean(axis=0))
