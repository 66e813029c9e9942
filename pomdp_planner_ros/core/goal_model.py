"""The goal-model contract, which heuristic-search solvers use."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..jit.kernel import kernel
from .arrays import Floats, Integers, Mask
from .errors import ErrorCode, InputError, as_model_error, model_error
from .model import Model
from .particles import Particles
from .rng import Rng
from .settings import Settings

GOAL = -1  # the observation of a step into a goal state
MOST_STATES = 2**53  # so that a particle's float holds a state exactly
MOST_ACTIONS = 1000
_RUINOUS = 1000.0  # what a sampled run pays for a dead end of infinite cost
Ask = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[Any]]


class Belief(NamedTuple):
    """States in rising order, with their chances. Do not change the arrays."""

    states: Integers
    weights: Floats

    @classmethod
    def of(cls, states: ArrayLike, weights: ArrayLike | None = None) -> "Belief":
        """From states in any order, with repeats, and weights that need not sum to 1."""
        given = Particles(np.reshape(states, (-1, 1)), weights)
        numbers = given.states[given.weights > 0, 0]
        if not ((numbers >= 0) & (numbers < MOST_STATES) & (numbers % 1 == 0)).all():
            raise InputError(ErrorCode.NO_BELIEF, "a goal model's states are whole numbers from 0")
        distinct, places = np.unique(numbers.astype(np.int64), return_inverse=True)
        return cls(distinct, np.bincount(places, given.weights[given.weights > 0]).astype(float))

    def particles(self) -> Particles:
        return Particles(self.states[:, None], self.weights)


class Outcomes(NamedTuple):
    """What an action does to some states: a row for each outcome. A number stands for all rows.

    Without `sources`, each state has one outcome, in order.
    """

    next_states: Any
    observations: Any  # whole numbers from 0
    costs: Any  # above 0; infinite where the action must not be taken
    sources: Any = None  # the position of each row's state among those asked about
    chances: Any = 1.0


class GoalModel(Model):
    """A POMDP in which a goal is to be reached at the least expected cost. It is never compiled.

    States are whole numbers. Write `initial_belief` and `transitions`, and say what the goal is in
    one of three ways: `goal_states`, `hypothesis_cost` or `is_goal`.
    """

    state_size = 1
    observation_size = 1
    discount = 1.0
    compiled = False
    # If set, the goal is to know the state, and each rival still left is guessed to cost this much.
    hypothesis_cost: float | None = None
    dead_end_cost: float = math.inf  # if finite, a policy may also give up at this price
    batch_size: int = 4096  # most states in one query, between which a search can be stopped

    def initial_belief(self) -> Belief:
        raise NotImplementedError

    def transitions(self, states: Integers, action: int) -> Outcomes:
        """May be slow: a search counts the states that it asks about, and asks only once.

        A simulator returns its draws as the outcomes.
        """
        raise NotImplementedError

    def prefetch(self, states: Integers, action: int, ask: Ask) -> None:
        """Optional, if `transitions` changes the model, so that copies of it cannot answer that.

        `ask(function, calls)` gives each `function(copy, *call)`. Keep these for `transitions`.
        """

    def goal_states(self, states: Integers) -> Mask:
        """Optional: which states end the run. Reaching one is observed, as `GOAL`."""
        return np.zeros(len(states), bool)

    def is_goal(self, belief: Belief) -> bool:
        if self.hypothesis_cost is not None:
            return len(belief.states) == 1
        return bool(self.goal_states(belief.states).all())

    def state_heuristic(self, states: Integers) -> Floats:
        """Optional: at most each state's cost to go, and infinite for a dead end."""
        return np.zeros(len(states))

    def heuristic(self, belief: Belief) -> float:
        """The anchor. If it never overestimates, a converged policy is optimal."""
        if self.hypothesis_cost is not None:
            return self.hypothesis_cost * (len(belief.states) - 1)
        return float(belief.weights @ self.state_heuristic(belief.states))

    def other_heuristics(self, belief: Belief) -> Sequence[float]:
        """Optional, for POMHDP: any number of guesses, which may overestimate."""
        return ()

    def state_q_values(self, states: Integers) -> Floats:
        """Optional, and quick: [state, action] costs to go if the state were seen from then on."""
        raise NotImplementedError

    def estimate_q(self, belief: Belief) -> Floats:
        """Optional, and quick: your own estimate of each action's cost to go."""
        raise NotImplementedError

    def is_valid(self, state: int, action: int) -> bool:
        """Optional, and slow: a check kept apart from `transitions`, so that it can wait."""
        return True

    _form = ""  # of a built-in problem that has gained others since its release; policies name it

    def identity(self) -> Any:
        """Numbers, text and arrays by which a policy tells this problem from its siblings."""
        plain = Real | str | tuple | list | np.ndarray
        return [
            item
            for item in sorted(vars(self).items())
            if item[0][0] != "_" and isinstance(item[1], plain | Settings)
        ]

    # What follows makes it a sampling model too, for simulated runs and for tree search.

    @cached_property
    def _start(self) -> Belief:
        return initial_belief_of(self)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        state[0] = self._start.states[rng.choose(self._start.weights.cumsum())]

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        outcomes = checked_outcomes(self, state.astype(np.int64), int(action[0]))
        row = rng.choose(outcomes.chances.cumsum())
        cost, ruin = float(outcomes.costs[row]), min(self.dead_end_cost, _RUINOUS)
        if cost == math.inf or not self.is_valid(int(state[0]), int(action[0])):
            return -ruin, True
        next_state[0], observation[0] = outcomes.next_states[row], outcomes.observations[row]
        if self.state_heuristic(outcomes.next_states[[row]])[0] == math.inf:
            return -cost - ruin, True
        return -cost, bool(observation[0] == GOAL)

    def leaf_value(self, state: Floats) -> float:
        return -min(self.heuristic(Belief(state.astype(np.int64), np.ones(1))), _RUINOUS)

    def is_success(self, state: Floats) -> bool:
        """Where the goal is a belief, no state can contradict a run that claims it."""
        return not writes(self, "goal_states") or bool(self.goal_states(state.astype(np.int64))[0])


def writes(model: GoalModel | type[GoalModel], method: str) -> bool:
    cls = model if isinstance(model, type) else type(model)
    return getattr(cls, method) is not getattr(GoalModel, method)


def naming_faults(model: Model) -> AbstractContextManager[None]:
    return as_model_error(f"{type(model).__name__} failed")


def initial_belief_of(model: GoalModel) -> Belief:
    """Also refuses a model whose required parts are missing."""
    name = type(model).__name__
    for method in ("initial_belief", "transitions"):
        if not writes(model, method):
            raise model_error(f"{name} must define {method}()")
    if not (
        model.hypothesis_cost is not None
        or writes(model, "is_goal")
        or writes(model, "goal_states")
    ):
        raise model_error(f"{name} must have goal_states(), is_goal() or a hypothesis_cost")
    if not 0 < len(getattr(getattr(model, "actions", None), "names", ())) <= MOST_ACTIONS:
        raise model_error(f"{name}.actions must be a Discrete of at most {MOST_ACTIONS}")
    if not (
        model.dead_end_cost > 0 and model.batch_size >= 1 and (model.hypothesis_cost or 0) >= 0
    ):
        raise model_error(
            f"{name}'s dead_end_cost, batch_size and hypothesis_cost must be positive"
        )
    return Belief.of(*model.initial_belief())


def checked_outcomes(model: GoalModel, states: Integers, action: int) -> Outcomes:
    """Whole arrays, in order of source, with no impossible row and with goals observed."""
    name, given = f"{type(model).__name__}.transitions()", model.transitions(states, action)
    if not isinstance(given, Outcomes):
        raise model_error(f"{name} must return Outcomes, not {type(given).__name__}")
    sources = np.arange(len(states)) if given.sources is None else np.asarray(given.sources)
    table = np.empty((5, len(sources)))
    try:
        for row, values in zip(table, (*given[:3], sources, given.chances), strict=True):
            row[:] = values
    except ValueError:
        raise model_error(f"{name} gave arrays of different lengths") from None
    if fault := _FAULTS[first_fault(table, len(states))]:
        raise model_error(f"{name} gave {fault}")
    if given.sources is not None:
        table = table[:, np.argsort(sources, kind="stable")]
        table = np.ascontiguousarray(table[:, table[4] > 0])
    next_states, observations, sources = table[[0, 1, 3]].astype(np.int64)
    observations[model.goal_states(next_states)] = GOAL
    return Outcomes(next_states, observations, table[2], sources, table[4])


_FAULTS = (
    "",
    "a state or observation that is not a whole number from 0",
    "a cost that is not above 0",
    "a source that is not a position among the states",
    "chances that are negative, or do not sum to 1 for each state",
)


@kernel
def first_fault(table: Floats, count: int) -> int:
    sums = np.zeros(count)
    for row in range(table.shape[1]):
        next_state, observation, cost, source, chance = table[:, row]
        for number in (next_state, observation):
            if not 0 <= number < MOST_STATES or number != int(number):
                return 1
        if not cost > 0:
            return 2
        if not 0 <= source < count or source != int(source):
            return 3
        sums[int(source)] += chance if chance >= 0 else math.inf
    return 0 if (np.abs(sums - 1.0) <= 1e-6).all() else 4
