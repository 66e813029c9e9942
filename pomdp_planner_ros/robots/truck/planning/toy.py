"""The example of the POMHDP paper's section 6. Its six rows are ours, and give its optimum of 7."""

import numpy as np

from ....core.arrays import Integers
from ....core.goal_model import Belief, Outcomes
from ....core.spaces import Discrete
from .heuristics import EMPTY, FALLEN, HEAVY_CHANCE, PICK_COST, SCOOP_COST, Truck

_ROWS, _SCOOP = 6, 2
_LEFT_BY_PICK = (4, 2)


class TruckToy(Truck):
    """A state is twice the boxes in the stack, plus 1 if they are heavy. The height is seen."""

    actions = Discrete("pick-high", "pick-low", "scoop")

    def initial_belief(self) -> Belief:
        return Belief.of([2 * _ROWS, 2 * _ROWS + 1], [1 - HEAVY_CHANCE, HEAVY_CHANCE])

    def heights(self, states: Integers) -> Integers:
        return states[:, None] // 2

    def transitions(self, states: Integers, action: int) -> Outcomes:
        boxes, heavy = np.divmod(states, 2)
        if action == _SCOOP:
            ends = np.where((boxes > 2) | (states == FALLEN), FALLEN, EMPTY)
        else:
            lifted = (boxes - _LEFT_BY_PICK[action]).clip(min=0)
            ends = states - 2 * lifted * (lifted <= np.where(heavy, 2, 4))
        return Outcomes(ends, ends // 2, SCOOP_COST if action == _SCOOP else PICK_COST)
