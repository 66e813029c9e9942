"""Walks a stored policy."""

import numpy as np

from ...core.goal_model import Belief
from ...core.policy import Policy


class Follower:
    """Once the run has left the policy, it offers no more actions."""

    def __init__(self, policy: Policy, start: Belief) -> None:
        self._policy = policy
        self._start: Belief | None = start  # until the first step
        self._node = 0 if policy.actions else None

    def action_at(self, belief: Belief) -> int | None:
        if (start := self._start) is not None and not (
            np.array_equal(start.states, belief.states)
            and np.allclose(start.weights, belief.weights)
        ):
            self._node = None
        return None if self._node is None else self._policy.actions[self._node]

    def advance(self, action: int, observation: int | None) -> None:
        node, self._node, self._start = self._node, None, None
        if node is not None and action == self._policy.actions[node] and observation is not None:
            self._node = self._policy.successors[node].get(observation)
