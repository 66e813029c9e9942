"""Lets compiled solvers call an uncompiled model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Floats
from .model import Model
from .python_calls import call_python, quick_rng
from .record import Record
from .rng import Rng
from .vectors import copy_into

_INITIAL, _STEP, _LIKELIHOOD, _LEGAL, _LEAF, _ROLLOUT, _MACRO, _DISTANCE, _PERTURB = range(9)
_COSTS, _LEAF_COSTS, _IS_LEAF = 9, 10, 11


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
        self.numbers = np.zeros(2)
        self.rng = rng = quick_rng()
        numbers: Any = self.numbers.data  # a third of the cost of writing through NumPy
        model_step, model_is_legal = model.step, model.is_legal

        def step() -> None:
            numbers[0], numbers[1] = model_step(state, action, rng, next_state, observation)

        def is_legal() -> None:
            numbers[0] = model_is_legal(state, action)

        def answering(method: Callable[[], float]) -> Callable[[], None]:
            return lambda: numbers.__setitem__(0, float(method()))

        self._methods = {
            _INITIAL: lambda: model.initial_state(rng, state),
            _STEP: step,
            _LIKELIHOOD: answering(lambda: model.log_likelihood(action, next_state, observation)),
            _LEGAL: is_legal,
            _LEAF: answering(lambda: model.leaf_value(state)),
            _ROLLOUT: lambda: model.rollout_action(state, rng, action),
            _MACRO: answering(
                lambda: model.sample_macro_action(state, int(numbers[0]), rng, macro)
            ),
            _DISTANCE: answering(lambda: model.action_distance(action, other_action)),
            _PERTURB: lambda: model.perturb(state, rng),
            _COSTS: lambda: model.costs(state, action, next_state, costs),
            _LEAF_COSTS: lambda: model.leaf_costs(state, costs),
            _IS_LEAF: answering(lambda: model.is_leaf(state)),
        }
        self._failures: list[BaseException] = []
        self.method_ids = [id(self._methods[index]) for index in range(len(self._methods))]
        self.failures_id = id(self._failures)

    def take_failure(self) -> BaseException | None:
        return self._failures.pop() if self._failures else None

    def ask(self, method: int) -> float:
        if not call_python(self.method_ids[method], self.failures_id):
            raise RuntimeError("the uncompiled model raised")
        return self.numbers[0]

    def ask_with_rng(self, method: int, rng: Rng) -> float:
        for word in range(len(rng.state)):
            self.rng.state[word] = rng.state[word]
        result = self.ask(method)
        for word in range(len(rng.state)):
            rng.state[word] = self.rng.state[word]
        return result

    def initial_state(self, rng: Rng, state: Floats) -> None:
        copy_into(self.state, state)
        self.ask_with_rng(_INITIAL, rng)
        copy_into(state, self.state)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        copy_into(self.state, state)
        copy_into(self.action, action)
        copy_into(self.next_state, next_state)
        copy_into(self.observation, observation)
        reward = self.ask_with_rng(_STEP, rng)
        copy_into(next_state, self.next_state)
        copy_into(observation, self.observation)
        return reward, self.numbers[1] != 0.0

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        copy_into(self.action, action)
        copy_into(self.next_state, next_state)
        copy_into(self.observation, observation)
        return self.ask(_LIKELIHOOD)

    def is_legal(self, state: Floats, action: Floats) -> bool:
        copy_into(self.state, state)
        copy_into(self.action, action)
        return self.ask(_LEGAL) != 0.0

    def leaf_value(self, state: Floats) -> float:
        copy_into(self.state, state)
        return self.ask(_LEAF)

    def is_leaf(self, state: Floats) -> bool:
        copy_into(self.state, state)
        return self.ask(_IS_LEAF) != 0.0

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        copy_into(self.state, state)
        self.ask_with_rng(_ROLLOUT, rng)
        copy_into(action, self.action)

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        copy_into(self.state, state)
        self.numbers[0] = target
        length = int(self.ask_with_rng(_MACRO, rng))
        for row in range(min(length, len(actions))):
            copy_into(actions[row], self.macro_action[row])
        return length

    def action_distance(self, first: Floats, second: Floats) -> float:
        copy_into(self.action, first)
        copy_into(self.other_action, second)
        return self.ask(_DISTANCE)

    def perturb(self, state: Floats, rng: Rng) -> None:
        copy_into(self.state, state)
        self.ask_with_rng(_PERTURB, rng)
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
        self.ask(method)
        copy_into(costs, self.cost_values)
