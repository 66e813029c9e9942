import math

import numpy as np
import pytest
from exact_tiger import belief_of, optimal_q, q_value, reference_solution

from pomdp_planner_ros import (
    TO_ANY_PLACE,
    TO_ANYWHERE,
    TO_GOAL,
    TO_NEAR_PLACE,
    Box,
    Budget,
    Discrete,
    Model,
    ParticleFilter,
    Particles,
    Rng,
    make_planner,
)
from pomdp_planner_ros.problems.light_dark import LightDark, LightDarkSettings
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.solvers.tree_search.heuristics import (
    HEURISTICS,
    choose_target,
    normalised_entropy,
)

UNIFORM = {(0,): 1 / 3, (1,): 1 / 3, (2,): 1 / 3}
SKEWED = {(0, 0): 0.5, (0,): 0.1, (1,): 0.1, (2,): 0.3}


class MacroTiger(Tiger):
    """Its reference policy is SKEWED."""

    max_macro_length = 2

    def sample_macro_action(self, state, target, rng, actions):
        drawn = rng.random()
        actions[0, 0], actions[1, 0] = (drawn > 0.6) + (drawn > 0.7), 0
        return 2 if drawn < 0.5 else 1


def search(model, belief, simulations, seed=0, **settings):
    planner = make_planner("rop-ras3", model, settings, Rng(seed))
    return planner.plan(belief, Budget(simulations=simulations))


@pytest.mark.parametrize("observations", ["bins", "widening"])
@pytest.mark.parametrize("left, eta", [(0.5, 0.02), (0.9, 0.2), (0.97, 0.1)])
@pytest.mark.parametrize("kind, reference", [(Tiger, UNIFORM), (MacroTiger, SKEWED)])
def test_value_and_policy_are_the_exact_reference_based_ones(
    kind, reference, left, eta, observations
):
    value, q, policy = reference_solution(left, 3, reference, eta)
    decision = search(kind(), belief_of(left), 600_000, depth=3, eta=eta, observations=observations)
    found = {tuple(one.actions[:, 0]): one for one in decision.candidates}
    assert decision.value == pytest.approx(value, abs=0.3)
    assert [found[actions].value for actions in reference] == pytest.approx(q, abs=0.6)
    assert [found[actions].probability for actions in reference] == pytest.approx(policy, abs=0.02)


def test_a_huge_eta_gives_the_optimal_value_without_overflow():
    decision = search(Tiger(), belief_of(0.5), 500_000, depth=3, eta=1e6)
    assert decision.value == pytest.approx(optimal_q(0.5, 3).max(), abs=0.3)


def test_without_greedy_actions_are_drawn_from_the_policy():
    planner = make_planner("rop-ras3", Tiger(), {"depth": 1, "eta": 0.02, "greedy": False})
    drawn = [
        planner.plan(belief_of(0.8), Budget(simulations=500)).actions[0, 0] for _ in range(600)
    ]
    policy = reference_solution(0.8, 1, UNIFORM, 0.02)[2]
    assert np.bincount(np.array(drawn, int)) / 600 == pytest.approx(policy, abs=0.06)


class Aim(Model):
    """Continuous actions and observations; the best action is 0.3."""

    actions = Box([0], [1])
    state_size = observation_size = 1

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        observation[0] = rng.random()
        return -abs(action[0] - 0.3), False


def test_actions_widen_at_the_set_rate_and_the_best_is_taken():
    settings = {"depth": 1, "rollout_depth": 0, "action_widening": 2, "action_exponent": 0.5}
    decision = search(Aim(), Particles([[0]]), 2500, **settings)
    assert len(decision.candidates) == math.floor(2 * math.sqrt(2499)) + 1
    assert decision.actions[0, 0] == pytest.approx(0.3, abs=0.03)
    assert np.ptp([one.visits for one in decision.candidates[:-2]]) <= 1


def test_observations_widen_at_the_set_rate_or_share_bins():
    def branches(model, **settings):
        one_action = {"depth": 2, "action_widening": 0.5, "action_exponent": 0}
        return (
            search(model, Particles([[0]]), 400, **one_action, **settings).statistics["nodes"] - 1
        )

    assert branches(Aim()) == 400
    assert branches(Aim(), observations="widening", observation_exponent=0.5) == 60
    binned = Aim()
    binned.observation_radius = 0.25
    assert 2 <= branches(binned) <= 4


@pytest.mark.parametrize("solver", ["rop-ras3", "pomcp"])
def test_a_full_tree_stops_growing_and_the_search_goes_on(solver):
    planner = make_planner(solver, Tiger(), {"memory": 0.01, "depth": 8})
    decision = planner.plan(belief_of(0.5), Budget(simulations=20_000))
    assert decision.statistics["memory_share"] > 0.95
    assert sum(one.visits for one in decision.candidates) == 20_000
    assert decision.actions.tolist() == [[0]]


def test_entropy_runs_from_one_cluster_to_all_apart():
    resolution = np.array([0.5])
    cases = {0.0: [-0.1, 0.1, 0.0, 0.2], 0.5: [0, 0, 9, 9], 1.0: [0, 1, 2, 3]}
    for expected, points in cases.items():
        assert normalised_entropy(np.array(points, float)[:, None], resolution) == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    "heuristic, points, shares",
    [
        ("uniform", [0, 0, 0, 0], {TO_GOAL: 0.5, TO_ANY_PLACE: 0.5}),
        ("dynamic", [0, 0, 0, 0], {TO_GOAL: 1.0}),
        ("dynamic", [0, 0, 9, 9], {TO_GOAL: 0.5, TO_NEAR_PLACE: 0.5}),
        ("dynamic", [0, 1, 2, 3], {TO_NEAR_PLACE: 1.0}),
    ],
)
def test_heuristics_head_for_the_goal_as_often_as_the_paper_says(heuristic, points, shares):
    states, rng = np.array(points, float)[:, None], Rng(0)
    drawn = [choose_target(HEURISTICS[heuristic], states, np.zeros(1), rng) for _ in range(2000)]
    assert {target: drawn.count(target) / 2000 for target in set(drawn)} == pytest.approx(
        shares, abs=0.04
    )


def test_it_seeks_the_light_when_lost_and_the_goal_when_not():
    model = LightDark(LightDarkSettings(start=(1.5, 1), goal=(0, 1)))
    lost = ParticleFilter(model, rng=Rng(0)).belief
    east, west = 0, 1
    assert search(model, lost, 20_000).actions[0, 0] == east
    assert search(model, Particles([[2, 1]]), 500).actions.ravel().tolist() == [west] * 4
    # The baseline never doubts where it is.
    blind = make_planner("most-likely-state", model).plan(lost, Budget(simulations=500))
    assert np.median(blind.actions) == west


def test_ref_basic_ignores_the_models_reference_policy():
    value, _, _ = reference_solution(0.9, 2, UNIFORM, 0.2)
    decision = search(MacroTiger(), belief_of(0.9), 100_000, depth=2, eta=0.2, reference="uniform")
    assert len(decision.candidates) == 3 and decision.value == pytest.approx(value, abs=0.4)


class Compass(Tiger):
    """It opens a door only when it is sent anywhere."""

    def sample_macro_action(self, state, target, rng, actions):
        actions[0, 0] = target == TO_ANYWHERE
        return 1


@pytest.mark.parametrize("epsilon", [0.0, 0.3, 1.0])
def test_epsilon_is_the_chance_of_heading_anywhere(epsilon):
    wide = {"depth": 1, "eta": 1e-9, "action_widening": 100}
    decision = search(Compass(), belief_of(0.5), 10_000, epsilon=epsilon, **wide)
    opened = sum(one.probability for one in decision.candidates if one.actions[0, 0])
    assert opened == pytest.approx(epsilon, abs=0.02)


class Guess(Model):
    """Nothing is ever seen. Its reference policy bets on the side of the state that it is given."""

    actions = Box([0], [1])
    state_size, observation_size, discount = 2, 1, 1.0

    def initial_state(self, rng, state):
        state[0] = rng.integers(2)

    def step(self, state, action, rng, next_state, observation):
        next_state[1] += 1
        return 1.0 * (state[1] == 1 and abs(action[0] - state[0]) < 0.5), False

    def sample_macro_action(self, state, target, rng, actions):
        actions[0, 0] = abs(state[0] - 0.1 * rng.random())
        return 1


def test_with_a_companion_a_new_branch_no_longer_seems_to_know_the_state():
    belief, settings = Particles([[0, 0], [1, 0]]), {"depth": 2, "eta": 1e-6, "action_exponent": 1}
    assert search(Guess(), belief, 2000, **settings).value == pytest.approx(1)
    assert search(Guess(), belief, 2000, companion=True, **settings).value == pytest.approx(
        0.5, abs=0.05
    )


class Lottery(Model):
    """Each action pays 1 more than the one before, which the state and the noise both drown."""

    actions = Discrete("least", "more", "most")
    state_size = observation_size = 1
    compiled = False

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        return action[0] + rng.normal(state[0], 1000.0), True


def test_paired_actions_meet_the_same_states_and_noise_which_each_decision_draws_anew():
    def values(planner):
        decision = planner.plan(Particles([[-1000], [1000]]), Budget(simulations=300))
        assert [one.visits for one in decision.candidates] == [100] * 3
        return np.array(sorted((one.actions[0, 0], one.value) for one in decision.candidates))[:, 1]

    settings = {"depth": 1, "action_widening": 2, "action_exponent": 0}
    paired = make_planner("rop-ras3", Lottery(), settings | {"paired": True})
    first, second = values(paired), values(paired)
    assert np.diff([first, second]) == pytest.approx(np.ones((2, 2)))
    assert first[0] != second[0] and abs(first[0]) < 4 * math.hypot(1000, 1000) / 10
    assert np.diff(values(make_planner("rop-ras3", Lottery(), settings))) != pytest.approx([1, 1])


def test_r_pomcp_pairs_its_actions_too():
    settings = {"depth": 1, "actions": 50, "paired": True, "exploration": 1e9}
    decision = make_planner("r-pomcp", Lottery(), settings).plan(
        Particles([[-1000], [1000]]), Budget(simulations=30)
    )
    values = sorted((one.actions[0, 0], one.value) for one in decision.candidates)
    assert np.diff(np.array(values)[:, 1]) == pytest.approx([1, 1])


@pytest.mark.parametrize("form", [{"frugal": True, "paired": True}, {"paper": True}])
def test_the_frugal_and_the_published_form_converge_on_the_exact_values(form):
    value, q, _ = reference_solution(0.9, 2, SKEWED, 0.02)
    settings = {"depth": 2, "rollout_depth": 0, "eta": 0.02}
    decision = search(MacroTiger(), belief_of(0.9), 200_000, **settings, **form)
    found = {tuple(one.actions[:, 0]): one.value for one in decision.candidates}
    assert [found[actions] for actions in SKEWED] == pytest.approx(q, abs=1)
    assert decision.value == pytest.approx(value, abs=0.5)


def test_a_frugal_search_gives_most_simulations_to_the_best_actions():
    settings = {"depth": 1, "rollout_depth": 0, "action_widening": 5, "action_exponent": 0}
    decision = search(Aim(), Particles([[0]]), 390, frugal=True, **settings)
    ranked = sorted(decision.candidates, key=lambda one: -one.value)
    assert [one.visits for one in ranked] == pytest.approx([100, 100, 67, 50, 40, 33], abs=1)
    assert decision.actions[0, 0] == ranked[0].actions[0, 0]


@pytest.mark.parametrize("solver", ["rop-ras3", "r-pomcp"])
def test_a_frugal_search_draws_the_modes_of_a_belief_in_their_true_shares(solver):
    sides = np.random.default_rng(0).permutation([0] * 300 + [1] * 700)
    belief = Particles(np.column_stack([sides, np.ones(1000)]))
    one_bet = {"actions": 1} if solver == "r-pomcp" else {"action_widening": 0.1}
    planner = make_planner(solver, Guess(), {"depth": 1, "frugal": True, **one_bet})
    for _ in range(10):  # independent draws would have a deviation of 0.046
        decision = planner.plan(belief, Budget(simulations=100))
        assert decision.value == pytest.approx(0.3 + 0.4 * round(decision.actions[0, 0]), abs=0.021)


class Gamble(Aim):
    """Every action is a fair bet, and nothing is seen."""

    def step(self, state, action, rng, next_state, observation):
        return rng.normal(0.0, 1.0), False


def test_lucky_returns_inflate_values_unless_the_search_is_frugal():
    def overestimate(**form):
        settings = {"depth": 3, "rollout_depth": 0, "eta": 10, **form}
        planner = make_planner("rop-ras3", Gamble(), settings)
        decisions = [planner.plan(Particles([[0]]), Budget(simulations=100)) for _ in range(30)]
        return np.mean([one.value for decision in decisions for one in decision.candidates])

    assert overestimate(paper=True) > 0.7 and overestimate() > 0.7
    assert overestimate(frugal=True) < 0.3


def test_the_published_form_plans_for_the_simulated_state_itself():
    belief, settings = Particles([[0, 1], [1, 1]]), {"depth": 1, "action_exponent": 1}
    published = search(Guess(), belief, 200, paper=True, **settings)
    assert {one.value for one in published.candidates} == {1.0}
    ours = search(Guess(), belief, 200, **settings)
    assert {one.value for one in ours.candidates} == {0.0, 1.0}


class Staircase(Model):
    """Each step up pays 1. The reference policy only climbs, and the leaf value is far off."""

    actions = Discrete("stay", "up")
    state_size, observation_size, discount, max_macro_length = 1, 1, 0.5, 2
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {"depth": 2, "eta": 3, "heuristic": "goal", "companion": True, "frugal": True}
    }

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        return action[0], False

    def leaf_value(self, state):
        return 100.0

    def sample_macro_action(self, state, target, rng, actions):
        actions[:] = 1
        return 2


@pytest.mark.parametrize("solver", ["rop-ras3", "r-pomcp"])
def test_the_published_forms_end_in_rollouts_of_the_reference_policy(solver):
    def value(**settings):
        planner = make_planner(solver, Staircase(), {"rollout_depth": 3, **settings})
        return planner.plan(Particles([[0]]), Budget(simulations=5)).value

    assert value() == pytest.approx(1.5 + 100 / 4)
    assert value(paper=True) == pytest.approx(sum(0.5**step for step in range(5)))


def test_the_papers_constants_replace_a_models_hints_which_the_baselines_otherwise_share():
    published = make_planner("rop-ras3", Staircase(), {"paper": True}).settings
    assert (published.eta, published.action_widening, published.action_exponent) == (0.2, 6, 0.05)
    assert (published.heuristic, published.depth) == ("dynamic", 2)
    assert not (published.companion or published.paired or published.frugal)
    for solver in ("r-pomcp", "reference-policy"):
        assert make_planner(solver, Staircase()).settings.heuristic == "goal"


@pytest.mark.parametrize(("left", "depth"), [(0.5, 2), (0.5, 1), (0.97, 1)])
def test_r_pomcp_finds_the_best_of_its_macro_actions(left, depth):
    def best(belief, steps):
        return max(q_value(belief, actions, steps, best) for actions in SKEWED)

    settings = {"depth": depth, "actions": 100, "rollout_depth": 0}
    planner = make_planner("r-pomcp", MacroTiger(), settings)
    decision = planner.plan(belief_of(left), Budget(simulations=400_000))
    assert decision.value == pytest.approx(best(left, depth), abs=0.4)
    assert q_value(left, tuple(decision.actions[:, 0]), depth, best) > best(left, depth) - 0.1


def test_sparse_sampling_converges_on_the_exact_value():
    value, errors = reference_solution(0.9, 3, UNIFORM, 0.1)[0], []
    for count in (10, 100, 3000):
        settings = {"depth": 3, "eta": 0.1, "actions": min(count, 1000), "particles": count}
        found = [
            make_planner("rbss", Tiger(), settings, Rng(seed))
            .plan(belief_of(0.9), Budget(600.0))
            .value
            for seed in range(5)
        ]
        errors.append(np.abs(np.array(found) - value).mean())
    assert errors[0] > errors[1] > errors[2] and errors[2] < 0.6


def test_sparse_sampling_keeps_the_deepest_search_that_its_budget_allows():
    planner = make_planner("rbss", Tiger(), {"depth": 12, "actions": 30})
    assert planner.plan(belief_of(0.5), Budget(simulations=200)).statistics["depth"] in (2, 3)
    assert planner.plan(belief_of(0.5), Budget(600.0), lambda: True).statistics["depth"] == 1
