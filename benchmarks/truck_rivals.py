"""The rivals of truck.py. Each yields its policy at each of some numbers of simulator queries."""

import gc
import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pomdp_planner_ros import Belief, Budget, Policy, Rng, make_planner
from pomdp_planner_ros.robots.truck.planning.heuristics import EMPTY, FALLEN
from pomdp_planner_ros.robots.truck.planning.unloading import TruckSettings, TruckUnloading, cost_of
from pomdp_planner_ros.solvers.heuristic_search.limits import OutOfBudgetError

MOST_QUERIES = 4000  # of a run that is measured by its forward searches
_RUIN = 50.0  # what POMCP pays for a fallen box: about five times the cost of a truck


class Truck(TruckUnloading):
    """For POMCP, it counts the queries, and its leaves may have any of the heuristics."""

    def __init__(self, load, layout):
        gc.collect()  # the last one's pybullet worlds
        super().__init__(TruckSettings(load=load, layout=layout), np.random.default_rng(layout))
        self.asked, self.leaves = {}, (0,)

    def guess(self, belief, chosen):
        known = (self.heuristic(belief), *self.other_heuristics(belief))
        return sum(known[one] for one in chosen) / len(chosen)

    def step(self, state, action, rng, next_state, observation):
        """Like the others, a tree search pays for a query only once."""
        query = int(state[0]), int(action[0])
        if query not in self.asked:
            (end,), (seen,), cost, *_ = self.transitions(np.array(query[:1]), query[1])
            self.asked[query] = end, seen, cost + _RUIN * (end == FALLEN)
        end, observation[0], cost = self.asked[query]
        next_state[0] = end
        return -cost, end in (EMPTY, FALLEN)

    def leaf_value(self, state):
        return -min(self.guess(Belief(state.astype(np.int64), np.ones(1)), self.leaves), _RUIN)


def search_policies(model, settings, seed, budgets):
    """A run for each budget, since a forward search that is cut short starts anew."""
    solution = None
    for most in budgets:
        if solution is None or not solution.converged:
            planner = make_planner("pomhdp", model, settings, Rng(seed, 1))
            solution = planner.solve(Budget(simulations=most))
        yield solution.policy


def forward_searches(model, settings, seed, counts):
    """The policies after so many forward searches, and the queries that those took."""
    planner, policies, queries = make_planner("pomhdp", model, settings, Rng(seed, 1)), [], [0]
    iterate = planner._iterate

    def iterate_until_count(root):
        if planner.iterations >= count or planner._statistics()["model_queries"] >= MOST_QUERIES:
            raise OutOfBudgetError
        return iterate(root)

    planner._iterate = iterate_until_count
    for count in counts:  # noqa: B007
        solution = planner.solve(Budget(simulations=max(MOST_QUERIES - queries[-1], 1)))
        policies.append(solution.policy)
        queries.append(solution.model_queries)
    return policies, queries[1:]


def pomcp_policies(model, settings, seed, budgets):
    model.leaves = settings["leaves"]
    planner = make_planner("pomcp", model, settings["solver"], Rng(seed, 1))
    belief, simulations, model.asked = model.initial_belief().particles(), 0, {}
    for most in budgets:
        while len(model.asked) < most and simulations < 5 * most:
            planner._next_root = planner._root  # so that it goes on with the same tree
            simulations += planner.plan(belief, Budget(simulations=25)).simulations
        yield tree_policy(planner._tree, planner._root)


def tree_policy(tree, root):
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


def greedy_policies(model, settings, _, budgets):
    """One step ahead, with no backup: the likeliest belief without an action gets the best one."""
    actions, successors, asked, order = [], [], set(), itertools.count()
    waiting = [(-1.0, next(order), model.initial_belief(), {}, 0)]
    for most in budgets:
        while waiting:
            rank, _, belief, siblings, seen = waiting[0]
            queries = set(itertools.product(belief.states.tolist(), model.actions.names))
            if len(asked | queries) > most:
                break
            heapq.heappop(waiting)
            asked |= queries
            if best := greedy_action(model, belief, settings["heuristics"], settings["inflation"]):
                siblings[seen] = len(actions)
                actions.append(best[0])
                successors.append({})
                for sight, (chance, child) in best[1].items():
                    entry = (rank * chance, next(order), child, successors[-1], sight)
                    heapq.heappush(waiting, entry)
        yield Policy("", (), tuple(actions), tuple(map(dict, successors)))


def greedy_action(model, belief, heuristics, inflation):
    """With the chance and belief of each observation. It must move a box, and may drop none."""
    best, least = None, math.inf
    for action in range(len(model.actions.names)):
        ends, sights = map(np.array, model.transitions(belief.states, action)[:2])
        if (model.heights(ends) == model.heights(belief.states)).all():
            continue
        value = cost_of(action) + inflation * model.guess(Belief(ends, belief.weights), heuristics)
        if value < least - 1e-9:
            best, least = (action, ends, sights), value
    if best is None:
        return None
    action, ends, sights = best
    groups = {int(one): (sights == one) & (ends != EMPTY) for one in sights[ends != EMPTY]}
    return action, {
        sight: (belief.weights[own].sum(), Belief.of(ends[own], belief.weights[own]))
        for sight, own in groups.items()
    }


class Rival(NamedTuple):
    policies: Callable
    candidates: list  # of settings; every rival has eight
    chosen: int  # by `truck.py tune`

    @property
    def settings(self):
        return self.candidates[self.chosen]


def grid(fixed, **choices):
    combinations = itertools.product(*choices.values())
    return [fixed | dict(zip(choices, values, strict=True)) for values in combinations]


def eager(**fixed):
    return grid(fixed | {"lazy": False}, inflation=(1, 1.5, 3, 10), decay=(0, 0.05))


def lazy(**fixed):
    return grid(fixed | {"lazy": True}, inflation=(1, 1.5), subsample=(0.05, 0.1, 0.15, 0.3))


def greedy(*heuristics):
    return grid({"heuristics": heuristics}, inflation=(0.1, 0.25, 0.5, 1, 1.5, 3, 10, 100))


_PUBLISHED = grid(
    {"paper": True, "anchor_slack": 100, "decay": 0},
    inflation=(1, 3),
    momentum=(0.5, 0.9),
    initial_change=(0, -5),
)
_POMCP = grid(
    {},
    leaves=((1,), (2,), (1, 2), (0,)),
    solver=[{"depth": 30, "exploration": constant, "backup": "bellman"} for constant in (0.5, 2)],
)
_ROLLOUTS = grid(
    {"leaves": (0,)},
    solver=grid({"leaf_values": False}, depth=(10, 30), exploration=(0.5, 1, 2, 10)),
)
RIVALS = {
    "POMHDP as published": Rival(search_policies, _PUBLISHED, 2),
    "RTDP-Part as published, h0": Rival(search_policies, eager(heuristics=[0], paper=True), 6),
    "RTDP-Part as published, h1": Rival(search_policies, eager(heuristics=[1], paper=True), 4),
    "RTDP-Part as published, h2": Rival(search_policies, eager(heuristics=[2], paper=True), 7),
    "POMHDP": Rival(search_policies, eager(), 6),
    "RTDP-Part, h0": Rival(search_policies, eager(heuristics=[0]), 6),
    "RTDP-Part, h1": Rival(search_policies, eager(heuristics=[1]), 4),
    "RTDP-Part, h2": Rival(search_policies, eager(heuristics=[2]), 6),
    "Lazy POMHDP": Rival(search_policies, lazy(), 0),
    "Lazy RTDP-Part, h0": Rival(search_policies, lazy(heuristics=[0]), 4),
    "Lazy RTDP-Part, h1": Rival(search_policies, lazy(heuristics=[1]), 0),
    "Lazy RTDP-Part, h2": Rival(search_policies, lazy(heuristics=[2]), 5),
    "POMCP, random rollouts": Rival(pomcp_policies, _ROLLOUTS, 1),
    "POMCP, heuristic leaves": Rival(pomcp_policies, _POMCP, 4),
    "No search, h1": Rival(greedy_policies, greedy(1), 1),
    "No search, h2": Rival(greedy_policies, greedy(2), 2),
    "No search, h1 and h2": Rival(greedy_policies, greedy(1, 2), 2),
}
