import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from support import named_error

from pomdp_planner_ros import Budget, Discrete, Model, Particles, Rng, make_planner
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment
from pomdp_planner_ros.evaluation.statistics import summarise
from pomdp_planner_ros.solvers.tree_search.mixing import best_mixture, nearest_mixture

START = Particles([[0, 0], [1, 0]])


class Crossing(Model):
    """Two legs over ground that is firm or soft. After the first, a sensor tells which, mostly."""

    actions = Discrete("crawl", "walk", "run")
    state_size = 2  # the ground, and the legs done
    observation_size = 1
    discount = 0.9
    accuracy = 0.8
    rewards = ((0.0, 5.0, 8.0), (0.0, 3.0, 7.0))  # by ground and action

    def __init__(self, limits, unit=1.0, cost_unit=1.0):
        risk, wear = [[0.0, 0.1, 0.4], [0.0, 0.5, 1.0]], [[0.0, 1.0, 0.5], [0.0, 1.0, 0.5]]
        self.cost_table = cost_unit * np.array([risk, wear][: len(limits)])
        self.cost_limits, self.unit = cost_unit * np.array(limits), unit

    def initial_state(self, rng, state):
        state[0] = rng.integers(2)

    def step(self, state, action, rng, next_state, observation):
        next_state[1] += 1
        observation[0] = state[0] if rng.random() < self.accuracy else 1 - state[0]
        return self.unit * self.rewards[int(state[0])][int(action[0])], state[1] == 1

    def costs(self, state, action, next_state, costs):
        for index in range(len(costs)):
            costs[index] = self.cost_table[index, int(state[0]), int(action[0])]

    def totals(self, first, seconds):
        """The expected reward and costs of a first action, and a second for each reading."""
        table = np.array([self.unit * np.array(self.rewards), *self.cost_table])
        later = [self.discount] + [self.cost_discount or self.discount] * len(self.cost_table)
        total = table[:, :, first].mean(axis=1)
        for ground, reading in np.ndindex(2, 2):
            chance = 0.5 * (self.accuracy if reading == ground else 1 - self.accuracy)
            total += chance * np.array(later) * table[:, ground, seconds[reading]]
        return total


def optimum(model):
    """The best mixture of all 27 deterministic policies: its value and costs, and their number."""
    totals = np.array([model.totals(a, rest) for a, *rest in itertools.product(range(3), repeat=3)])
    mix = linprog(-totals[:, 0], totals[:, 1:].T, model.cost_limits, np.ones((1, 27)), [1]).x
    return mix @ totals, np.count_nonzero(mix > 1e-6)


def undiscounted(model):
    model.cost_discount = 1.0
    return model


CASES = {
    "one cost": Crossing([0.3]),
    "a larger limit": Crossing([0.9]),
    "two costs": Crossing([0.5, 0.9]),
    "undiscounted": undiscounted(Crossing([0.3])),
}


@pytest.mark.parametrize("model", CASES.values(), ids=CASES)
def test_the_value_and_costs_expected_are_a_linear_programmes(model):
    (value, *costs), policies = optimum(model)
    assert policies > 1
    decision = make_planner("cc-pomcp", model).plan(START, Budget(simulations=500_000))
    assert decision.value == pytest.approx(value, rel=0.03)
    assert decision.costs.expected == pytest.approx(costs, rel=0.03)
    assert decision.costs.kept and (decision.costs.budget == model.cost_limits).all()


@pytest.mark.parametrize("model", CASES.values(), ids=CASES)
def test_so_are_those_that_come_about_as_the_budget_is_carried_on(model):
    def chances_after(seed, reading):
        planner = make_planner("cc-pomcp", model, {"memory": 1}, Rng(seed))
        first = planner.plan(START, Budget(simulations=30_000))
        for taken in first.candidates:
            if taken.probability:
                branch = make_planner("cc-pomcp", model, {"memory": 1}, Rng(seed))
                branch.plan(START, Budget(simulations=30_000))
                branch.observe(taken.actions[0], np.array([float(reading)]))
                belief = Particles([[reading, 1], [1 - reading, 1]], [0.8, 0.2])
                second = branch.plan(belief, Budget(simulations=10_000))
                yield taken, second.candidates

    def totals(seed):
        for (taken, seconds), (_, others) in zip(
            *(chances_after(seed, o) for o in (0, 1)), strict=True
        ):
            for pair in itertools.product(seconds, others):
                chance = taken.probability * pair[0].probability * pair[1].probability
                choices = [int(one.actions[0, 0]) for one in (taken, *pair)]
                yield chance * model.totals(choices[0], choices[1:])

    value, *costs = np.mean([sum(totals(seed)) for seed in range(6)], axis=0)
    best_value, *best_costs = optimum(model)[0]
    assert value == pytest.approx(best_value, rel=0.04)
    assert costs == pytest.approx(best_costs, rel=0.03)


@pytest.mark.parametrize(("unit", "cost_unit"), [(1024.0, 1.0), (1.0, 1 / 1024)])
def test_units_make_no_difference(unit, cost_unit):
    def chances(model):
        decision = make_planner("cc-pomcp", model).plan(START, Budget(simulations=5000))
        return [one.probability for one in decision.candidates]

    assert chances(Crossing([0.3], unit, cost_unit)) == pytest.approx(chances(Crossing([0.3])))


def test_a_loose_limit_is_free_and_a_limit_of_zero_is_kept():
    planner = make_planner("cc-pomcp", Crossing([0.3]), {"cost_limits": [5]})
    loose = planner.plan(START, Budget(simulations=50_000))
    assert loose.actions.tolist() == [[2]] and loose.costs.prices.tolist() == [0]
    strict = make_planner("cc-pomcp", Crossing([0.0])).plan(START, Budget(simulations=50_000))
    assert strict.actions.tolist() == [[0]] and strict.costs.kept


def test_a_limit_that_no_policy_keeps_is_said_so_or_refused():
    model, budget = Crossing([0.1]), Budget(simulations=20_000)
    model.cost_table += 0.2
    decision = make_planner("cc-pomcp", model).plan(START, budget)
    assert decision.actions.tolist() == [[0]] and not decision.costs.kept
    assert decision.costs.expected == pytest.approx([0.2 * 1.9], abs=0.02)
    with named_error("OVER_BUDGET", "0.38", "0.1 left"):
        make_planner("cc-pomcp", model, {"over_budget": "refuse"}).plan(START, budget)


def test_a_search_of_one_step_has_no_margin_for_exploring():
    model = Crossing([0.19])
    model.cost_table += 0.2
    costs = make_planner("cc-pomcp", model, {"depth": 1}).plan(START, Budget(simulations=100)).costs
    assert costs.expected[0] > 0.19 and not costs.kept


def test_an_uncompiled_model_gives_the_very_same_search():
    def summary(compiled):
        model = Crossing([0.5, 0.9])
        model.compiled = compiled
        decision = make_planner("cc-pomcp", model).plan(START, Budget(simulations=300))
        return decision.value, decision.costs.expected.tolist()

    assert summary(False) == summary(True)


class Corridor(Model):
    """Ten steps that each earn 1 and cost 0.1. Its leaves hold only at every fourth."""

    actions = Discrete("on")
    state_size = observation_size = 1
    discount, cost_limits = 0.5, (9.0,)
    cost_discount = 1.0

    def initial_state(self, rng, state):
        state[0] = 0.0

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += 1
        return 1.0, next_state[0] == 10

    def costs(self, state, action, next_state, costs):
        costs[0] = 0.1

    def is_leaf(self, state):
        return state[0] % 4 == 0

    def leaf_value(self, state):
        return 16.0 * state[0]

    def leaf_costs(self, state, costs):
        costs[0] = state[0]


@pytest.mark.parametrize("compiled", [True, False])
def test_a_rollout_runs_past_the_depth_to_the_next_leaf(compiled):
    model, start, budget = Corridor(), Particles([[0]]), Budget(simulations=10)
    model.compiled = compiled
    decision = make_planner("cc-pomcp", model, {"depth": 1}).plan(start, budget)
    assert decision.value == 1.875 + 64 / 16 and decision.costs.expected == pytest.approx([4.4])
    assert make_planner("pomcp", model, {"depth": 1}).plan(start, budget).value == decision.value


def test_a_reserve_is_not_spent_and_known_prices_are_not_undersold():
    def spent(**settings):
        planner = make_planner("cc-pomcp", Crossing([0.6]), settings)
        return planner.plan(START, Budget(simulations=100_000)).costs.expected[0]

    assert spent() == pytest.approx(0.6, abs=0.02)
    assert spent(reserve=0.5) == pytest.approx(0.3, abs=0.02)
    assert spent(known_prices=[100]) < 0.05


def test_the_papers_form_expects_the_linear_programmes_value_and_costs():
    model = Crossing([0.9])
    (value, cost), _ = optimum(model)
    planner = make_planner("cc-pomcp", model, {"paper": True})
    decision = planner.plan(START, Budget(simulations=300_000))
    assert decision.value == pytest.approx(value, rel=0.05)
    assert decision.costs.expected == pytest.approx([cost], rel=0.05)


class Choice(Model):
    """A safe and a bold action, and then a step of fixed cost. Nothing is random."""

    actions = Discrete("safe", "bold")
    state_size = observation_size = 1
    discount, cost_limits = 0.5, (0.5,)

    def initial_state(self, rng, state):
        state[0] = 0.0

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += 1
        return action[0] * (state[0] == 0), state[0] == 1

    def costs(self, state, action, next_state, costs):
        costs[0] = 0.4 if state[0] else action[0]


@pytest.mark.parametrize("action", [0, 1])
def test_the_papers_form_mixes_to_the_budget_and_leaves_the_admissible_cost(action):
    planner = make_planner("cc-pomcp", Choice(), {"paper": True, "tie_width": 100})
    first = planner.plan(Particles([[0]]), Budget(simulations=1000))
    assert [one.probability for one in first.candidates] == pytest.approx([0.7, 0.3])
    planner.observe(np.array([float(action)]), np.zeros(1))
    second = planner.plan(Particles([[1]]), Budget(simulations=10))
    assert second.costs.budget == pytest.approx([0.4])


@pytest.mark.parametrize("paper", [False, True])
def test_the_multiplier_stops_at_its_bound(paper):
    settings = {"paper": paper, "cost_limits": [0.01], "max_price": 1.5}
    planner = make_planner("cc-pomcp", Choice(), settings)
    assert planner.plan(Particles([[0]]), Budget(simulations=20_000)).costs.prices == [1.5]


class LateBill(Choice):
    """The bold action is paid for 50 steps later, if a coin says so."""

    state_size = 2
    discount, cost_limits = 1.0, (0.0,)

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += 1
        if state[0] == 0:
            next_state[1] = action[0] * (rng.random() < 0.1)
        return action[0] * (state[0] == 0), state[0] == 50

    def costs(self, state, action, next_state, costs):
        costs[0] = state[1] * (state[0] == 50)


def test_without_leaf_costs_it_looks_to_the_end_of_a_run():
    def first_action(**settings):
        planner = make_planner("cc-pomcp", LateBill(), settings)
        return planner.plan(Particles([[0, 0]]), Budget(simulations=500)).actions[0, 0]

    assert (first_action(), first_action(depth=20)) == (0, 1)


def test_the_first_random_number_of_a_simulation_is_uniform():
    planner = make_planner("cc-pomcp", LateBill(), {"cost_limits": [1]})
    decision = planner.plan(Particles([[0, 0]]), Budget(simulations=10_000))
    assert decision.costs.expected == pytest.approx([0.1], abs=0.015)


class Lottery(Choice):
    """Neither action matters."""

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += 1
        return rng.normal(0.0, 1.0), state[0] == 9


def test_the_roots_actions_meet_the_same_random_numbers():
    planner = make_planner("cc-pomcp", Lottery())
    first, second = planner.plan(Particles([[0]]), Budget(simulations=2)).candidates
    assert first.value == pytest.approx(second.value) and first.value != 0


def test_mixtures_for_one_cost_are_those_of_the_linear_programme_for_two():
    rng = np.random.default_rng(0)
    for _ in range(20):
        values, costs, budget = rng.random(4), rng.random((4, 1)), rng.random(1)
        twice = np.tile(costs, 2), np.tile(budget, 2)
        alone, beside = best_mixture(values, costs, budget), best_mixture(values, *twice)
        assert (alone is None and beside is None) or alone == pytest.approx(beside)
        nearest = nearest_mixture(costs, budget, np.ones(1)), nearest_mixture(*twice, np.ones(2))
        assert np.array(nearest) @ costs == pytest.approx(budget.clip(min(costs), max(costs))[0])


def test_bad_costs_and_limits_are_named():
    with named_error("INVALID_SETTING", "solver.cost_limits", "1 numbers"):
        make_planner("cc-pomcp", Crossing([0.3]), {"cost_limits": [1, 2]})
    for wrong in (math.nan, -1.0):
        model = Crossing([0.3])
        model.cost_table[0, 1, 2] = wrong
        with named_error("MODEL_ERROR", "Crossing", "cost"):
            make_planner("cc-pomcp", model)


def test_constrained_rocksample_earns_more_than_leaving_and_keeps_its_limit():
    experiment = Experiment("constrained-rocksample", "cc-pomcp", Budget(simulations=15_000))
    summary = summarise(list(map(EpisodeRunner(experiment).run, range(60))))
    cost = summary["metrics"]["cost"]
    assert 0.3 < cost["mean"] < 1 + cost["ci95"]
    assert summary["discounted_return"]["mean"] > 10 * 0.95**6 + 1
