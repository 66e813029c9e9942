import os
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from exact_goals import CheckedGoals, RandomGoals
from exact_tiger import belief_of, optimal_q, reference_solution
from small_models import Peak, decide
from support import named_error

from pomdp_planner_ros import Budget, Particles, Rng, make_planner
from pomdp_planner_ros.jit.kernel import kernel
from pomdp_planner_ros.jit.record import Record
from pomdp_planner_ros.jit.twins import Twin
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.solvers.tree_search import rounds
from pomdp_planner_ros.solvers.tree_search.cells import Cells
from pomdp_planner_ros.tasks.catalog import Problem


def summary(decision):
    return [(one.actions.tolist(), one.value, one.visits) for one in decision.candidates]


@pytest.mark.parametrize(
    "problem, solver",
    [
        ("rocksample", "pomcp"),
        ("rocksample", "pomcpow"),
        ("constrained-rocksample", "cc-pomcp"),
        ("pushbox-2d", "advt"),
        ("vdp-tag", "vomcpow"),
        ("maze-2d", "r-pomcp"),
        ("sphere-search", "rop-ras3"),
    ],
)
def test_a_seed_and_a_thread_count_repeat_a_decision(problem, solver):
    def two_decisions(seed):
        task = Problem(problem).make_task(Rng())
        planner = make_planner(solver, task.model, {"threads": 3}, Rng(seed))
        first = planner.plan(task.belief(), Budget(simulations=500))
        assert first.simulations == 500
        planner.observe(first.actions[0], np.zeros(task.model.observation_size))
        return summary(first), summary(planner.plan(task.belief(), Budget(simulations=500)))

    assert two_decisions(0) == two_decisions(0) != two_decisions(1)


def test_pooled_values_are_the_exact_ones_and_every_thread_keeps_its_subtree():
    planner = make_planner("pomcp", Tiger(), {"threads": 2, "depth": 2, "backup": "bellman"})
    decision = planner.plan(belief_of(0.9), Budget(simulations=400_001))
    assert sum(one.visits for one in decision.candidates) == 400_001
    assert decision.value == pytest.approx(optimal_q(0.9, 2).max(), abs=0.3)
    planner.observe(decision.actions[0], [0.0])
    assert planner.plan(belief_of(0.98), Budget(None, 2)).statistics["reused_visits"] > 250_000


def test_two_threads_grow_a_tree_deeper_than_either_would_alone():
    def depth(threads, simulations):
        """The mean number of steps that a simulation went down the tree."""
        depths = []
        for seed in range(10):
            planner = make_planner("pomcp", model, {"threads": threads}, Rng(seed))
            planner.plan(belief, Budget(simulations=simulations))
            tree, _ = planner.last_tree()
            visits = tree.node_visits[: tree.node_count()]
            depths.append(visits[visits >= 200].sum() / simulations)
        return np.mean(depths)

    task = Problem("rocksample", {"size": 11, "rocks": 11}).make_task(Rng())
    model, belief = task.model, task.belief()
    assert depth(2, 40_000) > depth(1, 20_000) + 0.1  # one thread with 40,000 gains 0.5


@pytest.mark.parametrize("cells", ["voronoi", "rectangles"])
@pytest.mark.parametrize("problem", ["pushbox-2d", "vdp-tag"])
def test_actions_from_other_threads_get_cells_of_their_own(problem, cells):
    task = Problem(problem).make_task(Rng())
    planner = make_planner("advt", task.model, {"threads": 2, "cells": cells})
    planner.plan(task.belief(), Budget(simulations=6000))
    trees = [member.last_tree() for member in (planner, *planner._helpers)]
    own, other = (
        {tuple(tree.actions_of(e)[0]): e for e in tree.edges_of(root)} for tree, root in trees
    )
    assert len(own.keys() & other.keys()) > 3
    owner, root = kernel(Cells.owner), trees[0][1]
    for action, edge in own.items():
        assert owner(planner._chooser.cells, root, np.array(action)) == edge


@pytest.mark.parametrize("cells", ["voronoi", "rectangles"])
def test_each_thread_surveys_its_own_slab_and_learns_of_the_peak_in_the_other(cells):
    settings = {"threads": 2, "cells": cells, "refinement": 400.0, "exploration": 0.0}
    planner = make_planner("advt", Peak([0.7, -0.6]), settings)
    planner.plan(Particles([[0.0]]), Budget(simulations=8000))
    for member, side in ((planner, -1), (planner._helpers[0], 1)):
        tree, root = member.last_tree()
        edges = tree.edges_of(root)
        actions = np.array([tree.actions_of(edge)[0] for edge in edges])
        once = actions[tree.edge_visits[edges] == 1]
        assert np.mean(side * once[:, 0] > 0) > 0.7
        assert actions[tree.edge_visits[edges].argmax()] == pytest.approx([0.7, -0.6], abs=0.1)


@pytest.mark.parametrize("waits, exchanges", [(True, range(25, 45)), (False, range(5, 12))])
def test_against_the_clock_threads_exchange_at_most_once_a_millisecond(
    waits, exchanges, monkeypatch
):
    def simulate(count):
        clock.now += count * 1e-6

    clock, exchange = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now), Mock()
    monkeypatch.setattr(rounds, "time", clock)
    rounds.Rounds(simulate, exchange, 0, waits).simulate(10_000)
    assert exchange.report.call_count in exchanges


@pytest.mark.parametrize("problem, solver", [("rocksample", "pomcp"), ("pushbox-2d", "advt")])
def test_threads_exchange_against_the_clock_in_trees_that_fill_and_are_reused(problem, solver):
    task = Problem(problem).make_task(Rng())
    planner = make_planner(solver, task.model, {"threads": 3, "memory": 0.3, "depth": 6})
    for decisions in range(1, 7):
        decision = planner.plan(task.belief(), Budget(60.0, 9000))
        tree, root = planner.last_tree()
        assert decision.simulations == 9000 and np.isfinite(decision.value)
        assert tree.node_visits[root] == tree.edge_visits[tree.edges_of(root)].sum()
        assert 3000 <= tree.node_visits[root] <= 9000 * decisions
        edge = max(tree.edges_of(root), key=lambda one: tree.edge_visits[one])
        child = max(tree.children_of(edge), key=lambda one: tree.node_visits[one], default=None)
        seen = None if child is None else tree.observations_of(edge, child)[0].copy()
        planner.observe(tree.actions_of(edge)[0], seen)


def test_the_pooled_soft_value_is_the_exact_one():
    planner = make_planner("rop-ras3", Tiger(), {"threads": 2, "depth": 1, "action_exponent": 0.7})
    exact = reference_solution(0.95, 1, {(action,): 1 / 3 for action in range(3)}, 1.0)[0]
    assert planner.plan(belief_of(0.95), Budget(None, 200_000)).value == pytest.approx(
        exact, abs=0.3
    )


def test_continuous_actions_of_all_threads_compete():
    _, decision = decide("advt", Peak([0.3, -0.6]), 4000, threads=4)
    assert decision.actions[0] == pytest.approx([0.3, -0.6], abs=0.1)
    assert decide("advt", Peak([0.3, -0.6]), 3, threads=4)[1].simulations == 3


def test_a_cancel_ends_every_thread():
    planner = make_planner("pomcp", Tiger(), {"threads": 2})
    assert (
        planner.plan(belief_of(0.5), Budget(simulations=10**12), lambda: True).simulations < 10**7
    )


def test_a_fault_in_another_thread_is_named_and_an_uncompiled_model_refused():
    class Brittle(Tiger):
        """It fails wherever its array is a copy, as it is in every thread but the first."""

        reward_span = 1.0

        def step(self, state, action, rng, next_state, observation):
            return (0.0 if self.array.ctypes.data == self.address else np.nan), True

    model = Brittle()
    model.array = np.zeros(1)
    model.address = model.array.ctypes.data
    assert make_planner("pomcp", model).plan(belief_of(0.5), Budget(simulations=100)).value == 0
    planner = make_planner("pomcp", model, {"threads": 2})
    with named_error("MODEL_ERROR", "Brittle", "NaN"):
        planner.plan(belief_of(0.5), Budget(simulations=1000))
    model.compiled = False
    with named_error("INVALID_SETTING", "solver.threads", "not compiled"):
        make_planner("pomcp", model, {"threads": 2})


def test_a_twin_has_its_own_arrays_which_overlap_as_the_originals_do():
    class Holder(Record):
        shared = np.zeros(2)

    original = Holder()
    original.whole, original.inner = np.zeros(4), Holder()
    original.inner.part = original.whole[2:]
    twin = Twin(original)
    twin.record.inner.part[0] = twin.record.shared[0] = 7
    assert (twin.record.whole[2], original.whole[2], original.shared[0]) == (7, 0, 0)
    original.whole[3] = 5
    twin.refresh()
    assert list(twin.record.inner.part) == [0, 5]


def solved(model, processes, solver="lazy-lao-star", budget=None):
    solution = make_planner(solver, model, {"processes": processes}, Rng()).solve(budget)
    return solution.policy, solution.expected_cost, solution.statistics


@pytest.mark.parametrize("kind", [RandomGoals, CheckedGoals])
def test_processes_change_nothing_of_a_policy(kind):
    assert solved(kind(3), 2) == solved(kind(3), 1)


@pytest.mark.parametrize(
    "problem, given", [("truck-unloading", {"particles": 4}), ("rough-terrain", {})]
)
def test_pybullet_answers_the_same_in_other_processes(problem, given):
    models = [Problem(problem, given).make_task(Rng()).model for _ in range(2)]
    budget = Budget(simulations=30)
    assert solved(models[0], 2, budget=budget) == solved(models[1], 1, budget=budget)


@pytest.mark.parametrize("fault, name", [("raise", "MODEL_ERROR"), ("exit", "INTERNAL_ERROR")])
def test_queries_do_run_elsewhere_and_a_fault_there_is_named(fault, name):

    class Homesick(RandomGoals):
        home = os.getpid()

        def transitions(self, states, action):
            if os.getpid() != self.home:
                os._exit(1) if fault == "exit" else 1 / 0
            return super().transitions(states, action)

    with named_error(name):
        solved(Homesick(3), 2)
