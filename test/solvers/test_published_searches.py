"""`solver.paper` on the heuristic searches: each gives exact answers, by its paper's own steps."""

import math
from functools import cache

import numpy as np
import pytest
from exact_goals import CheckedGoals, Corridor, RandomGoals, Roads, exact_cost
from support import named_error

from pomdp_planner_ros import Belief, Budget, Discrete, GoalModel, Outcomes, Rng, make_planner
from pomdp_planner_ros.robots.truck.planning.toy import TruckToy
from pomdp_planner_ros.solvers.heuristic_search.estimators import drawn_until

FORMS = (True, False)  # as published, and ours
QMDP = {"estimator": "qmdp"}
PUBLISHED = {
    "rtdp": ("rtdp-bel", {}),
    "lazy rtdp": ("lazy-rtdp-bel", QMDP),
    "lao": ("lao-star", {}),
    "lazy lao": ("lazy-lao-star", QMDP),
    "pomhdp": ("pomhdp", {"decay": 0.5}),
    "lazy pomhdp": ("pomhdp", {"decay": 0.5, "lazy": True, **QMDP}),
}


def solve(solver, model, queries=None, paper=True, **settings):
    planner = make_planner(solver, model, settings | {"paper": paper}, Rng(1))
    return planner.solve(queries and Budget(simulations=queries))


@cache
def problems():
    """Some have traps that only a search finds, and some a price for giving up."""
    kinds = [(RandomGoals, math.inf), (RandomGoals, 12.0), (CheckedGoals, math.inf)]
    models = [kind(seed, price) for seed in range(4) for kind, price in kinds]
    return [(model, exact_cost(model)) for model in models]


@pytest.mark.parametrize(("solver", "settings"), PUBLISHED.values(), ids=PUBLISHED)
def test_the_cost_is_that_of_exact_value_iteration(solver, settings):
    assert 0 < sum(cost == math.inf for _, cost in problems()) < 6
    for model, cost in problems():
        late = {"full_horizon": model.seed % 2 == 1, "tolerance": 1e-4}
        solution = solve(solver, model, **settings, **late)
        assert solution.converged and solution.expected_cost == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize("solver", ["rtdp-bel", "lazy-rtdp-bel", "pomhdp"])
def test_a_trial_is_not_backed_up_in_reverse(solver):
    """With no guidance, a trial carries the goal's news one place further back."""
    one = {"heuristics": [0], "inflation": 1} if solver == "pomhdp" else {}
    published, ours = (solve(solver, Corridor([0] * 8), None, paper, **one) for paper in FORMS)
    assert published.statistics["iterations"] == 8 and published.estimated_cost == 8
    assert ours.statistics["iterations"] == 2


def test_nor_is_a_forward_search_of_pomhdp():
    planner = make_planner("pomhdp", Corridor([20, 15, 10, 5]), {"paper": True, "anchor_slack": 99})
    assert planner.solve(Budget(simulations=4)).estimated_cost == 1 + (1 + 10)


def test_a_trial_goes_on_to_the_goal_however_far():
    trials = [solve("rtdp-bel", Corridor([0] * 700), 600, paper) for paper in FORMS]
    assert trials[0].statistics["iterations"] == 0 < trials[1].statistics["iterations"]


class Coin(GoalModel):
    actions = Discrete("toss")

    def __init__(self, chance):
        self.chance = chance

    def initial_belief(self):
        return Belief.of([1])

    def goal_states(self, states):
        return states == 0

    def transitions(self, states, action):
        return Outcomes([0, 1], 0, 1.0, [0, 0], [self.chance, 1 - self.chance])


@pytest.mark.parametrize("solver", ["rtdp-bel", "lao-star"])
def test_a_self_loop_is_valued_by_backups_and_not_in_closed_form(solver):
    assert 9 < solve(solver, Coin(0.1), tolerance=1e-3).estimated_cost < 9.99
    assert solve(solver, Coin(0.1), paper=False, tolerance=1e-3).estimated_cost == pytest.approx(10)


@pytest.mark.parametrize("solver", ["rtdp-bel", "pomhdp"])
def test_a_budget_of_queries_ends_trials_that_make_none(solver):
    assert not solve(solver, Coin(1e-12), 5).converged


class Fork(GoalModel):
    """The first action leads to one of two dear places, and either shows it to be the worse."""

    actions = Discrete("fork", "straight")

    def initial_belief(self):
        return Belief.of([1])

    def goal_states(self, states):
        return states == 0

    def transitions(self, states, action):
        if states[0] > 1:
            return Outcomes([0], 0, 100.0)
        return Outcomes([0], 0, 5.0) if action else Outcomes([2, 3], [0, 1], 1.0, [0, 0], 0.5)


@pytest.mark.parametrize("solver", ["lao-star", "lazy-lao-star"])
def test_lao_star_expands_one_tip_at_a_time(solver):
    assert [solve(solver, Fork(), None, paper).model_queries for paper in FORMS] == [4, 6]


@pytest.mark.parametrize(
    ("guesses", "momentum", "initial_change", "rebranchings"),
    [
        ([10, 8, 6, 4, 2], 0.0, 0, 0),
        ([10, 9, 6, 4, 2], 0.0, 0, 1),  # a fall of no more than the step's cost
        ([10, 9, 8, 4, 2], 0.0, 0, 2),
        ([10, 9, 8, 4, 2], 0.5, -1, 0),
        ([10, 6, 6, 4, 2], 0.3, 0, 1),  # the backup's rise of 1 outweighs 0.3 of its fall of 3
        ([10, 6, 6, 4, 2], 0.4, 0, 0),
    ],
)
def test_pomhdp_stagnates_when_a_backup_does_not_lower_the_beliefs_own_value(
    guesses, momentum, initial_change, rebranchings
):
    solution = solve(
        "pomhdp", Corridor(guesses), 5, momentum=momentum, initial_change=initial_change
    )
    assert solution.statistics["rebranchings"] == rebranchings


@pytest.mark.parametrize(("slack", "action"), [(5, 1), (3, 0)])
def test_pomhdps_policy_is_the_guesss_only_where_that_passes_the_anchor_test(slack, action):
    model = Roads({0: (1, 2), 1: (9, 9), 2: (9, 9)}, {0: (20,), 1: (8,), 2: (3,)})
    assert solve("pomhdp", model, 2, anchor_slack=slack).policy.actions == (action,)
    planner = make_planner("pomhdp", model, {"paper": True, "anchor_slack": slack})
    decision = planner.plan(model.initial_belief().particles(), Budget(simulations=2))
    assert decision.actions[0, 0] == action


def test_as_epsilon_falls_pomhdp_leaves_the_values_that_it_has():
    """So it keeps to the longer road, whose rival was inflated when it was met."""

    class Guided(Roads):
        def heuristic(self, belief):
            return {1: 1.0, 2: 0.1}.get(belief.states[0], 0.0)

    model = Guided({0: (1, 2), 1: (9, 9), 2: (3, 3), 3: (9, 9)}, dict.fromkeys(range(4), ()))
    costs = [solve("pomhdp", model, None, paper, inflation=4).expected_cost for paper in FORMS]
    assert costs == pytest.approx([3, 2])


def test_pomhdp_solves_the_papers_example():
    solution = solve("pomhdp", TruckToy())
    assert solution.converged and solution.expected_cost == pytest.approx(7)
    with named_error("INVALID_SETTING", "initial_change"):
        solve("pomhdp", TruckToy(), initial_change=1)


def test_a_subsample_is_distributed_as_draws_until_its_support_is_reached():
    rng, belief = np.random.default_rng(0), Belief.of(range(4), [0.7, 0.15, 0.1, 0.05])
    quick, plain = np.zeros((2, 2000, 4))
    for own, counts in zip(quick, plain, strict=True):
        states, weights = drawn_until(belief, 2, rng)
        own[states] = weights
        while np.count_nonzero(counts) < 2:
            counts[np.searchsorted(belief.weights.cumsum(), rng.random())] += 1
    plain /= plain.sum(axis=1, keepdims=True)
    assert (np.count_nonzero(quick, axis=1) == 2).all()
    assert quick.mean(axis=0) == pytest.approx(plain.mean(axis=0), abs=0.035)
    assert quick.std(axis=0) == pytest.approx(plain.std(axis=0), abs=0.035)
    assert len(drawn_until(Belief(np.arange(3), np.array([1, 1e-300, 1e-300])), 2, rng).states) == 2


class Lopsided(GoalModel):
    """One state of 40 has nearly all the chance, and the second action is worse in every one."""

    actions = Discrete("better", "worse")

    def initial_belief(self):
        return Belief.of(np.arange(1, 41), [1e6] + [1] * 39)

    def goal_states(self, states):
        return states == 0

    def transitions(self, states, action):
        return Outcomes(0 * states, 0, 1.0 + action)


def test_the_subsample_holds_its_share_of_the_states_however_unequal_their_chances():
    queries = [solve("lazy-lao-star", Lopsided(), None, paper).model_queries for paper in FORMS]
    assert queries == [40 + 6, 40 + 1]


class Cups(GoalModel):
    actions, hypothesis_cost = Discrete("halve", "dear"), 0.1

    def initial_belief(self):
        return Belief.of(np.arange(16) + 1600)

    def transitions(self, states, action):
        return Outcomes(states // 2 + 100, states % 2, 1.0 + 99 * action)


def test_the_subsample_of_hypotheses_skips_no_action():
    asked = {True: [], False: []}

    class Watched(Cups):
        def transitions(self, states, action):
            asked[paper].append(action)
            return super().transitions(states, action)

    for paper in asked:
        assert solve("lazy-lao-star", Watched(), None, paper).expected_cost == pytest.approx(4)
    assert asked[False].count(1) == 1 < asked[True].count(1)
