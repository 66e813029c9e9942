"""The high-level choice: move or localize, with as few surfacings as the risk budget allows."""

from functools import lru_cache
from types import MappingProxyType

import numpy as np

from ....core.arrays import Floats
from ....core.model import Model
from ....core.rng import Rng
from ....core.spaces import Discrete
from .chart import Chart
from .dives import Dives, survey_dives
from .route import Route
from .schedule import Schedule, schedule_within
from .voyage import (
    ARRIVED,
    CURRENT_X,
    CURRENT_Y,
    FRESH,
    GROUNDED,
    IN_LANE,
    MOVES,
    OUT_OF_STEPS,
    PLACE,
    STATE_SIZE,
    STATUS,
    STEPS,
    SURFACINGS,
    UNDER_WAY,
    Vehicle,
    Voyage,
    X,
    Y,
)

MOVE, LOCALIZE = 0, 1
_RESERVE = 0.1  # of the budget, which covers the errors of the survey and of the search
_NUDGE = 0.1  # the chance that reinvigoration shifts a particle by a cell


class Auv(Model):
    """A surfacing earns -1. The one cost is 1 for failing, undiscounted, so it sums to the risk.

    Localizing observes one more than the number of the fix's cell, and moving observes 0.
    """

    actions = Discrete("move", "localize")
    state_size = STATE_SIZE
    observation_size = 1
    discount = 1.0
    cost_discount = 1.0
    particles = 20_000
    solver_hints = MappingProxyType(
        {"cc-pomcp": {"depth": 1, "reserve": _RESERVE}, "pomcp": {"depth": 1}}
    )

    def __init__(
        self,
        chart: Chart,
        cells: tuple[int, ...],
        vehicle: Vehicle,
        risk: float,
        penalty: float | None = None,
    ) -> None:
        self.penalty = (len(cells) - 1) / 10 if penalty is None else penalty
        self.voyage, self.schedule = _planned(chart, cells, vehicle, risk, self.penalty)
        self.start = self.voyage.place_of(0, cells[0])
        self.cost_limits = (risk,)
        hints = {**self.solver_hints["cc-pomcp"], "known_prices": (self.schedule.multiplier,)}
        self.solver_hints = MappingProxyType({**self.solver_hints, "cc-pomcp": hints})
        self.reward_span = 1.0 + self.penalty
        self.max_steps = 3 * len(cells) + 20
        resolution = np.zeros(STATE_SIZE)
        resolution[[X, Y]], resolution[[CURRENT_X, CURRENT_Y]] = 0.4 * chart.cell, np.inf
        self.state_resolution = tuple(resolution)

    def initial_state(self, rng: Rng, state: Floats) -> None:
        self.voyage.start_at(self.start, rng, state)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        if action[0] == MOVE:
            self.voyage.move(next_state, rng)
        else:
            self.voyage.surface(next_state, rng)
            observation[0] = 1 + self.voyage.mean_cell(next_state)
        next_state[STEPS] += 1
        if next_state[STATUS] == UNDER_WAY and next_state[STEPS] >= self.max_steps:
            next_state[STATUS] = OUT_OF_STEPS
        reward = -action[0] - self.penalty * (next_state[STATUS] > ARRIVED)
        return reward, next_state[STATUS] != UNDER_WAY

    def costs(self, state: Floats, action: Floats, next_state: Floats, costs: Floats) -> None:
        costs[0] = next_state[STATUS] > ARRIVED

    def is_legal(self, state: Floats, action: Floats) -> bool:
        if action[0] == LOCALIZE:
            return self.voyage.may_surface(state)
        return state[FRESH] != 0.0 or not self.voyage.is_at_end(state)

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        rule = self.schedule.should_surface[int(state[PLACE])]
        wants_fix = rule[min(int(state[MOVES]), len(rule) - 1)] or self.voyage.is_at_end(state)
        action[0] = LOCALIZE if wants_fix and self.voyage.may_surface(state) else MOVE

    def is_leaf(self, state: Floats) -> bool:
        return state[FRESH] != 0.0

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

    def is_success(self, state: Floats) -> bool:
        return bool(state[STATUS] == ARRIVED)

    def metrics(self, state: Floats) -> dict[str, float]:
        return {
            "localizations": state[SURFACINGS],
            "collisions": float(state[STATUS] == GROUNDED),
            "lane_surfacings": float(state[STATUS] == IN_LANE),
        }


@lru_cache(maxsize=4)
def _surveyed(chart: Chart, cells: tuple[int, ...], vehicle: Vehicle) -> tuple[Voyage, Dives]:
    voyage = Voyage(Route(chart, cells), vehicle)
    return voyage, survey_dives(voyage)


@lru_cache(maxsize=4)
def _planned(
    chart: Chart, cells: tuple[int, ...], vehicle: Vehicle, risk: float, penalty: float
) -> tuple[Voyage, Schedule]:
    voyage, dives = _surveyed(chart, cells, vehicle)
    start = voyage.place_of(0, cells[0])
    return voyage, schedule_within(dives, start, penalty, (1 - _RESERVE) * risk)
