"""The choice for a vehicle at sea, from one fix to the next, with an itinerary at its leaves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.arrays import Floats
from ....core.particles import Particles
from ....core.rng import Rng
from .clearance import Clearance
from .forecast import Forecaster, Outset, Vehicle, hazard_of, risk_of
from .itinerary import RESERVE, Itinerary
from .model import LOCALIZE, MOVE, Auv
from .route import Route
from .sea_voyage import SEA_STATE_SIZE, SeaVoyage
from .voyage import PLACE, X, Y

_CELL_RADIUS = 0.56  # of a circle with a cell's area
# On the itinerary's price of risk. The search may go below its price, and would then risk more
# than the itinerary has reported.
_MARKUP = 1.8


@dataclass(frozen=True, eq=False)
class Orders:
    """What stays the same from a goal's first dive to its last, but for the hazard `spent`."""

    route: Route
    clearance: Clearance
    vehicle: Vehicle
    goal: tuple[float, float]
    reach: float  # of the goal, within which a fix ends the voyage, as one in its cell does
    budget: float
    penalty: float
    spent: float = 0.0

    @cached_property
    def left(self) -> float:
        return risk_of(max(hazard_of(self.budget) - self.spent, 0.0)) if self.spent else self.budget


class SeaAuv(Auv):
    state_size = SEA_STATE_SIZE
    voyage: SeaVoyage

    def __init__(self, orders: Orders, outset: Outset, epoch: int = 0) -> None:
        """`epoch` names the estimate that it was made from."""
        self.orders, self.epoch, self.needs_fix = orders, epoch, outset.needs_fix
        route, vehicle, penalty = orders.route, orders.vehicle, orders.penalty
        arrival = max(orders.reach, _CELL_RADIUS * route.chart.cell)
        forecaster = Forecaster(orders.clearance, vehicle, outset, arrival)
        self.itinerary = plan = Itinerary(
            forecaster, outset.doubt, penalty, orders.left, orders.budget
        )
        voyage = SeaVoyage(route, vehicle, outset, plan, orders.goal, orders.reach)
        reserve = min(RESERVE * orders.budget / orders.left, 1.0) if orders.left else 1.0
        super().__init__(voyage, plan.outset, penalty, orders.left, _MARKUP * plan.price, reserve)

    @property
    def risk(self) -> float:
        """That the itinerary foresees, from its outset to the goal."""
        return float(self.itinerary.risks[self.start])

    def orders_after(self, target: int, has_surfaced: bool) -> Orders:
        """Once the vehicle has come as far as that."""
        plan = self.itinerary
        hazard = plan.dive_hazards[target] if has_surfaced else hazard_of(plan.groundings[target])
        return replace(self.orders, spent=self.orders.spent + float(hazard))

    def most_likely_state(self, belief: Particles) -> Floats:
        """The belief has one mode, and the heaviest cluster of a wide one is a matter of chance."""
        offsets = belief.states[:, [X, Y]] - belief.mean()[[X, Y]]
        return belief.states[np.square(offsets).sum(axis=1).argmin()]

    def is_legal(self, state: Floats, action: Floats) -> bool:
        """After odometry was reset, the next fix is not put off."""
        voyage = self.voyage
        if action[0] == LOCALIZE:
            return voyage.may_surface(state)
        if self.needs_fix and state[PLACE] == self.start and voyage.is_fix_due(state):
            return False
        return voyage.may_move(state)

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        action[0] = LOCALIZE if self.voyage.is_fix_due(state) else MOVE

    def leaf_value(self, state: Floats) -> float:
        return self.itinerary.values[int(state[PLACE])]

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        costs[0] = self.itinerary.risks[int(state[PLACE])]
