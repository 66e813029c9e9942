"""A rule for when to surface, with what it earns and risks from each fix: the search's leaves.

A search alone cannot see a risk of a few in a thousand that lies fifty moves ahead.
"""

import math

import numpy as np
from scipy.sparse import identity
from scipy.sparse.linalg import splu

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
            # The factor keeps a sampled loop that has no way out from making this singular.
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
        self.risks = risks.clip(0.0, 1.0)  # [place]
        self.values = -surfacings - penalty * self.risks
        # Past the best moment, the next best is taken.
        should_surface = totals <= np.minimum.accumulate(totals[:, ::-1], axis=1)[:, ::-1]
        self.should_surface = np.ascontiguousarray(should_surface)  # [place, moves]


def schedule_within(dives: Dives, start: int, penalty: float, budget: float) -> Schedule:
    """The boldest that keeps the budget from the place `start`, or else the safest."""
    low, high = _MULTIPLIER_RANGE
    best = Schedule(dives, penalty, high)
    for _ in range(_BISECTIONS):
        multiplier = math.sqrt(low * high)
        tried = Schedule(dives, penalty, multiplier)
        if tried.risks[start] <= budget:
            best, high = tried, multiplier
        else:
            low = multiplier
    return best
