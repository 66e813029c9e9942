import math
from functools import cache

import pytest
from exact_goals import CheckedGoals, RandomGoals, exact_cost

from pomdp_planner_ros import Rng, make_planner

SOLVERS = {
    "rtdp": ("rtdp-bel", {}),
    "lazy rtdp": ("lazy-rtdp-bel", {"estimator": "qmdp"}),
    "lao": ("lao-star", {}),
    "lazy lao": ("lazy-lao-star", {"estimator": "qmdp"}),
    "pomhdp": ("pomhdp", {}),
    "lazy pomhdp": ("pomhdp", {"lazy": True, "estimator": "qmdp"}),
    "rtdp-part": ("pomhdp", {"heuristics": [0]}),
}
every_solver = pytest.mark.parametrize(("solver", "settings"), SOLVERS.values(), ids=SOLVERS)


@cache
def problems(kind=RandomGoals, dead_end_cost=math.inf):
    models = [kind(seed, dead_end_cost) for seed in range(40)]
    return [(model, exact_cost(model)) for model in models]


def solve(solver, model, settings, budget=None):
    return make_planner(solver, model, settings, Rng(1)).solve(budget)


def test_the_random_problems_include_both_solvable_and_hopeless_ones():
    for kind in (RandomGoals, CheckedGoals):
        assert 5 <= sum(cost == math.inf for _, cost in problems(kind)) <= 30


@every_solver
@pytest.mark.parametrize("dead_end_cost", [math.inf, 12.0])
def test_the_cost_is_that_of_exact_value_iteration(solver, settings, dead_end_cost):
    for model, cost in problems(RandomGoals, dead_end_cost):
        solution = solve(solver, model, settings)
        assert solution.converged
        assert solution.expected_cost == pytest.approx(cost, abs=1e-6), model.seed
        assert solution.estimated_cost == pytest.approx(cost, abs=1e-6)


@every_solver
@pytest.mark.parametrize("full_horizon", [False, True])
def test_so_it_is_with_a_validity_check_now_or_later(solver, settings, full_horizon):
    for model, cost in problems(CheckedGoals):
        solution = solve(solver, model, settings | {"full_horizon": full_horizon})
        assert solution.expected_cost == pytest.approx(cost, abs=1e-6), model.seed


@every_solver
def test_an_inflated_search_keeps_its_bound(solver, settings):
    fixed = {"decay": 0, "anchor_slack": 1} if solver == "pomhdp" else {}
    ratios = [
        solve(solver, model, settings | fixed | {"inflation": 4}).expected_cost / cost
        for model, cost in problems()
        if cost < math.inf
    ]
    assert min(ratios) > 1 - 1e-6 and 1.001 < max(ratios) <= 4
