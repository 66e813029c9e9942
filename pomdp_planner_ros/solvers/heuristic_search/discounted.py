"""A finite POMDP with rewards as a goal POMDP (Bonet and Geffner, 2009)."""

from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.goal_model import Belief, GoalModel, Outcomes
from ...core.particles import Particles
from ...core.tabular_model import TabularModel

_BLIND_SWEEPS = 2000


class DiscountedGoal(GoalModel):
    """Each step ends the run with chance 1 - discount, and costs a constant less its reward.

    Every policy then pays that constant equally often, so the best one stays the best. State 0 is
    the goal; the others number the table's states for each count of steps left.
    """

    def __init__(self, model: TabularModel) -> None:
        self._model, tables = model, model.tables
        self.actions, self._count = model.actions, model.state_count
        self._constant = tables.rewards.max() + 0.01 * (model.reward_span or 1.0)
        left, discount = np.arange(model.horizon + 1), tables.discount
        if not model.horizon:
            self._steps = np.array([1 / (1 - discount)])
        else:
            self._steps = left if discount == 1 else (1 - discount**left) / (1 - discount)
        following = model.values[np.maximum(left - 1, 0)]
        ahead = (tables.transitions @ following.T).T.reshape(len(left), -1, self._count)
        values = (tables.rewards + discount * ahead).transpose(0, 2, 1)
        costs = self._constant * self._steps[:, None, None] - values
        self._q = np.vstack([np.zeros(len(tables.actions)), *costs.clip(min=0.0)])

    def belief_of(self, belief: Particles) -> Belief:
        indices, steps_left = self._model.indices(belief)
        return Belief.of(1 + indices + self._count * steps_left, belief.weights)

    def value_of(self, cost: float, belief: Belief) -> float:
        steps = belief.weights @ self._steps[(belief.states - 1) // self._count]
        return float(self._constant * steps - cost)

    def initial_belief(self) -> Belief:
        first = 1 + self._count * self._model.horizon
        return Belief.of(first + np.arange(self._count), self._model.tables.start)

    def goal_states(self, states: Integers) -> Mask:
        return states == 0

    def transitions(self, states: Integers, action: int) -> Outcomes:
        tables, offset = self._model.tables, action * self._count
        steps_left, indices = np.divmod(states - 1, self._count)
        moves = tables.transitions[offset + indices].tocoo()
        sights = tables.emissions[offset + moves.col].tocoo()
        sources, goes_on = moves.row[sights.row], np.where(steps_left == 1, 0.0, tables.discount)
        arrivals = 1 + moves.col[sights.row] + self._count * np.maximum(steps_left - 1, 0)[sources]
        chances = goes_on[sources] * moves.data[sights.row] * sights.data
        ends, sources = np.zeros(len(states)), np.append(sources, np.arange(len(states)))
        costs = self._constant - tables.rewards[action, indices[sources]]
        rows = (np.append(arrivals, ends), np.append(sights.col, ends), costs, sources)
        return Outcomes(*rows, np.append(chances, 1 - goes_on))

    def state_q_values(self, states: Integers) -> Floats:
        return self._q[states]

    def is_goal(self, belief: Belief) -> bool:
        return bool(belief.states[-1] == 0)

    def heuristic(self, belief: Belief) -> float:
        return float((belief.weights @ self._q[belief.states]).min())

    def blind_costs(self) -> Floats:
        """[state, action]: of repeating that action to the end, which fills a policy's gaps."""
        tables, count, horizon = self._model.tables, self._count, self._model.horizon
        costs = np.zeros((horizon + 1, count, len(tables.actions)))
        for action, own in enumerate(self._constant - tables.rewards):
            moves = tables.discount * tables.transitions[action * count : (action + 1) * count]
            ahead = np.full(count, 0.0 if horizon else own.max() * self._steps[0])
            for sweep in range(1, (horizon or _BLIND_SWEEPS) + 1):
                ahead = costs[min(sweep, horizon), :, action] = own + moves @ ahead
        return np.vstack([np.zeros(costs.shape[2]), *costs])

    def identity(self) -> Any:
        tables = self._model.tables
        matrices = (tables.transitions.sorted_indices(), tables.emissions.sorted_indices())
        parts = [(one.indptr, one.indices, one.data) for one in matrices]
        return tables.discount, tables.rewards, parts
