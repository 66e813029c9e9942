import numpy as np
import pytest
from exact_tiger import belief_of, optimal_q

from pomdp_planner_ros import Budget, Rng, make_planner
from pomdp_planner_ros.problems.tiger import Tiger


@pytest.mark.parametrize("left", [0.003, 0.15, 0.5, 0.85, 0.997])
@pytest.mark.parametrize("depth", [1, 3])
def test_choices_and_values_on_tiger_are_the_exact_ones(left, depth):
    exact = optimal_q(left, depth)
    planner = make_planner("pomcp", Tiger(), {"depth": depth}, Rng(1))
    decision = planner.plan(belief_of(left), Budget(simulations=1_500_000))
    assert decision.actions.tolist() == [[exact.argmax()]]
    assert decision.value == pytest.approx(exact.max(), abs=0.4)
    assert sum(one.visits for one in decision.candidates) == decision.simulations


@pytest.mark.parametrize("seed", range(5))
def test_the_default_exploration_copes_with_deep_random_rollouts(seed):
    planner = make_planner("pomcp", Tiger(), {"depth": 20}, Rng(seed))
    assert planner.plan(belief_of(0.5), Budget(simulations=30_000)).actions.tolist() == [[0]]


def visits_reused(settings, observation):
    planner = make_planner("pomcp", Tiger(), settings, Rng(0))
    first = planner.plan(belief_of(0.5), Budget(simulations=5000))
    planner.observe(np.zeros(1), observation)
    second = planner.plan(belief_of(0.85), Budget(simulations=10))
    return second.statistics["reused_visits"] / first.candidates[0].visits


def test_the_subtree_under_what_happened_is_kept():
    assert visits_reused({}, np.zeros(1)) == pytest.approx(0.5, abs=0.05)
    assert visits_reused({"reuse": False}, np.zeros(1)) == 0
    assert visits_reused({}, None) == 0
    assert visits_reused({}, np.array([9.0])) == 0


class LeftDoorLocked(Tiger):
    def is_legal(self, state, action):
        return action[0] != 1

    def rollout_action(self, state, rng, action):
        action[0] = 0


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("solver", ["pomcp", "rop-ras3"])
def test_illegal_actions_are_never_tried(solver, compiled):
    model = LeftDoorLocked()
    model.compiled = compiled
    decision = make_planner(solver, model).plan(belief_of(0.0), Budget(simulations=300))
    assert sorted(one.actions[0, 0] for one in decision.candidates) == [0, 2]


def test_rollouts_follow_the_models_policy():
    planner = make_planner("pomcp", LeftDoorLocked(), {"depth": 10})
    only_listening = -sum(0.95**step for step in range(10))
    assert planner.plan(belief_of(0.5), Budget(simulations=1)).value == pytest.approx(
        only_listening
    )
