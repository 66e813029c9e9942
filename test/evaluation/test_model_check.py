import math
import random

import numpy as np
import pytest
from support import ROOT

from pomdp_planner_ros import Box, Model, Rng, check_model
from pomdp_planner_ros.built_ins import PROBLEMS
from pomdp_planner_ros.core.plugins import load_object
from pomdp_planner_ros.tasks.catalog import Problem


class Sound(Model):
    actions = Box([-1], [1])
    state_size = observation_size = 1
    compiled = False
    max_steps = 5

    def initial_state(self, rng, state):
        state[0] = rng.normal(0.0, 1.0)

    def step(self, state, action, rng, next_state, observation):
        next_state += action
        observation[0] = rng.normal(next_state[0], 1.0)
        return -abs(next_state[0]), False

    def log_likelihood(self, action, next_state, observation):
        return -0.5 * (observation[0] - next_state[0]) ** 2


def rebinds(self, state, action, rng, next_state, observation):
    next_state = state + action
    return next_state[0], False


def scribbles(self, state, action, rng, next_state, observation):
    state += action
    return 0.0, False


def uses_a_set_of_arrays(self, state):
    return float(len({state.tobytes(), object()}))


MISTAKES = [
    ({"state_size": 0}, "state_size must be"),
    ({"step": rebinds}, "assigns to 'next_state'"),
    ({"step": scribbles}, "should only read"),
    ({"step": lambda *_: 1.0}, "must return (reward, terminal)"),
    ({"step": lambda *_: (False, -2.5)}, "must return (reward, terminal)"),
    ({"step": lambda *_: (math.nan, False)}, "NaN or infinity from state"),
    ({"step": lambda _, state, *rest: (state[3], False)}, "IndexError"),
    ({"step": lambda *_: (random.random(), False)}, "draw only from rng"),
    ({"step": lambda _, state, *rest: (state[0], False)}, "never depended on its action"),
    ({"initial_state": lambda *_: np.zeros(1)}, "return nothing"),
    ({"log_likelihood": Model.log_likelihood}, "observations are continuous"),
    ({"log_likelihood": lambda _, a, s, o: math.exp(-((o - s)[0] ** 2))}, "lack the logarithm"),
    ({"log_likelihood": lambda _, a, s, o: -2 * (o - s)[0] ** 2}, "surer than the noise"),
    ({"log_likelihood": lambda _, a, s, o: -0.5 * (o + s)[0] ** 2}, "or misplaced"),
    ({"log_likelihood": lambda _, a, s, o: 0 if o > s else -math.inf}, "rules out"),
    ({"is_legal": lambda *_: False}, "allows no action"),
    ({"is_legal": lambda _, state, action: state[0] * action[0] < 0}, "never observed"),
    ({"leaf_value": lambda *_: None}, "leaf_value() must return a finite number"),
    ({"rollout_action": lambda _, s, rng, action: action.fill(2)}, "outside the space"),
    ({"sample_macro_action": lambda *_: 4}, "max_macro_length"),
    ({"action_distance": lambda _, one, other: (one - other)[0]}, "symmetric"),
    ({"costs": lambda *_: None}, "both costs() and cost_limits"),
    ({"costs": lambda *_: None, "cost_limits": 0.1}, "cost_limits must be a list"),
    ({"costs": lambda *_: 1.0, "cost_limits": [1]}, "costs() must write"),
    ({"costs": lambda *given: given[-1].fill(-1), "cost_limits": [1]}, "less than 0"),
    ({"reward_span": 0.5}, "more than reward_span"),
    ({"solver_hints": {"advt": {"dept": 3}}}, "did you mean 'depth'"),
    ({"solver_hints": {"pomcpp": {}}}, "did you mean 'pomcp'"),
    ({"compiled": True, "leaf_value": uses_a_set_of_arrays}, "cannot compile"),
]


@pytest.mark.parametrize(("changes", "finding"), MISTAKES, ids=[one for _, one in MISTAKES])
def test_each_usual_mistake_is_named(changes, finding):
    findings = check_model(type("Mistaken", (Sound,), changes)(), steps=400)
    assert any(finding in one for one in findings), findings


@pytest.mark.parametrize("seed", range(5))
def test_a_sound_model_has_no_findings(seed):
    assert check_model(Sound(), seed=seed) == []


def test_a_class_in_place_of_a_model_is_named():
    assert "takes an instance" in check_model(Sound)[0]


@pytest.mark.parametrize(
    "name",
    [
        *(name for name, source in PROBLEMS.items() if issubclass(load_object(source), Model)),
        f"{ROOT}/examples/docking.py:Docking",
        f"{ROOT}/examples/tiger.py:Tiger",
    ],
    ids=lambda name: name.rpartition("/")[2],
)
def test_our_own_models_have_no_findings(name):
    assert check_model(Problem(name).make_task(Rng()).model, steps=400) == []
