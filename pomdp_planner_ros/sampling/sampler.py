"""Any model behind one compiled type, so that each solver and filter is compiled once."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba import types
from numba.core.errors import NumbaError

from ..core.arrays import Floats
from ..core.errors import as_model_error, model_error
from ..core.model import Model, check_declarations, provides, resolution_of
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.record import Bound, Record
from ..jit.vectors import clear, copy_into, is_finite
from .python_bridge import PythonBridge
from .rollouts import LEGAL_DRAWS, LEGAL_DRAWS_EACH, ROLLOUT_SIGNATURE, random_rollouts
from .stepper import STEP_SIGNATURE, Stepper

_VECTOR, _ROWS, _RNG = types.float64[::1], types.float64[:, ::1], Rng()._numba_type_
_SIGNATURES = {
    "initial_state": types.none(_RNG, _VECTOR),
    "step": types.Tuple((types.float64, types.boolean))(_VECTOR, _VECTOR, _RNG, _VECTOR, _VECTOR),
    "log_likelihood": types.float64(_VECTOR, _VECTOR, _VECTOR),
    "costs": types.none(_VECTOR, _VECTOR, _VECTOR, _VECTOR),
    "leaf_costs": types.none(_VECTOR, _VECTOR),
    "is_legal": types.boolean(_VECTOR, _VECTOR),
    "leaf_value": types.float64(_VECTOR),
    "is_leaf": types.boolean(_VECTOR),
    "rollout_action": types.none(_VECTOR, _RNG, _VECTOR),
    "sample_macro_action": types.int64(_VECTOR, types.int64, _RNG, _ROWS),
    "action_distance": types.float64(_VECTOR, _VECTOR),
    "perturb": types.none(_VECTOR, _RNG),
}


class Sampler(Record):
    """A model's methods, checked, with what solvers derive from them. For one thread at a time."""

    def __init__(self, model: Model, use_leaf_value: bool = True, rolls_out: bool = False) -> None:
        """With `rolls_out`, more is compiled so that `estimate_value` is faster."""
        check_declarations(model)
        self._model = model
        self._bridge = None if model.compiled else PythonBridge(model)
        self.initial_state = self._bind("initial_state")
        self.raw_step = self._bind("step")
        self.raw_log_likelihood = self._bind("log_likelihood")
        self.raw_costs = self._bind("costs")
        self.raw_leaf_costs = self._bind("leaf_costs")
        self.raw_is_legal = self._bind("is_legal")
        self.raw_leaf_value = self._bind("leaf_value")
        self.is_leaf = self._bind("is_leaf")
        self.raw_rollout_action = self._bind("rollout_action")
        self.raw_macro_action = self._bind("sample_macro_action")
        self.raw_action_distance = self._bind("action_distance")
        self.perturb = self._bind("perturb")
        self.has_likelihood = provides(model, "log_likelihood")
        self.has_legality = provides(model, "is_legal")
        self.has_leaf_value = use_leaf_value and provides(model, "leaf_value")
        self.has_leaf_costs = use_leaf_value and provides(model, "leaf_costs")
        self.has_leaf_test = use_leaf_value and provides(model, "is_leaf")
        self.has_rollout_policy = provides(model, "rollout_action")
        self.has_macro_actions = provides(model, "sample_macro_action")
        self.has_metric = provides(model, "action_distance")
        self.has_perturbation = provides(model, "perturb")
        needs_rollouts = rolls_out and not self.has_leaf_value
        rollouts = random_rollouts(model, self._bridge) if needs_rollouts else None
        self.has_random_rollouts = rollouts is not None
        self.random_rollout = Bound(rollouts, "run", ROLLOUT_SIGNATURE)
        self.discount = float(model.discount)
        self.max_steps = int(model.max_steps)
        own_discount = model.cost_discount
        self.cost_discount = self.discount if own_discount is None else float(own_discount)
        self.cost_count = len(model.cost_limits)
        self.observation_radius = float(model.observation_radius)
        self.state_resolution = resolution_of(model)
        self.option_count = len(model.actions.options)  # 0 for a Box
        self.continuous_size = model.actions.continuous_size  # 0 for a Discrete
        self.action_low, self.action_high = model.actions.low, model.actions.high
        widths = (self.action_high - self.action_low)[: self.continuous_size]
        # Turns each continuous axis into one of length 1, so that its unit does not matter.
        self.action_scale = np.divide(1.0, widths, out=np.zeros_like(widths), where=widths > 0)
        self.scratch_states = np.zeros((2, model.state_size))
        self.scratch_costs = np.zeros(self.cost_count)
        self.scratch_action = np.zeros(model.actions.size)
        self.scratch_observation = np.zeros(model.observation_size)

    @property
    def model(self) -> Model:
        return self._model

    def measure_actions_unscaled(self) -> None:
        """Not compiled: distances between actions become Euclidean in their own units."""
        is_free = self.action_scale > 0
        self.action_scale[is_free] = self.action_scale[is_free].min(initial=math.inf)

    def stepper(self, rng: Rng, state: Floats, action: Floats, observation: Floats) -> Bound:
        """Not compiled: a call without arguments that steps `state` in place."""
        stepper = Stepper(self._bridge or self._model, rng, state, action, observation)
        return Bound(stepper, "step", STEP_SIGNATURE)

    def _bind(self, method: str) -> Bound:
        owner = (self._bridge or self._model) if provides(self._model, method) else None
        try:
            return Bound(owner, method, _SIGNATURES[method])
        except (NumbaError, TypeError) as error:
            raise model_error(
                f"cannot compile {type(self._model).__name__}.{method}: {_first_cause(error)};"
                " mend it, or set compiled = False to run it as ordinary Python"
            ) from error

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        """Turn whatever the model raises inside a kernel into an error that names it."""
        with as_model_error(f"{type(self._model).__name__} failed"):
            try:
                yield
            except Exception:
                if failure := self._bridge and self._bridge.take_failure():
                    raise failure from failure.__cause__
                raise

    @kernel
    def draw_initial_states(self, rng: Rng, states: Floats) -> None:
        for index in range(len(states)):
            self.initial_state(rng, states[index])
            _require_finite(states[index])

    @kernel
    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        # What a model leaves unwritten must not be the leftovers of another call.
        copy_into(next_state, state)
        clear(observation)
        reward, terminal = self.raw_step(state, action, rng, next_state, observation)
        if not math.isfinite(reward):
            raise ValueError("step() returned a reward that is NaN or infinite")
        _require_finite(next_state)
        _require_finite(observation)
        return reward, terminal

    @kernel
    def costs(self, state: Floats, action: Floats, next_state: Floats, costs: Floats) -> None:
        clear(costs)
        self.raw_costs(state, action, next_state, costs)
        _require_costs(costs)

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        value = self.raw_log_likelihood(action, next_state, observation)
        if not value < math.inf:
            raise ValueError("log_likelihood() returned NaN or +inf")
        return value

    @kernel
    def is_legal(self, state: Floats, action: Floats) -> bool:
        return not self.has_legality or self.raw_is_legal(state, action)

    def is_in_space(self, action: Floats) -> bool:
        for axis in range(len(action)):
            if not self.action_low[axis] <= action[axis] <= self.action_high[axis]:
                return False
        return not self.option_count or action[-1] == int(action[-1])

    def action_distance(self, first: Floats, second: Floats) -> float:
        """The model's metric, or else the Euclidean one on scaled axes."""
        if self.has_metric:
            distance = self.raw_action_distance(first, second)
            if not 0.0 <= distance < math.inf:
                raise ValueError("action_distance() returned NaN, infinity or less than 0")
            return distance
        total = 0.0
        for axis in range(self.continuous_size):
            total += ((first[axis] - second[axis]) * self.action_scale[axis]) ** 2
        return math.sqrt(total)

    def draw_continuous_part(self, rng: Rng, action: Floats) -> None:
        for axis in range(self.continuous_size):
            action[axis] = rng.uniform(self.action_low[axis], self.action_high[axis])

    @kernel
    def draw_uniform_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        for _ in range(LEGAL_DRAWS + LEGAL_DRAWS_EACH * self.option_count):
            self.draw_continuous_part(rng, action)
            if self.option_count:
                action[self.continuous_size] = rng.integers(self.option_count)
            if self.is_legal(state, action):
                return
        raise ValueError("is_legal() allows no action in a state that is not terminal")

    @kernel
    def draw_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        """A draw from the reference policy, which is uniform for a model that has none."""
        if not self.has_macro_actions:
            self.draw_uniform_action(state, rng, actions[0])
            return 1
        length = self.raw_macro_action(state, target, rng, actions)
        if not 0 <= length <= len(actions):
            raise ValueError("sample_macro_action() returned a length beyond max_macro_length")
        for row in range(length):
            if not self.is_in_space(actions[row]):
                raise ValueError("sample_macro_action() gave an action outside the space")
        return length

    def draw_rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        """A draw from the rollout policy, which is uniform for a model that has none."""
        if self.has_rollout_policy:
            self.raw_rollout_action(state, rng, action)
            if not self.is_in_space(action):
                raise ValueError("rollout_action() gave an action outside the space")
        else:
            self.draw_uniform_action(state, rng, action)

    def draw_first_action(self, state: Floats, is_uniform: bool, rng: Rng, action: Floats) -> None:
        """The one that a new node tries before any other."""
        if is_uniform:
            self.draw_uniform_action(state, rng, action)
        else:
            self.draw_rollout_action(state, rng, action)

    def estimate_value(self, state: Floats, steps: int, rng: Rng) -> float:
        """The model's leaf value, or else the return of a rollout of at most `steps`."""
        if self.has_random_rollouts:
            return self.random_rollout(state, steps, rng)
        if self.has_leaf_value and not self.has_leaf_test:
            return self.leaf_value(state)
        return self.roll_out(state, steps, self.has_leaf_test, rng, self.scratch_costs[:0])

    def estimate_with_costs(self, state: Floats, steps: int, rng: Rng, costs: Floats) -> float:
        """Likewise, with that plan's costs written over zeros. A value without them is no use."""
        if self.has_leaf_costs and not self.has_leaf_test:
            self.leaf_costs(state, costs)
            return self.leaf_value(state)
        return self.roll_out(state, steps, self.has_leaf_costs, rng, costs)

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        clear(costs)
        self.raw_leaf_costs(state, costs)
        _require_costs(costs)

    def leaf_value(self, state: Floats) -> float:
        value = self.raw_leaf_value(state)
        if not math.isfinite(value):
            raise ValueError("leaf_value() returned NaN or infinity")
        return value

    def roll_out(self, state: Floats, steps: int, to_leaf: bool, rng: Rng, costs: Floats) -> float:
        """The return of `steps`, or `to_leaf` of the way to a leaf and of that leaf.

        Costs are added to `costs`, unless that is empty.
        """
        states, action = self.scratch_states, self.scratch_action
        copy_into(states[0], state)
        total, weight, cost_weight = 0.0, 1.0, 1.0
        for step in range(self.max_steps if to_leaf else steps):
            current, following = states[step & 1], states[1 - (step & 1)]
            if to_leaf and self.is_leaf(current):
                reward, terminal = self.leaf_value(current), True
                if len(costs):
                    self.leaf_costs(current, self.scratch_costs)
            else:
                self.draw_rollout_action(current, rng, action)
                reward, terminal = self.step(
                    current, action, rng, following, self.scratch_observation
                )
                if len(costs):
                    self.costs(current, action, following, self.scratch_costs)
            total += weight * reward
            weight *= self.discount
            for index in range(len(costs)):
                costs[index] += cost_weight * self.scratch_costs[index]
            cost_weight *= self.cost_discount
            if terminal:
                break
        return total


@kernel
def _require_finite(vector: Floats) -> None:
    if not is_finite(vector):
        raise ValueError("it gave a state or observation that holds NaN or infinity")


@kernel
def _require_costs(costs: Floats) -> None:
    for index in range(len(costs)):
        if not 0.0 <= costs[index] < math.inf:
            raise ValueError("it gave a cost that is NaN, infinite or less than 0")


def _first_cause(error: Exception) -> str:
    """Numba's many-line report, cut to its cause and the place in the user's file."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cause = next((line for line in lines if not line.startswith("Failed in")), text)
    place = re.search(r'File "(.+)", line (\d+)', text)
    return cause.partition(" of type ")[0][:200] + (f" ({place[1]}:{place[2]})" if place else "")
