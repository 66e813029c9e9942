"""Runs a model's methods as ordinary Python, and notes where they break the contract."""

import copy
import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.model import TO_GOAL, Model, provides
from ..core.rng import Rng

_LEGAL_DRAWS = 1000
_CERTAIN = 4.0  # standard errors at which a likelihood's misfit is reported


class _Step(NamedTuple):
    next_state: Floats
    observation: Floats
    reward: float
    terminal: bool

    def numbers(self) -> list[float]:
        return [*self.next_state, *self.observation, self.reward, self.terminal]


class _CannotGoOnError(Exception):
    """A mistake after which nothing more can be tried."""


class Trial:
    """Walks two states through the same random actions, so that they can be told apart."""

    def __init__(self, model: Model, rng: Rng) -> None:
        self._model, self._rng = model, rng
        self._findings: dict[str, None] = {}  # a set that keeps its order
        self._rewards: list[float] = []
        self._log_likelihoods: list[float] = []
        self._misfits: list[float] = []
        self._actions_matter = not np.any(model.actions.low < model.actions.high)
        self.finished = False

    def run(self, steps: int) -> list[str]:
        try:
            while len(self._rewards) < 2 * steps:
                self._walk(min(self._model.max_steps, steps))
            self._judge_the_whole()
            self.finished = True
        except _CannotGoOnError as mistake:
            self._note(str(mistake))
        return list(self._findings)

    def _note(self, finding: str) -> None:
        self._findings[finding] = None

    def _walk(self, steps: int) -> None:
        states, look_alike = [self._initial_state(), self._initial_state()], True
        for _ in range(steps):
            action = self._legal_action(states[0])
            if not self._is_legal(states[1], action):
                if look_alike:
                    self._note("is_legal() depends on a part of the state that was never observed")
                states[1] = states[0]
            self._try_optional_methods(states[0], action)
            first, second = (self._checked_step(state, action) for state in states)
            if first.terminal or second.terminal:
                return
            if provides(self._model, "log_likelihood"):
                self._weigh(action, first, second)
            look_alike &= np.array_equal(first.observation, second.observation)
            states = [first.next_state, second.next_state]

    def _call(self, method: str, *arguments: Any, outputs: int = 0) -> Any:
        """Call a method, of whose arguments only the last `outputs` may change."""
        inputs = [one for one in arguments[: len(arguments) - outputs] if type(one) is np.ndarray]
        before = copy.deepcopy(inputs)
        try:
            result = getattr(self._model, method)(*arguments)
        except Exception as error:
            raise _CannotGoOnError(f"{method}() raised {type(error).__name__}: {error}") from error
        if not all(map(np.array_equal, inputs, before)):
            raise _CannotGoOnError(f"{method}() changes an array that it should only read")
        return result

    def _number(self, method: str, *arguments: Any) -> float:
        value = self._call(method, *arguments)
        least = -math.inf if method == "log_likelihood" else -np.finfo(float).max
        if not (isinstance(value, Real) and least <= float(value) < math.inf):
            raise _CannotGoOnError(f"{method}() must return a finite number, not {value!r}")
        return float(value)

    def _initial_state(self) -> Floats:
        state, again = np.zeros((2, self._model.state_size))
        self._call("initial_state", copy.deepcopy(self._rng), again, outputs=1)
        if self._call("initial_state", self._rng, state, outputs=1) is not None:
            raise _CannotGoOnError("initial_state() must write into its array, and return nothing")
        if not np.isfinite(state).all():
            raise _CannotGoOnError("initial_state() gave NaN or infinity")
        self._note_if_unrepeatable("initial_state", list(state), list(again))
        return state

    def _step(self, state: Floats, action: Floats, rng: Rng) -> _Step:
        next_state, observation = state.copy(), np.zeros(self._model.observation_size)
        result = self._call("step", state, action, rng, next_state, observation, outputs=2)
        is_pair = isinstance(result, tuple) and len(result) == 2
        if not (is_pair and isinstance(result[0], Real) and result[1] in (True, False)):
            raise _CannotGoOnError(f"step() must return (reward, terminal), not {result!r}")
        step = _Step(next_state, observation, float(result[0]), bool(result[1]))
        if not np.isfinite(step.numbers()).all():
            where = f"from state {state.tolist()} under action {action.tolist()}"
            raise _CannotGoOnError(f"step() gave NaN or infinity {where}")
        return step

    def _checked_step(self, state: Floats, action: Floats) -> _Step:
        other_action = None if self._actions_matter else self._legal_action(state)
        same_luck = copy.deepcopy(self._rng)
        again = self._step(state, action, copy.deepcopy(self._rng))
        step = self._step(state, action, self._rng)
        if other_action is not None:
            otherwise = self._step(state, other_action, same_luck)
            self._actions_matter = otherwise.numbers() != step.numbers()
        self._note_if_unrepeatable("step", step.numbers(), again.numbers())
        self._rewards.append(step.reward)
        self._try_costs("costs", state, action, step.next_state)
        return step

    def _note_if_unrepeatable(self, method: str, first: list[float], second: list[float]) -> None:
        if first != second:
            self._note(
                f"{method}() does not repeat itself for the same arguments:"
                " draw only from rng, and keep nothing in self"
            )

    def _is_legal(self, state: Floats, action: Floats) -> bool:
        return not provides(self._model, "is_legal") or bool(self._call("is_legal", state, action))

    def _any_action(self) -> Floats:
        space = self._model.actions
        action = np.array(list(map(self._rng.uniform, space.low, space.high)))
        if space.options:
            action[-1] = self._rng.integers(len(space.options))
        return action

    def _legal_action(self, state: Floats) -> Floats:
        for _ in range(_LEGAL_DRAWS + 20 * len(self._model.actions.options)):
            if self._is_legal(state, action := self._any_action()):
                return action
        raise _CannotGoOnError(f"is_legal() allows no action in state {state.tolist()}")

    def _try_optional_methods(self, state: Floats, action: Floats) -> None:
        model, rng = self._model, self._rng
        rows = np.tile(model.actions.low, (model.max_macro_length, 1))
        is_leaf = not provides(model, "is_leaf") or self._call("is_leaf", state)
        if is_leaf and provides(model, "leaf_value"):
            self._number("leaf_value", state)
            self._try_costs("leaf_costs", state)
        if provides(model, "rollout_action"):
            self._call("rollout_action", state, rng, rows[0], outputs=1)
            self._check_offer("rollout_action", state, rows[:1])
        if provides(model, "sample_macro_action"):
            length = self._call("sample_macro_action", state, TO_GOAL, rng, rows, outputs=1)
            if length not in range(len(rows) + 1):
                raise _CannotGoOnError("sample_macro_action() must return 0 to max_macro_length")
            self._check_offer("sample_macro_action", state, rows[: int(length)])
        if provides(model, "action_distance"):
            other = self._any_action()
            pairs = ((action, other), (other, action), (action, action))
            there, back, none = (self._number("action_distance", *pair) for pair in pairs)
            if there < 0 or not math.isclose(there, back) or none > 1e-6 * there:
                self._note("action_distance() must be symmetric, at least 0, and 0 to itself")

    def _try_costs(self, method: str, *arguments: Floats) -> None:
        if provides(self._model, method):
            costs = np.zeros(len(self._model.cost_limits))
            if self._call(method, *arguments, costs, outputs=1) is not None:
                raise _CannotGoOnError(f"{method}() must write into its array, and return nothing")
            if not np.all((costs >= 0) & (costs < math.inf)):
                raise _CannotGoOnError(f"{method}() gave NaN, infinity or less than 0")

    def _check_offer(self, method: str, state: Floats, actions: Floats) -> None:
        space = self._model.actions
        inside = np.all((space.low <= actions) & (actions <= space.high))
        if not inside or (space.options and np.any(actions[:, -1] % 1)):
            self._note(f"{method}() gives an action outside the space")
        elif len(actions) and not self._is_legal(state, actions[0]):
            self._note(f"{method}() gives an action that is not legal")

    def _weigh(self, action: Floats, first: _Step, second: _Step) -> None:
        """A true likelihood gives calibrated odds on which of two states an observation is from."""
        misfit = 0.0
        for source, other in ((first, second), (second, first)):
            own, rival = (
                self._number("log_likelihood", action, one.next_state, source.observation)
                for one in (source, other)
            )
            self._log_likelihoods += [own, rival]
            if own == -math.inf:
                self._note("log_likelihood() rules out an observation that step() drew")
                return
            chance = math.exp(own - np.logaddexp(own, rival))
            misfit += (1 - chance) * (chance - 0.5)
        self._misfits.append(misfit)

    def _judge_the_whole(self) -> None:
        model, misfits, logs = self._model, np.array(self._misfits), self._log_likelihoods
        if not self._actions_matter:
            self._note("step() never depended on its action")
        span = max(self._rewards) - min(self._rewards)
        if model.reward_span is not None and span > model.reward_span * (1 + 1e-9):
            self._note(f"rewards span {span:.6g}, more than reward_span, {model.reward_span:.6g}")
        if logs and min(logs) >= 0 and max(logs) > min(logs):
            self._note("log_likelihood() is never negative: does it lack the logarithm?")
        # A likelihood wider than the noise is a common precaution, so only the reverse is named.
        if misfits.sum() < -_CERTAIN * np.linalg.norm(misfits):
            self._note("log_likelihood() is surer than the noise in step() allows, or misplaced")
