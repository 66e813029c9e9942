"""Reward shaping: the rewards that a tree search backs up, where they are not the model's own."""

import copy

import numpy as np

from ...core.model import Model
from ...core.particles import Particles
from ...core.tabular_model import TabularModel

_CAUTION = 0.8  # the share of that regret charged: too much locks the search on to one branch
_DRIFT = 0.25  # the share by which the charge may be out of date


class Shaping:
    """The search simulates `model`. This base leaves the rewards as they are."""

    keeps_returns = True

    def __init__(self, model: Model) -> None:
        self.model = model

    def baseline(self, belief: Particles) -> float:
        """What the values of a search from this belief fall short by."""
        return 0.0

    def update(self, belief: Particles) -> bool:
        """Learn from a belief. True if that changed the leaves, and so outdated earlier values."""
        return False


def shaping_for(model: Model, uses_leaf_values: bool) -> Shaping:
    if uses_leaf_values and isinstance(model, TabularModel):
        return Regrets(model)
    return Shaping(model)


class Regrets(Shaping):
    """`model` pays Q(s, a) - V(s) of the fully observed problem, in place of each reward.

    That lowers all values at a belief by the same mean V(s), so it changes no choice, yet takes
    the variance of states and transitions out of the returns.

    A QMDP leaf assumes no more regret, which would favour whichever branch is least explored. So a
    leaf is charged, for each step ahead, the regret that the beliefs so far could not avoid.
    """

    keeps_returns = False
    model: TabularModel

    def __init__(self, original: TabularModel) -> None:
        tables, values = original.tables, original.values
        following = np.vstack([values[:1], values[:-1]])  # by steps left, as `values` is
        expected = (tables.transitions @ following.T).T.reshape(len(values), -1, values.shape[1])
        super().__init__(copy.copy(original))
        self._values = values
        self.model.rewards = tables.rewards + tables.discount * expected - values[:, None]
        self.model.values = np.zeros_like(values)
        in_use = self.model.rewards[bool(original.horizon) :]
        self.model.reward_span = float(np.ptp(in_use)) or original.reward_span
        if original.horizon:
            steps_ahead = np.cumsum([0.0, *tables.discount ** np.arange(original.horizon)])
        else:
            steps_ahead = np.array([1.0 / (1.0 - tables.discount)])
        self._steps_ahead = np.outer(steps_ahead, ~tables.absorbing())
        self._regret_sum = self._decisions = self._charge = 0.0

    def baseline(self, belief: Particles) -> float:
        states, steps_left = self.model.indices(belief)
        return float(belief.weights @ self._values[steps_left, states])

    def update(self, belief: Particles) -> bool:
        states, steps_left = self.model.indices(belief)
        self._regret_sum += (belief.weights @ self.model.rewards[steps_left, :, states]).max()
        self._decisions += 1
        charge = _CAUTION * self._regret_sum / self._decisions
        if abs(charge - self._charge) <= _DRIFT * abs(charge):
            return False
        self._charge = charge
        self.model.values[:] = charge * self._steps_ahead
        return True
