"""A finite POMDP as a sampling model, with QMDP leaf values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..jit.record import Record
from .arrays import Floats, Integers
from .errors import ErrorCode, InputError, setting_error
from .model import Model
from .particles import Particles
from .rng import Rng
from .settings import Settings, setting
from .spaces import Discrete
from .tables import Tables

DEFAULT_HORIZON = 100  # of an undiscounted problem
_NEGLIGIBLE_DISCOUNT = 0.005  # an episode ends once its rewards count for less than this
_LONGEST_EPISODE = 1000
_MOST_VALUES = 20_000_000
_MOST_SWEPT_ENTRIES = 2e9  # bounds value iteration's time to a few seconds


@dataclass(frozen=True)
class TabularSettings(Settings):
    horizon: int | None = setting(
        None,
        "Steps after which the run ends, which the solver then plans for;"
        f" unset, it is endless, or with a discount of 1 it is --steps or {DEFAULT_HORIZON}",
        at_least=1,
        at_most=100_000,
    )


class TabularModel(Model):
    """The state is an index and the steps left (0 without a horizon); an observation is an index.

    A step's reward is the one expected of its state and action, which leaves every value as it is.
    """

    state_size = 2
    observation_size = 1

    def __init__(self, tables: Tables, settings: TabularSettings | None = None) -> None:
        self.tables = tables
        self.actions = Discrete(*tables.actions)
        self.discount = tables.discount
        self.state_count = len(tables.states)
        endless = 0 if self.discount < 1 else DEFAULT_HORIZON
        self.horizon = (settings or TabularSettings()).horizon or endless
        self.max_steps = self.horizon or _steps_that_matter(self.discount)
        self.cumulative_start = np.cumsum(tables.start)
        self.transitions, self.emissions = _Rows(tables.transitions), _Rows(tables.emissions)
        self.rewards = tables.rewards[None]  # by steps left, the last row standing for any more
        self.reward_span = float(np.ptp(tables.rewards) or abs(tables.rewards[0, 0]) or 1.0)
        # The format marks no end, but nothing more happens in a state that stays and pays 0.
        self.terminal = tables.absorbing() & ~tables.rewards.any(axis=0)
        self.values = _mdp_values(tables, self.horizon)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        state[0], state[1] = rng.choose(self.cumulative_start), self.horizon

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        choice, source = int(action[0]), int(state[0])
        arrival = self.transitions.draw(choice * self.state_count + source, rng)
        observation[0] = self.emissions.draw(choice * self.state_count + arrival, rng)
        next_state[0], next_state[1] = arrival, max(state[1] - 1, 0)
        reward = self.rewards[min(int(state[1]), len(self.rewards) - 1), choice, source]
        return reward, self.terminal[arrival] or state[1] == 1

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        row = int(action[0]) * self.state_count + int(next_state[0])
        chance = self.emissions.chance(row, int(observation[0]))
        return math.log(chance) if chance > 0.0 else -math.inf

    def leaf_value(self, state: Floats) -> float:
        return self.values[int(state[1]), int(state[0])]

    def indices(self, belief: Particles) -> tuple[Integers, Integers]:
        """Not compiled: each particle's state and steps left."""
        whole = belief.states.astype(np.int64)
        within = (whole >= [0, bool(self.horizon)]) & (
            whole <= [self.state_count - 1, self.horizon]
        )
        if not (within & (whole == belief.states)).all():
            cause = f"an index below {self.state_count}, and the steps left of {self.horizon}"
            raise InputError(ErrorCode.NO_BELIEF, f"a state of this model is {cause}")
        return whole[:, 0], whole[:, 1]


class _Rows(Record):
    """A sparse matrix whose rows are distributions."""

    def __init__(self, matrix: csr_matrix) -> None:
        matrix = matrix.sorted_indices()
        self.starts = matrix.indptr.astype(np.int64)
        self.columns = matrix.indices.astype(np.int64)
        self.chances = matrix.data.astype(float)
        running = np.concatenate([[0.0], np.cumsum(self.chances)])
        self.cumulative = running[1:] - np.repeat(running[self.starts[:-1]], np.diff(self.starts))

    def draw(self, row: int, rng: Rng) -> int:
        start, end = self.starts[row], self.starts[row + 1]
        if end - start == 1:
            return self.columns[start]
        return self.columns[start + rng.choose(self.cumulative[start:end])]

    def chance(self, row: int, column: int) -> float:
        low, high = self.starts[row], self.starts[row + 1] - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if self.columns[middle] < column else (low, middle)
        return self.chances[low] if self.columns[low] == column else 0.0


def _steps_that_matter(discount: float) -> int:
    steps = math.log(_NEGLIGIBLE_DISCOUNT) / math.log(discount) if discount else 1
    return min(math.ceil(steps), _LONGEST_EPISODE)


def _mdp_values(tables: Tables, horizon: int) -> Floats:
    """Each state's best value if states were seen, in a row for each number of steps left."""
    count, discount = len(tables.states), tables.discount
    if horizon * tables.rewards.size > _MOST_VALUES:
        most = _MOST_VALUES // tables.rewards.size
        raise setting_error(f"problem.horizon must be at most {most} for a model of this size")

    def improved(values: Floats) -> Floats:
        expected = (tables.transitions @ values).reshape(-1, count)
        return (tables.rewards + discount * expected).max(axis=0)

    values = np.zeros((horizon + 1, count))
    for steps_left in range(1, horizon + 1):
        values[steps_left] = improved(values[steps_left - 1])
    if horizon:
        return values
    tolerance = 1e-6 * np.abs(tables.rewards).max() * (1 - discount)
    for _ in range(min(int(_MOST_SWEPT_ENTRIES / tables.transitions.nnz), 20_000)):
        change = improved(values[0]) - values[0]
        values[0] += change
        if np.ptp(change) <= tolerance:
            break
    # What further sweeps would add lies between these two extremes (MacQueen, 1966).
    return values + discount / (1 - discount) * (change.min() + change.max()) / 2
