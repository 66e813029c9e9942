"""The exact belief of a finite POMDP."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import ErrorCode, InputError
from ..core.particles import Particles
from ..core.tabular_model import TabularModel
from .particle_filter import BeliefUpdate


class ExactFilter:
    """Follows a tabular model as a `ParticleFilter` would, with a particle for each possible state.

    An update means that the run went on, so it rules out terminal states.
    """

    def __init__(self, model: TabularModel) -> None:
        self._model = model
        self._steps_left = model.horizon
        self.chances = model.tables.start.copy()  # one for each state
        self.collapses = 0

    @property
    def belief(self) -> Particles:
        possible = np.flatnonzero(self.chances)
        states = np.column_stack([possible, np.full(len(possible), self._steps_left)])
        return Particles(states, self.chances[possible])

    def update(self, action: ArrayLike, observation: ArrayLike) -> BeliefUpdate:
        """If the belief rules the observation out, all states that could give it take its place."""
        tables, count = self._model.tables, len(self.chances)
        done = _index("action", action, len(tables.actions))
        seen = _index("observation", observation, len(tables.observations))
        rows = slice(done * count, (done + 1) * count)
        predicted = tables.transitions[rows].T @ self.chances
        likelihood = tables.emissions[rows, seen].toarray().ravel() * ~self._model.terminal
        posterior = predicted * likelihood
        collapsed = not posterior.any()
        recovered = collapsed and bool(likelihood.any())
        if collapsed:
            self.collapses += 1
            posterior = likelihood if recovered else predicted
        self.chances = posterior / posterior.sum()
        if self._model.horizon:
            self._steps_left = max(self._steps_left - 1, 1)
        return BeliefUpdate(self.belief.effective_size, collapsed=collapsed, recovered=recovered)


def _index(name: str, value: ArrayLike, count: int) -> int:
    numbers = np.array(value, dtype=float).reshape(-1)
    if len(numbers) != 1 or not (0 <= numbers[0] < count and numbers[0].is_integer()):
        raise InputError(ErrorCode.MODEL_ERROR, f"an {name} is an index below {count}: {value!r}")
    return int(numbers[0])
