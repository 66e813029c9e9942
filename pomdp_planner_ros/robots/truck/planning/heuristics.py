"""The paper's costs and its three heuristics, which both trucks share."""

import math

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.goal_model import Belief, GoalModel

PICK_COST, SCOOP_COST = 2.0, 3.0
HEAVY_CHANCE = 0.6
EMPTY, FALLEN = 0, 1  # states


class Truck(GoalModel):
    max_steps = 30

    def heights(self, states: Integers) -> Integers:
        """[state, stack]: boxes in each."""
        raise NotImplementedError

    def goal_states(self, states: Integers) -> Mask:
        return states == EMPTY

    def state_heuristic(self, states: Integers) -> Floats:
        """Equation 7: only a scoop takes boxes from the floor."""
        return np.where(states == FALLEN, math.inf, SCOOP_COST * (states != EMPTY))

    def other_heuristics(self, belief: Belief) -> tuple[float, float]:
        """Equations 8 and 9: the boxes left, and 3 times those of the tallest stack."""
        if FALLEN in belief.states:
            return math.inf, math.inf
        heights = self.heights(belief.states)
        return belief.weights @ heights.sum(axis=1), 3 * belief.weights @ heights.max(axis=1)
