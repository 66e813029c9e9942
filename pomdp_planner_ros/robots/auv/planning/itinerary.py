"""The fixes planned for the rest of a route, and what follows a fix elsewhere: the search's leaves.

A search alone cannot see a risk of a few in a thousand that lies fifty moves ahead.
"""

import numpy as np

from ....jit.record import Record
from .drift import Doubt, roots_of
from .fix_search import fixes_within
from .forecast import Forecaster, hazard_of, risk_of

# Of the budget. The risk is a mean over `SCALES`, and with this much held back the budget also
# holds for a vehicle that drifts twice as much as its settings say.
RESERVE = 0.4
_PAST_THE_FIX = 6  # moves after the first planned fix up to which others are worked out in full
_BEFORE_THE_FIX = 60


class Itinerary(Record):
    """Tables go by the target at which the vehicle last surfaced. Row `outset` is for now."""

    def __init__(
        self, forecaster: Forecaster, doubt: Doubt, penalty: float, left: float, budget: float
    ) -> None:
        """`left` is what remains of the mission's `budget`."""
        allowed = hazard_of(max(left - RESERVE * budget, 0.0))
        self.fixes, self.price = fixes_within(forecaster, penalty, allowed, budget)
        outcomes, covariances = forecaster.outcomes_of(self.fixes)
        self.hazards = outcomes[:, 1].copy()  # of each planned dive
        self.outset = outset = forecaster.last + 1
        # A fix far ahead is taken for the planned one before it.
        done = np.append(np.searchsorted(self.fixes, np.arange(outset), side="right"), 0)
        to_go = np.vstack((outcomes[::-1].cumsum(axis=0)[::-1], np.zeros(3)))
        self.surfacings, hazards = to_go[done, 0], to_go[done, 1]
        self.next_fix = np.append(self.fixes, forecaster.last)[done]
        after = covariances[np.maximum(done - 1, 0)]
        after[outset] = doubt.covariances
        # Of the dive from now, if it ends at each target.
        self.dive_hazards, self.lane_chances = np.zeros((2, outset))
        self.groundings = forecaster.groundings()
        first = max(forecaster.first, self.fixes[0] - _BEFORE_THE_FIX)
        for target in range(first, min(self.fixes[0] + _PAST_THE_FIX, outset)):
            later = self.fixes[self.fixes > target]
            plans = [np.append(target, later[skip:]) for skip in range(1 + (len(later) > 1))]
            tried = [forecaster.outcomes_of(plan) for plan in plans]
            best = np.argmin([one.sum(axis=0) @ (1, penalty + self.price, 0) for one, _ in tried])
            outcomes, covariances = tried[best]
            _, self.dive_hazards[target], self.lane_chances[target] = outcomes[0]
            self.surfacings[target], hazards[target], _ = outcomes[1:].sum(axis=0)
            self.next_fix[target], after[target] = plans[best][:2][-1], covariances[0]
        self.dive_hazards[target:] = self.dive_hazards[target]
        self.surfacings[forecaster.last] = 1.0  # a fix there is a leaf only if it missed the goal
        self.risks = np.array([*map(risk_of, hazards)])
        self.values = -self.surfacings - penalty * self.risks
        self.roots = roots_of(after)  # [row, scale, :, :]
