"""The paper's grid problem, with a schedule at its leaves."""

from functools import lru_cache

from ....core.arrays import Floats
from ....core.rng import Rng
from .chart import Chart
from .dives import Dives, survey_dives
from .model import LOCALIZE, MOVE, Auv, penalty_for
from .route import Route
from .schedule import Schedule, schedule_within
from .voyage import FRESH, MOVES, PLACE, GridVoyage, X, Y

_RESERVE = 0.1  # of the budget, which covers the errors of the survey and of the search
_NUDGE = 0.1  # the chance that reinvigoration shifts a particle by a cell


class GridAuv(Auv):
    voyage: GridVoyage

    def __init__(
        self, chart: Chart, cells: tuple[int, ...], slip: float, risk: float, penalty: float | None
    ) -> None:
        penalty = penalty_for(len(cells) - 1, penalty)
        voyage, self.schedule = _planned(chart, cells, slip, risk, penalty)
        start = voyage.place_of(0, cells[0])
        super().__init__(voyage, start, penalty, risk, self.schedule.multiplier, _RESERVE)

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        rule = self.schedule.should_surface[int(state[PLACE])]
        wants_fix = rule[min(int(state[MOVES]), len(rule) - 1)] or self.voyage.is_at_end(state)
        action[0] = LOCALIZE if wants_fix and self.voyage.may_surface(state) else MOVE

    def leaf_value(self, state: Floats) -> float:
        return self.schedule.values[int(state[PLACE])]

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        costs[0] = self.schedule.risks[int(state[PLACE])]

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
    return voyage, schedule_within(dives, start, penalty, (1 - _RESERVE) * risk)
