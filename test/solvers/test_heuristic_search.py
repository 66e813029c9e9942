import contextlib
import csv
import importlib
import itertools
import math
from functools import cache

import numpy as np
import pytest
from exact_goals import CheckedGoals, Corridor, RandomGoals, Roads, exact_cost
from support import ROOT, named_error, shared_file

from pomdp_planner_ros import (
    Belief,
    Budget,
    Discrete,
    GoalModel,
    Outcomes,
    Particles,
    Rng,
    load_pomdp,
    make_planner,
)
from pomdp_planner_ros.belief.goal_filter import updated
from pomdp_planner_ros.robots.truck.planning.toy import TruckToy
from pomdp_planner_ros.solvers.heuristic_search.estimators import false_hypotheses_left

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


@pytest.mark.parametrize("family", ["rtdp-bel", "lao-star"])
def test_laziness_saves_queries_and_a_full_horizon_saves_checks(family):
    def total(solver, kind, settings):
        return sum(solve(solver, model, settings).model_queries for model, _ in problems(kind))

    assert total(f"lazy-{family}", RandomGoals, {}) < total(family, RandomGoals, {})
    later = total(f"lazy-{family}", CheckedGoals, {"full_horizon": True})
    assert later < total(f"lazy-{family}", CheckedGoals, {})


@every_solver
def test_no_pair_is_asked_twice_and_every_query_is_counted(solver, settings):
    asked = []

    class Watched(RandomGoals):
        batch_size = 2

        def transitions(self, states, action):
            assert len(states) <= 2
            asked.extend((state, action) for state in states.tolist())
            return super().transitions(states, action)

    solution = solve(solver, Watched(3), settings)
    assert len(set(asked)) == len(asked) == solution.model_queries > 0


@every_solver
def test_a_search_in_many_short_spells_ends_where_a_long_one_does(solver, settings):
    for model, cost in problems(CheckedGoals)[:12]:
        planner = make_planner(solver, model, settings, Rng(1))
        for _ in range(5000):
            solution = planner.solve(Budget(simulations=2))
            assert solution.expected_cost >= cost - 1e-6
            if solution.converged:
                break
        assert solution.expected_cost == pytest.approx(cost, abs=1e-6), model.seed


@every_solver
def test_a_search_that_ctrl_c_cuts_short_can_go_on(solver, settings):
    class Interrupted(RandomGoals):
        calls = 0

        def state_heuristic(self, states):
            self.calls += 1
            if self.calls == 4:
                raise KeyboardInterrupt
            return super().state_heuristic(states)

    for model, cost in problems()[:12]:
        planner = make_planner(solver, Interrupted(model.seed, math.inf), settings, Rng(1))
        with contextlib.suppress(KeyboardInterrupt):
            planner.solve()
        assert planner.solve().estimated_cost == pytest.approx(cost, abs=1e-6), model.seed


class Endless(GoalModel):
    actions = Discrete("on")

    def initial_belief(self):
        return Belief.of([1])

    def goal_states(self, states):
        return states == 0

    def transitions(self, states, action):
        return Outcomes(states + 1, 0, 1.0)


@every_solver
def test_an_endless_search_stops_for_a_cancel_a_budget_or_its_memory(solver, settings):
    settings = {key: value for key, value in settings.items() if key != "estimator"}
    looks = iter(range(100))
    stopped = [
        make_planner(solver, Endless(), settings).solve(canceled=lambda: next(looks) >= 2),
        solve(solver, Endless(), settings, Budget(simulations=50)),
        solve(solver, Endless(), settings | {"memory": 0.2}),
    ]
    assert [(one.converged, one.expected_cost) for one in stopped] == [(False, math.inf)] * 3
    assert stopped[1].model_queries == 50


def test_the_estimate_of_hypotheses_left_is_unbiased_over_all_samples():
    seen = np.array([0, 0, 0, 1, 1, 2, 3, 3])
    exact = sum(count * (count - 1) for count in np.bincount(seen)) / len(seen)
    for drawn in (2, 3, 5):
        samples = itertools.combinations(seen, drawn)
        chances = np.full(drawn, 1 / drawn)
        estimates = [
            false_hypotheses_left(np.array(one), chances, drawn, len(seen)) for one in samples
        ]
        assert np.mean(estimates) == pytest.approx(exact)


class Errand(GoalModel):
    """Two blind steps from any of 40 places. The second costs the place's number, the first 1.

    Each later action costs 0.5 more, which is less than the error of a sample's mean place.
    """

    actions = Discrete("best", "worse", "worst")

    def initial_belief(self):
        return Belief.of(np.arange(41, 81))

    def goal_states(self, states):
        return states == 0

    def transitions(self, states, action):
        is_first = states > 40
        costs = np.where(is_first, 1, states) + 0.5 * action
        return Outcomes(np.where(is_first, states - 40, 0), 0, costs)

    def state_heuristic(self, states):
        return np.where(states > 40, states - 40.0, states)


@pytest.mark.parametrize("solver", ["lazy-rtdp-bel", "lazy-lao-star"])
@pytest.mark.parametrize(("share", "sampled"), [(0.1, 4), (0.25, 10)])
def test_subsampling_tries_poor_actions_on_its_share_of_the_belief_alone(solver, share, sampled):
    settings = {"estimator": "subsample", "subsample": share}
    for seed in range(10):
        solution = make_planner(solver, Errand(), settings, Rng(seed)).solve()
        assert solution.expected_cost == pytest.approx(21.5)
        assert solution.model_queries == 2 * (40 + 2 * sampled)


@pytest.mark.parametrize("solver", ["lazy-rtdp-bel", "lazy-lao-star"])
def test_with_subsampling_the_cost_is_nearly_that_of_exact_value_iteration(solver):
    settings = {"estimator": "subsample", "subsample": 0.5}
    solvable = [(model, cost) for model, cost in problems() if cost < math.inf]
    ratios = [solve(solver, model, settings).expected_cost / cost for model, cost in solvable]
    assert min(ratios) > 1 - 1e-6 and np.median(ratios) == pytest.approx(1) and max(ratios) < 1.5


@pytest.mark.parametrize(("paper", "at_the_second_belief"), [(False, 1), (True, 3)])
def test_a_belief_too_small_to_sample_stops_at_an_action_that_meets_the_heuristic(
    paper, at_the_second_belief
):
    settings = {"estimator": "subsample", "subsample": 1.0, "paper": paper}
    assert solve("lazy-lao-star", Errand(), settings).model_queries == 40 * (
        3 + at_the_second_belief
    )


@pytest.mark.parametrize("solver", ["lazy-rtdp-bel", "lazy-lao-star"])
def test_stopping_at_the_heuristic_keeps_the_optimum(solver):
    for model, cost in problems():
        solution = solve(solver, model, {"estimator": "subsample", "subsample": 1.0})
        assert solution.expected_cost == pytest.approx(cost)


def run_by_planning(planner, model, rng):
    """The cost of one run, and the queries that its decisions took."""
    belief, state, total, queries = model.initial_belief(), np.zeros(1), 0.0, 0
    model.initial_state(rng, state)
    while True:
        decision, seen = planner.plan(belief.particles(), Budget(simulations=10**6)), np.zeros(1)
        reward, has_ended = model.step(state.copy(), decision.actions[0], rng, state, seen)
        total, queries = total - reward, queries + decision.simulations
        if has_ended:
            return total, queries
        planner.observe(decision.actions[0], seen)
        belief = updated(model, belief, int(decision.actions[0, 0]), int(seen[0]))


def test_planning_step_by_step_follows_the_solved_policy_at_its_cost():
    model, cost = next(pair for pair in problems() if 3 < pair[1] < math.inf)
    planner, rng = make_planner("lazy-lao-star", model), Rng(2)
    planner.solve()
    costs, queries = np.array([run_by_planning(planner, model, rng) for _ in range(500)]).T
    assert not queries.any()
    assert costs.mean() == pytest.approx(cost, abs=4 * costs.std() / math.sqrt(500))


def test_a_decision_is_for_the_belief_given_whatever_came_before():
    planner, budget = make_planner("lao-star", TruckToy()), Budget(simulations=1000)
    for state, value, name in ((12, -5, "pick-low"), (13, -7, "pick-high"), (4, -3, "scoop")):
        decision = planner.plan(Particles([[state]]), budget)
        assert (decision.value, TruckToy.actions.describe(decision.actions[0])) == (value, name)
    with named_error("DEAD_END"):
        planner.plan(Particles([[1], [12]]), budget)
    with named_error("NO_BELIEF", "whole numbers"):
        planner.plan(Particles([[2.5]]), budget)


@pytest.mark.parametrize(
    ("outcomes", "words"),
    [
        (lambda states: (states, 0, 1), "must return Outcomes"),
        (lambda states: Outcomes(states, 0, 0.0), "cost that is not above 0"),
        (lambda states: Outcomes(states, 0, math.nan), "cost that is not above 0"),
        (lambda states: Outcomes(states + 0.5, 0, 1), "whole number"),
        (lambda states: Outcomes(states, -1, 1), "whole number"),
        (lambda states: Outcomes([1, 2, 3], 0, 1), "different lengths"),
        (lambda states: Outcomes(states, 0, 1, [4]), "source"),
        (lambda states: Outcomes(states, 0, 1, chances=0.9), "sum to 1"),
        (lambda states: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_faulty_model_is_named_with_its_fault(outcomes, words):
    class Faulty(Endless):
        def transitions(self, states, action):
            return outcomes(states)

    with named_error("MODEL_ERROR", "Faulty", words):
        solve("lao-star", Faulty(), {})


def test_what_a_model_lacks_is_named_before_anything_runs():
    with named_error("INCOMPATIBLE_SOLVER", "state_q_values"):
        make_planner("lazy-lao-star", Endless(), {"estimator": "qmdp"})
    with named_error("INVALID_SETTING", "solver.heuristics", "0 to 2"):
        make_planner("pomhdp", TruckToy(), {"heuristics": [0, 3]})
    with named_error("MODEL_ERROR", "goal_states"):
        make_planner(
            "lao-star", type("Aimless", (Endless,), {"goal_states": GoalModel.goal_states})()
        )


def test_a_models_own_estimator_is_used():
    class Estimating(RandomGoals):
        calls = 0

        def estimate_q(self, belief):
            self.calls += 1
            return np.zeros(3)

    model, cost = Estimating(0), problems()[0][1]
    assert solve("lazy-lao-star", model, {}).expected_cost == pytest.approx(cost)
    assert model.calls > 0


@every_solver
def test_the_toy_truck_costs_seven(solver, settings):
    solution = solve(solver, TruckToy(), {k: v for k, v in settings.items() if k != "estimator"})
    assert solution.converged and solution.expected_cost == pytest.approx(7)
    assert solution.policy.actions == (0, 1, 2)


@pytest.mark.parametrize(
    ("guesses", "momentum", "stagnates"),
    [
        ([9, 8, 4, 3, 2], 0.0, False),
        ([9, 8, 4, 4, 2], 0.0, True),
        ([9, 8, 4, 4, 2], 0.1, False),
        ([9, 8, 4, 7, 2], 0.7, True),  # a rise of 3 outweighs 0.7 of the fall of 4 before it
        ([9, 8, 4, 7, 2], 0.8, False),
    ],
)
def test_pomhdp_rebranches_when_a_heuristic_stops_falling_unless_momentum_carries_it(
    guesses, momentum, stagnates
):
    settings, one_search = {"momentum": momentum, "inflation": 1}, Budget(simulations=5)
    solution = solve("pomhdp", Corridor(guesses), settings, one_search)
    assert solution.expected_cost == pytest.approx(5)
    assert solution.statistics["rebranchings"] == stagnates


def test_a_stagnating_heuristic_leaves_its_best_action_to_the_next():
    """At place 1 the first guess stalls. The second prefers the same action to the detour."""
    model = Roads(
        {0: (1, 3), 1: (2, 1), 2: (9, 9), 3: (4, 4), 4: (9, 9)},
        {0: (9, 9), 1: (3, 6), 2: (3, 2), 3: (30, 30), 4: (1, 1)},
    )
    solution = solve("pomhdp", model, {"paper": True, "anchor_slack": 100}, Budget(simulations=6))
    assert solution.statistics["rebranchings"] == 1 and solution.expected_cost == pytest.approx(3)


def test_pomhdp_heeds_a_heuristic_that_another_always_exceeds():
    model = Roads({0: (1, 2), 1: (9, 9), 2: (9, 9)}, {0: (20, 9), 1: (10, 8), 2: (11, 1)})
    assert solve("pomhdp", model, {}, Budget(simulations=2)).policy.actions == (1,)


def test_pomhdp_never_takes_back_a_whole_policy():
    for model, _ in problems()[:8]:
        planner = make_planner("pomhdp", model, {}, Rng(1))
        costs = [planner.solve(Budget(simulations=3)).expected_cost for _ in range(20)]
        assert sorted(np.isfinite(costs)) == list(np.isfinite(costs)), model.seed


def test_where_every_heuristic_has_local_minima_together_they_need_fewer_queries(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    grids = [importlib.import_module("pockets").Pockets(seed) for seed in range(4)]

    def solved(settings):
        solutions = [solve("pomhdp", grid, settings, Budget(simulations=600)) for grid in grids]
        return sum(one.expected_cost < math.inf for one in solutions)

    assert solved({}) > max(solved({"heuristics": [one]}) for one in range(1, 4))


def test_an_eager_expansion_that_a_budget_cuts_short_is_finished_later():
    model = Roads({0: (1, 9), 1: (9, 9)}, {0: (50,), 1: (1,)})
    planner = make_planner("pomhdp", model, {"heuristics": [1]})
    planner.solve(Budget(simulations=1))
    assert planner.solve().expected_cost == pytest.approx(1)


@pytest.mark.parametrize("name", ["Tiger.pomdp", "4x3.pomdp", "parr95.95.pomdp"])
@pytest.mark.parametrize("solver", ["lazy-rtdp-bel", "lao-star", "pomhdp"])
def test_files_reach_their_published_values(name, solver):
    with shared_file("pomdp/reference-values.csv").open() as listing:
        known = next(row for row in csv.DictReader(listing) if row["file"] == name)
    solution = solve(solver, load_pomdp(shared_file(f"pomdp/{name}")), {})
    assert solution.converged
    assert 0.98 * float(known["lower"]) <= solution.value <= float(known["upper"]) + 1e-4


def test_a_file_that_is_cut_short_still_gets_a_true_value():
    model = load_pomdp(shared_file("pomdp/Hallway.pomdp"))
    solution = solve("lazy-rtdp-bel", model, {}, Budget(simulations=500))
    assert not solution.converged and 0 < solution.value < 1.23
