"""Searching a tabular model by regret: what an action loses against a robot that sees the state."""

import copy

import numpy as np

from ...core.particles import Particles
from ...core.tabular_model import TabularModel

_CAUTION = 0.8  # the share of that regret charged: too much locks the search on to one branch
_DRIFT = 0.25  # the share by which the charge may be out of date


class Regrets:
    """`model` pays Q(s, a) - V(s) of the fully observed problem, in place of each reward.

    That lowers all values at a belief by the same mean V(s), so it changes no choice, yet takes
    the luck of states and transitions out of the returns.

    A QMDP leaf assumes no more regret, which would favour whichever branch is least explored. So a
    leaf is charged, for each step ahead, the regret that the beliefs so far could not avoid.
    """

    def __init__(self, original: TabularModel) -> None:
        tables, values = original.tables, original.values
        following = np.vstack([values[:1], values[:-1]])  # by steps left, as `values` is
        expected = (tables.transitions @ following.T).T.reshape(len(values), -1, values.shape[1])
        self._values = values
        self.model = copy.copy(original)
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
        """What the values of a search from this belief fall short by."""
        states, steps_left = self.model.indices(belief)
        return float(belief.weights @ self._values[steps_left, states])

    def recharge(self, belief: Particles) -> bool:
        """Learn from a belief. True if that changed the leaves, and so outdated earlier values."""
        states, steps_left = self.model.indices(belief)
        self._regret_sum += (belief.weights @ self.model.rewards[steps_left, :, states]).max()
        self._decisions += 1
        charge = _CAUTION * self._regret_sum / self._decisions
        if abs(charge - self._charge) <= _DRIFT * abs(charge):
            return False
        self._charge = charge
        self.model.values[:] = charge * self._steps_ahead
        return True
