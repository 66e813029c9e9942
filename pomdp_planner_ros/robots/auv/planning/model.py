"""The high-level choice: move or localize, with as few surfacings as the risk budget allows."""

from types import MappingProxyType
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.model import Model
from ....core.rng import Rng
from ....core.spaces import Discrete
from .voyage import (
    ARRIVED,
    CURRENT_X,
    CURRENT_Y,
    FRESH,
    GROUNDED,
    IN_LANE,
    OUT_OF_STEPS,
    STATE_SIZE,
    STATUS,
    STEPS,
    SURFACINGS,
    UNDER_WAY,
    X,
    Y,
)

MOVE, LOCALIZE = 0, 1


def penalty_for(moves: int, given: float | None) -> float:
    return moves / 10 if given is None else given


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
    solver_hints = MappingProxyType({"cc-pomcp": {"depth": 1}, "pomcp": {"depth": 1}})

    def __init__(
        self, voyage: Any, start: int, penalty: float, risk: float, price: float, reserve: float
    ) -> None:
        """The plan at the leaves gives up `price` for a unit of risk, and holds `reserve` back."""
        self.voyage, self.start, self.penalty = voyage, start, penalty
        self.cost_limits = (risk,)
        hints = {"depth": 1, "reserve": reserve, "known_prices": (price,)}
        self.solver_hints = MappingProxyType({**self.solver_hints, "cc-pomcp": hints})
        self.reward_span = 1.0 + penalty
        self.max_steps = 3 * len(voyage.route.cells) + 20
        resolution = np.zeros(self.state_size)
        resolution[[X, Y]] = 0.4 * voyage.chart.cell
        resolution[[CURRENT_X, CURRENT_Y]] = resolution[STATE_SIZE:] = np.inf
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
        return self.voyage.may_move(state)

    def is_leaf(self, state: Floats) -> bool:
        return state[FRESH] != 0.0

    def is_success(self, state: Floats) -> bool:
        return bool(state[STATUS] == ARRIVED)

    def metrics(self, state: Floats) -> dict[str, float]:
        return {
            "localizations": state[SURFACINGS],
            "collisions": float(state[STATUS] == GROUNDED),
            "lane_surfacings": float(state[STATUS] == IN_LANE),
        }
