"""What every search must do with no tuning at all."""

import math

import pytest
from small_models import decide
from support import named_error

from pomdp_planner_ros import Box, Budget, Discrete, Model, Particles, make_planner
from pomdp_planner_ros.problems.tiger import Tiger
from pomdp_planner_ros.sampling.sampler import Sampler
from pomdp_planner_ros.sampling.survey import reward_span

LISTED = ["pomcp", "pomcpow", "advt", "rop-ras3"]
CONTINUOUS = ["pomcpow", "vomcpow", "advt", "rop-ras3"]
CASES = [
    *[(solver, Discrete("only")) for solver in LISTED],
    *[(solver, Discrete("a", "b")) for solver in LISTED],
    *[(solver, Box([0, 0], [1, 1])) for solver in CONTINUOUS],
]


class Steady(Model):
    """Pays the same whatever is done, for `length` steps. Stepping on after that is a fault."""

    state_size = observation_size = 1
    discount = 0.5

    def __init__(self, actions, reward, length):
        self.actions, self.reward, self.length = actions, float(reward), length

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        if state[0] >= self.length:
            raise ValueError("stepped beyond the end")
        next_state[0] += 1
        return (math.nan if state[0] < 0 else self.reward), next_state[0] == self.length

    def log_likelihood(self, action, next_state, observation):
        return 0.0


@pytest.mark.parametrize(("solver", "actions"), CASES)
@pytest.mark.parametrize(("reward", "length"), [(0, 3), (-7, 1), (8, 4)])
def test_constant_rewards_and_early_ends_give_their_exact_value(solver, actions, reward, length):
    _, decision = decide(solver, Steady(actions, reward, length), 300)
    assert decision.value == pytest.approx(reward * 2 * (1 - 0.5**length))
    assert (actions.low <= decision.actions).all() and (decision.actions <= actions.high).all()


@pytest.mark.parametrize(("solver", "actions"), CASES[4:])
def test_a_fault_stops_the_search_with_its_cause_and_the_next_search_is_sound(solver, actions):
    planner, budget = make_planner(solver, Steady(actions, 1, 2)), Budget(simulations=200)
    for state, cause in ((5, "stepped beyond the end"), (-1, "NaN")):
        with named_error("MODEL_ERROR", "Steady", cause):
            planner.plan(Particles([[0], [state]], [0.9, 0.1]), budget)
        planner.observe(actions.low, [0.0])
        decision = planner.plan(Particles([[0]]), budget)
        assert decision.value == pytest.approx(1.5) and decision.statistics["reused_visits"] == 0


class ScaledTiger(Model):
    actions = Tiger.actions
    state_size = observation_size = 1

    def __init__(self, scale):
        self.scale, self.tiger = scale, Tiger()

    def initial_state(self, rng, state):
        self.tiger.initial_state(rng, state)

    def step(self, state, action, rng, next_state, observation):
        reward, terminal = self.tiger.step(state, action, rng, next_state, observation)
        return self.scale * reward, terminal

    def log_likelihood(self, action, next_state, observation):
        return self.tiger.log_likelihood(action, next_state, observation)


@pytest.mark.parametrize("solver", LISTED)
def test_the_unit_of_reward_makes_no_difference(solver):
    def visits(scale):  # powers of two, which round alike
        _, decision = decide(solver, ScaledTiger(scale), 3000)
        return [(one.visits, pytest.approx(one.value / scale)) for one in decision.candidates]

    assert visits(1024.0) == visits(1.0) == visits(1 / 1024)


class Lock(Model):
    """Pays only for 12 right moves in a row, which a short random sample never makes."""

    actions = Discrete("wrong", "right")
    state_size = observation_size = 1

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += 1
        return (0.001 if next_state[0] == 12 and action[0] else 0.0), state[0] == 11 or not action[
            0
        ]


def test_the_unit_of_a_rare_reward_is_found():
    assert reward_span(Sampler(Lock())) == 0.001
