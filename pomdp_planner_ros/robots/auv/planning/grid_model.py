"""The paper's grid problem, with a schedule at its leaves."""

import math
from functools import lru_cache
from types import MappingProxyType

from ....core.arrays import Floats
from ....core.rng import Rng
from .chart import Chart
from .dives import Dives, survey_dives
from .model import Auv, penalty_for
from .route import Route
from .schedule import Schedule, schedule_within
from .voyage import FRESH, MOVES, PLACE, GridVoyage, X, Y

_MISSIONS, _DEVIATIONS, _MOST_RESERVE = 1000, 1.3, 0.5
# The search may take a risk for 0.9 of the weight that the schedule gives it, penalty included.
# The solver goes down to 0.7 of a known price, which the markup undoes.
_LEAST_WEIGHT, _MARKUP = 0.9, 1 / 0.7
_NUDGE = 0.1  # the chance that reinvigoration shifts a particle by a cell


def reserve_for(risk: float) -> float:
    """The share held back, so that 1,000 missions count failures under the budget 9 times in 10."""
    deviation = math.sqrt(risk * (1.0 - risk) / _MISSIONS)
    return min(_DEVIATIONS * deviation / risk, _MOST_RESERVE) if risk else 0.0


class GridAuv(Auv):
    voyage: GridVoyage
    # The paper's constants are not known. These did best of ten pairs on the three charts.
    paper_hints = MappingProxyType(
        {
            "cc-pomcp": {"exploration": 3.0, "step_size": 12.0},
            "pomcp": {"leaf_values": False, "depth": 1000},
        }
    )

    def __init__(
        self, chart: Chart, cells: tuple[int, ...], slip: float, risk: float, penalty: float | None
    ) -> None:
        penalty = penalty_for(len(cells) - 1, penalty)
        voyage, self.schedule = _planned(chart, cells, slip, risk, penalty)
        start = voyage.place_of(0, cells[0])
        price = _MARKUP * max(_LEAST_WEIGHT * (self.schedule.multiplier + penalty) - penalty, 0.0)
        super().__init__(voyage, start, penalty, risk, price, reserve_for(risk))

    def is_leaf(self, state: Floats) -> bool:
        """On a dive that was not surveyed, a random rollout leads to the next fix."""
        covered, moves = self.schedule.covered[int(state[PLACE])], int(state[MOVES])
        return moves < len(covered) and covered[moves]

    def leaf_value(self, state: Floats) -> float:
        return self.schedule.values[int(state[PLACE]), int(state[MOVES])]

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        costs[0] = self.schedule.risks[int(state[PLACE]), int(state[MOVES])]

    def perturb(self, state: Floats, rng: Rng) -> None:
        """A fix leaves no doubt about the cell, so only a submerged particle is moved."""
        chart = self.voyage.chart
        if not state[FRESH] and rng.random() < _NUDGE:
            cell = chart.cell_at(state[X], state[Y]) + self.voyage.route.strides[rng.integers(4)]
            if 0 <= cell < len(chart.blocked) and not chart.blocked[cell]:
                state[X], state[Y] = chart.centres[cell, 0], chart.centres[cell, 1]


@lru_cache(maxsize=4)
def _surveyed(chart: Chart, cells: tuple[int, ...], slip: float) -> tuple[GridVoyage, Dives]:
    voyage = GridVoyage(Route(chart, cells), slip)
    return voyage, survey_dives(voyage)


@lru_cache(maxsize=4)
def _planned(
    chart: Chart, cells: tuple[int, ...], slip: float, risk: float, penalty: float
) -> tuple[GridVoyage, Schedule]:
    voyage, dives = _surveyed(chart, cells, slip)
    start = voyage.place_of(0, cells[0])
    return voyage, schedule_within(dives, start, penalty, (1 - reserve_for(risk)) * risk)
