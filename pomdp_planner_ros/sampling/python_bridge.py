"""Lets compiled solvers call an uncompiled model."""

from typing import TypeVar

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.rng import Rng
from ..jit.python_calls import call_python
from ..jit.record import Record
from ..jit.vectors import copy_into
from .quick_rng import quick_rng

_INITIAL, _STEP, _LIKELIHOOD, _LEGAL, _LEAF, _ROLLOUT, _MACRO, _DISTANCE, _PERTURB = range(9)
_COSTS, _LEAF_COSTS, _IS_LEAF = 9, 10, 11
Answer = TypeVar("Answer")


class PythonBridge(Record):
    """Has a model's methods. Each copies its arguments to shared arrays and calls into Python.

    An exception cannot cross compiled code, so it is kept aside while the kernel unwinds.
    """

    def __init__(self, model: Model) -> None:
        self.state = state = np.zeros(model.state_size)
        self.next_state = next_state = np.zeros(model.state_size)
        self.action = action = np.zeros(model.actions.size)
        self.other_action = other_action = np.zeros(model.actions.size)
        self.observation = observation = np.zeros(model.observation_size)
        self.macro_action = macro = np.zeros((model.max_macro_length, model.actions.size))
        self.cost_values = costs = np.zeros(len(model.cost_limits))
        self.target = target = np.zeros(1, np.int64)
        self.rng = rng = quick_rng()

        def sample_macro_action() -> int:
            return model.sample_macro_action(state, target.item(), rng, macro)

        self._calls = {
            _INITIAL: (model.initial_state, (rng, state)),
            _STEP: (model.step, (state, action, rng, next_state, observation)),
            _LIKELIHOOD: (model.log_likelihood, (action, next_state, observation)),
            _LEGAL: (model.is_legal, (state, action)),
            _LEAF: (model.leaf_value, (state,)),
            _ROLLOUT: (model.rollout_action, (state, rng, action)),
            _MACRO: (sample_macro_action, ()),
            _DISTANCE: (model.action_distance, (action, other_action)),
            _PERTURB: (model.perturb, (state, rng)),
            _COSTS: (model.costs, (state, action, next_state, costs)),
            _LEAF_COSTS: (model.leaf_costs, (state, costs)),
            _IS_LEAF: (model.is_leaf, (state,)),
        }
        self._failures: list[BaseException] = []
        self.call_ids = np.array([list(map(id, call)) for _, call in sorted(self._calls.items())])
        self.failures_id = id(self._failures)

    def take_failure(self) -> BaseException | None:
        return self._failures.pop() if self._failures else None

    def ask(self, method: int, like: Answer) -> Answer:
        function, arguments = self.call_ids[method, 0], self.call_ids[method, 1]
        has_returned, answer = call_python(function, arguments, self.failures_id, like)
        if not has_returned:
            raise RuntimeError("the uncompiled model raised")
        return answer

    def ask_with_rng(self, method: int, rng: Rng, like: Answer) -> Answer:
        for word in range(len(rng.state)):
            self.rng.state[word] = rng.state[word]
        answer = self.ask(method, like)
        for word in range(len(rng.state)):
            rng.state[word] = self.rng.state[word]
        return answer

    def initial_state(self, rng: Rng, state: Floats) -> None:
        copy_into(self.state, state)
        self.ask_with_rng(_INITIAL, rng, None)
        copy_into(state, self.state)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        copy_into(self.state, state)
        copy_into(self.action, action)
        copy_into(self.next_state, next_state)
        copy_into(self.observation, observation)
        outcome = self.ask_with_rng(_STEP, rng, (0.0, False))
        copy_into(next_state, self.next_state)
        copy_into(observation, self.observation)
        return outcome

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        copy_into(self.action, action)
        copy_into(self.next_state, next_state)
        copy_into(self.observation, observation)
        return self.ask(_LIKELIHOOD, 0.0)

    def is_legal(self, state: Floats, action: Floats) -> bool:
        copy_into(self.state, state)
        copy_into(self.action, action)
        return self.ask(_LEGAL, False)

    def leaf_value(self, state: Floats) -> float:
        copy_into(self.state, state)
        return self.ask(_LEAF, 0.0)

    def is_leaf(self, state: Floats) -> bool:
        copy_into(self.state, state)
        return self.ask(_IS_LEAF, False)

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        copy_into(self.state, state)
        self.ask_with_rng(_ROLLOUT, rng, None)
        copy_into(action, self.action)

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        copy_into(self.state, state)
        self.target[0] = target
        length = int(self.ask_with_rng(_MACRO, rng, 0.0))
        for row in range(min(length, len(actions))):
            copy_into(actions[row], self.macro_action[row])
        return length

    def action_distance(self, first: Floats, second: Floats) -> float:
        copy_into(self.action, first)
        copy_into(self.other_action, second)
        return self.ask(_DISTANCE, 0.0)

    def perturb(self, state: Floats, rng: Rng) -> None:
        copy_into(self.state, state)
        self.ask_with_rng(_PERTURB, rng, None)
        copy_into(state, self.state)

    def costs(self, state: Floats, action: Floats, next_state: Floats, costs: Floats) -> None:
        copy_into(self.state, state)
        copy_into(self.action, action)
        copy_into(self.next_state, next_state)
        self.ask_for_costs(_COSTS, costs)

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        copy_into(self.state, state)
        self.ask_for_costs(_LEAF_COSTS, costs)

    def ask_for_costs(self, method: int, costs: Floats) -> None:
        copy_into(self.cost_values, costs)
        self.ask(method, None)
        copy_into(costs, self.cost_values)
