import math
import sys
from fractions import Fraction

import numpy as np
import pytest
from support import named_error

from pomdp_planner_ros import (
    Box,
    Budget,
    Discrete,
    Model,
    ParticleFilter,
    Particles,
    Rng,
    make_planner,
)
from pomdp_planner_ros.problems.light_dark import LightDark
from pomdp_planner_ros.problems.rocksample import RockSample
from pomdp_planner_ros.problems.tiger import Tiger


def plan(solver, model, seed=3, settings=None):
    belief = ParticleFilter(model, 100, Rng(seed)).belief
    return make_planner(solver, model, settings, Rng(seed)).plan(belief, Budget(simulations=200))


def summary(decision):
    return [(one.actions.tolist(), one.value, one.visits) for one in decision.candidates]


@pytest.mark.parametrize("solver", ["pomcp", "rop-ras3", "most-likely-state"])
@pytest.mark.parametrize("kind", [Tiger, LightDark])
def test_an_uncompiled_model_gives_the_very_same_search(kind, solver):
    uncompiled = kind()
    uncompiled.compiled = False
    assert summary(plan(solver, uncompiled)) == summary(plan(solver, kind()))


def test_uncompiled_rollouts_draw_the_very_same_legal_actions():
    uncompiled, settings = RockSample(), {"leaf_values": False}
    uncompiled.compiled = False
    expected = summary(plan("pomcp", RockSample(), settings=settings))
    assert summary(plan("pomcp", uncompiled, settings=settings)) == expected


@pytest.mark.parametrize("solver", ["pomcp", "rop-ras3"])
def test_another_seed_gives_another_search(solver):
    assert summary(plan(solver, LightDark(), 1)) != summary(plan(solver, LightDark(), 2))


class Faulty(Model):
    actions = Discrete("a", "b")
    state_size = observation_size = 1

    def __init__(self, fault=0, compiled=True):
        self.fault, self.compiled = fault, compiled

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        if self.fault == 1:
            raise ValueError("the wheel came off")
        if self.fault == 2:
            next_state[5] = 1
        if self.fault == 3:
            next_state[0] = math.nan
        if self.fault == 4:
            observation[0] = math.inf
        return (math.nan if self.fault == 5 else self.leaf_value(state)), False

    def leaf_value(self, state):
        return 1  # an int, and called by step: both must be acceptable

    def sample_macro_action(self, state, target, rng, actions):
        actions[0, 0] = 2 if self.fault == 6 else 1
        return 2 if self.fault == 7 else 1


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    "fault, cause",
    [
        (1, "the wheel came off"),
        (2, "IndexError"),
        (3, "NaN"),
        (4, "infinity"),
        (5, "reward"),
        (6, "outside the space"),
        (7, "max_macro_length"),
    ],
)
def test_a_fault_in_a_model_stops_the_search_with_its_cause(fault, cause, compiled):
    with named_error("MODEL_ERROR", "Faulty", cause):
        plan("rop-ras3", Faulty(fault, compiled))


def test_a_sound_model_plans_to_its_exact_value():
    assert plan("rop-ras3", Faulty()).value == pytest.approx(sum(0.95**t for t in range(21)))


class NeedsPython(Faulty):
    def step(self, state, action, rng, next_state, observation):
        return float(Fraction(3, 4)), True


def test_code_that_cannot_compile_never_falls_back_in_silence():
    with named_error("MODEL_ERROR", "NeedsPython.step", "compiled = False", "test_model.py"):
        plan("pomcp", NeedsPython())
    assert plan("pomcp", NeedsPython(compiled=False)).value == 0.75


class Answering(Model):
    """Its answers come from the third step on, which a first simulation reaches in its rollout."""

    actions = Discrete("a")
    state_size = observation_size = 1
    compiled, reward_span = False, 1.0

    def __init__(self, outcome=(1.0, True), legal=True):
        self._outcome, self._legal = outcome, legal

    def initial_state(self, rng, state):
        state[0] = 0

    def step(self, state, action, rng, next_state, observation):
        next_state[0] += 1
        return (0.0, False) if state[0] < 2 else self._outcome

    def is_legal(self, state, action):
        return state[0] < 2 or self._legal


@pytest.mark.parametrize("outcome", [(1, 1), [1.0, True], (np.float32(1), np.True_), np.ones(2)])
def test_an_uncompiled_step_may_answer_with_any_numbers(outcome):
    assert plan("pomcp", Answering(outcome, np.True_)).value == pytest.approx(0.95**2)


@pytest.mark.parametrize(
    "answers, cause",
    [
        ({"outcome": None}, "returned None"),
        ({"outcome": (1.0, None)}, "returned None"),
        ({"outcome": 1.0}, "not iterable"),
        ({"outcome": (1.0,)}, "2 values"),
        ({"outcome": (1.0, True, 0)}, "2 values"),
        ({"outcome": ("1", True)}, "real number"),
        ({"outcome": (math.nan, True)}, "NaN"),
        ({"legal": None}, "returned None"),
        ({"legal": np.ones(2)}, "ambiguous"),
        ({"legal": False}, "allows no action"),
    ],
)
def test_a_wrong_answer_in_an_uncompiled_rollout_is_named(answers, cause):
    with named_error("MODEL_ERROR", "Answering", cause):
        plan("pomcp", Answering(**answers))


def test_an_uncompiled_models_answers_are_let_go():
    reward, legal = np.float64(1), np.float64(1)
    answers = [[reward, True], reward, legal]
    model = Answering(answers[0], legal)
    before = list(map(sys.getrefcount, answers))
    plan("pomcp", model)
    assert list(map(sys.getrefcount, answers)) == before


def test_ctrl_c_inside_an_uncompiled_model_stays_an_interrupt():
    class Interrupted(Faulty):
        def step(self, *_):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan("pomcp", Interrupted(compiled=False))


@pytest.mark.parametrize(
    "name, value",
    [("discount", 1.5), ("state_size", 0), ("actions", ["a"]), ("state_resolution", (1, 2))],
)
def test_a_wrong_declaration_is_named(name, value):
    model = Faulty()
    setattr(model, name, value)
    with named_error("MODEL_ERROR", f"Faulty.{name}"):
        make_planner("pomcp", model)


def test_a_solver_names_what_a_model_lacks():
    with named_error("INCOMPATIBLE_SOLVER", "reference-policy", "sample_macro_action", "Tiger"):
        make_planner("reference-policy", Tiger())
    continuous = Faulty()
    continuous.actions = Box([0], [1])
    with named_error("INCOMPATIBLE_SOLVER", "discrete actions"):
        make_planner("pomcp", continuous)


def test_a_belief_of_the_wrong_shape_is_refused():
    with named_error("NO_BELIEF", "state_size is 1"):
        make_planner("pomcp", Tiger()).plan(Particles([[0, 1]]), Budget(simulations=1))


@pytest.mark.parametrize(
    "states, weights", [([], None), ([[math.nan]], None), ([[0]], [0]), ([[0], [1]], [2, -1])]
)
def test_a_meaningless_belief_is_refused(states, weights):
    with named_error("NO_BELIEF"):
        Particles(states, weights)
