import numpy as np
import pytest
from small_models import decide

from pomdp_planner_ros import Budget, ParticleFilter, Rng, make_planner
from pomdp_planner_ros.problems.parking import Parking2d
from pomdp_planner_ros.problems.pushbox import Pushbox2d
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.problems.vdp_tag import VdpTag
from pomdp_planner_ros.solvers.tree_search.pruning import prune

SEARCHES = [
    ("pomcp", Tiger(), {"depth": 20}),
    ("advt", Pushbox2d(), {"depth": 5}),
    ("advt", Parking2d(), {"cells": "rectangles"}),
    ("advt", VdpTag(), {}),
    ("vomcpow", VdpTag(), {"reuse": True, "backup": "bellman"}),
    ("rop-ras3", Tiger(), {"depth": 12}),
]


@pytest.mark.parametrize(("solver", "model", "settings"), SEARCHES)
@pytest.mark.parametrize("megabytes", [0.01, 0.15])
def test_a_full_tree_stays_within_its_cap_and_goes_on_deciding(solver, model, settings, megabytes):
    planner = make_planner(solver, model, {**settings, "memory": megabytes}, Rng(1))
    tree, belief = planner._tree, ParticleFilter(model, 200).belief
    for _ in range(3):
        decision = planner.plan(belief, Budget(simulations=15_000))
        assert decision.statistics["memory_share"] > 0.8 and np.isfinite(decision.value)
        assert sum(array[: tree.used[store]].nbytes for store, array, _ in tree._columns) <= (
            megabytes * 1e6
        )
        planner.observe(decision.actions[0], np.zeros(model.observation_size))


@pytest.mark.parametrize(("solver", "model", "settings"), SEARCHES[:-1])
def test_pruning_frees_memory_and_changes_nothing_in_the_search(solver, model, settings):
    def search_on_from_a_child(pruned):
        planner, _ = decide(solver, model, 5000, **settings)
        tree = planner._tree
        edge = max(tree.edges_of(0), key=lambda one: tree.edge_visits[one])
        child, before = int(tree.first_child[edge]), tree.used.copy()
        planner._next_root = prune(tree, child) if pruned else child
        assert (tree.used < before).all() == pruned
        decision = planner.plan(ParticleFilter(model, 200).belief, Budget(simulations=3000))
        return [(one.actions.tolist(), one.value, one.visits) for one in decision.candidates]

    assert search_on_from_a_child(True) == search_on_from_a_child(False)


def test_a_crowded_tree_keeps_its_subtree():
    planner, first = decide("pomcp", Tiger(), 30_000, memory=1, depth=20)
    planner.observe(np.zeros(1), np.zeros(1))
    planner.observe(np.zeros(1), np.ones(1))
    second = planner.plan(ParticleFilter(Tiger()).belief, Budget(simulations=10))
    assert first.statistics["memory_share"] > 0.9 > 0.5 > second.statistics["memory_share"]
    assert second.statistics["reused_visits"] > 1000


@pytest.mark.parametrize("solver", ["advt", "pomcpow"])
def test_bellman_backups_keep_each_node_at_its_best_visited_edge(solver):
    tree = decide(solver, VdpTag(), 5000, backup="bellman")[0]._tree
    visited = [node for node in range(tree.node_count()) if tree.node_visits[node]]
    assert len(visited) > 100
    for node in visited:
        values = [tree.edge_value[edge] for edge in tree.edges_of(node) if tree.edge_visits[edge]]
        assert tree.node_value[node] == max(values)
