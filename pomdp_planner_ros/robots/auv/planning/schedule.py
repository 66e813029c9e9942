"""A rule for when to surface, with what it earns and risks from each belief: the search's leaves.

A fix names the cell, so the last fix's place and the moves since then determine the belief.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import identity
from scipy.sparse.linalg import splu

from ....core.arrays import Floats
from ....jit.record import Record
from .dives import Dives

_MULTIPLIER_RANGE = (1e-2, 1e4)  # surfacings for a whole failure
_BISECTIONS = 12
_MOST_IMPROVEMENTS = 100


class Schedule(Record):
    """Policy iteration on the Lagrangian: the surfacings plus `multiplier` times the risk."""

    def __init__(self, dives: Dives, penalty: float, multiplier: float) -> None:
        places, longest = dives.risks.shape
        everywhere = np.arange(places)
        risk_weight = penalty + multiplier
        own = np.where(dives.possible, dives.surfacings + risk_weight * dives.risks, np.inf)
        moves = own.argmin(axis=1)
        for _ in range(_MOST_IMPROVEMENTS):
            chosen = everywhere, moves
            # The factor keeps a loop that has no way out from making this singular.
            onward = (1 - 1e-9) * dives.fixes[everywhere * longest + moves]
            factors = splu((identity(places) - onward).tocsc())
            surfacings, risks = map(factors.solve, (dives.surfacings[chosen], dives.risks[chosen]))
            ahead = dives.fixes @ (surfacings + risk_weight * risks)
            totals = own + ahead.reshape(own.shape)
            better = totals.min(axis=1) < totals[chosen] - 1e-6
            if not better.any():
                break
            moves = np.where(better, totals.argmin(axis=1), moves)
        self.multiplier = multiplier
        # The tables are [place, moves since the fix]. Past the best moment, the next best is taken.
        self.should_surface = dives.possible & (totals <= _least_from_here_on(totals))
        ends = _least_from_here_on(np.where(self.should_surface, np.arange(longest), longest))
        self.covered = (ends < longest) & (dives.surfacings > 0)

        def still_ahead(of_dive: Floats, from_fix: Floats, behind: Floats | float) -> Floats:
            whole = of_dive + (dives.fixes @ from_fix).reshape(ends.shape)
            left = np.take_along_axis(whole, ends.clip(max=longest - 1), axis=1) - behind
            return np.divide(left, dives.surfacings, np.zeros(ends.shape), where=self.covered)

        self.risks = still_ahead(dives.risks, risks, dives.groundings).clip(0.0, 1.0)
        self.values = -still_ahead(dives.surfacings, surfacings, 0.0) - penalty * self.risks


def _least_from_here_on(rows: NDArray[Any]) -> NDArray[Any]:
    return np.minimum.accumulate(rows[:, ::-1], axis=1)[:, ::-1]


def schedule_within(dives: Dives, start: int, penalty: float, budget: float) -> Schedule:
    """The boldest that keeps the budget from the place `start`, or else the safest."""
    low, high = _MULTIPLIER_RANGE
    best = Schedule(dives, penalty, high)
    for _ in range(_BISECTIONS):
        multiplier = math.sqrt(low * high)
        tried = Schedule(dives, penalty, multiplier)
        if tried.risks[start, 0] <= budget:
            best, high = tried, multiplier
        else:
            low = multiplier
    return best
