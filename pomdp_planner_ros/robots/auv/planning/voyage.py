"""What a move and a surfacing do to an AUV on a route."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.poses import norm
from ....jit.kernel import kernel
from ....jit.record import Record
from .route import CENTRE, NOWHERE, SIDE, Route

# Hidden: the position, and by how much the current differs from what the vehicle allows for.
X, Y, YAW, CURRENT_X, CURRENT_Y = range(5)
# Known: the belief's mean, the route's target, the number of the last fix's place, the moves
# since then, and whether the vehicle is still at the surface with that fix.
MEAN_X, MEAN_Y, TARGET, PLACE, MOVES, FRESH = range(5, 11)
STEPS, SURFACINGS, STATUS = range(11, 14)
STATE_SIZE = 14
UNDER_WAY, ARRIVED, GROUNDED, IN_LANE, LOST, OUT_OF_STEPS = range(6)  # failures come last

_PLACE_REACH = 3  # moves from the route within which each cell is a place of its own
_NEAR_THE_END = 3  # targets from the last; before that, a route may pass its goal and go on


@dataclass(frozen=True)
class Vehicle(Record):
    """The defaults are the paper's grid, on which nothing drifts and a fix names the cell."""

    slip: float = 0.0
    senses_goal: bool = True  # if not, only a fix tells it that it has arrived
    gps_noise: float = 0.0
    drift: float = 0.0
    current: float = 0.0
    current_seconds: float = 1.0
    pace: float = 0.0  # seconds a metre
    dive_seconds: float = 0.0
    surfacing_seconds: float = 0.0


class Voyage(Record):
    """Its methods change a state in place. Places are where a fix may find the vehicle."""

    def __init__(self, route: Route, vehicle: Vehicle) -> None:
        self.route, self.chart, self.vehicle = route, route.chart, vehicle
        self.drifts = vehicle.drift > 0 or vehicle.current > 0
        indices = np.arange(len(route.cells))[:, None]
        own = (route.nearest == indices) & (route.moves_back <= _PLACE_REACH)
        numbers = own.cumsum().reshape(own.shape) - 1
        # Further off, the route's own cell stands in: a vehicle gets there only in open water.
        self.places = np.where(own, numbers, numbers[:, CENTRE, None])  # [target, spot]
        self.place_targets, spots = np.nonzero(own)
        self.place_offsets = route.moves_back[own]
        up, across = np.subtract(np.divmod(spots, SIDE), SIDE // 2)
        self.place_cells = route.cells[self.place_targets] + up * self.chart.width + across

    @kernel
    def place_of(self, target: int, cell: int) -> int:
        return self.places[target, self.route.spot(target, cell)]

    def start_at(self, place: int, rng: Rng, state: Floats) -> None:
        """Draw the state just after a fix there."""
        centre, vehicle = self.chart.centres[self.place_cells[place]], self.vehicle
        state[:] = 0.0
        for axis in range(2):
            state[MEAN_X + axis] = centre[axis]
            state[X + axis] = rng.normal(centre[axis], vehicle.gps_noise)
            state[CURRENT_X + axis] = rng.normal(0.0, vehicle.current)
        state[TARGET], state[PLACE], state[FRESH] = self.place_targets[place], place, 1.0

    def mean_cell(self, state: Floats) -> int:
        return self.chart.cell_at(state[MEAN_X], state[MEAN_Y])

    def is_at_end(self, state: Floats) -> bool:
        route = self.route
        return state[TARGET] == route.last and self.mean_cell(state) == route.cells[route.last]

    def may_surface(self, state: Floats) -> bool:
        return not state[FRESH] and not self.chart.lanes[self.mean_cell(state)]

    def move(self, state: Floats, rng: Rng) -> None:
        chart, route, vehicle = self.chart, self.route, self.vehicle
        target, cell = route.follow(int(state[TARGET]), self.mean_cell(state))
        east, north = chart.centres[cell, 0] - state[MEAN_X], chart.centres[cell, 1] - state[MEAN_Y]
        x, y, drawn = state[X], state[Y], rng.random()
        share = 1.0 if drawn >= vehicle.slip else 2.0 if drawn < vehicle.slip / 2 else 0.0
        state[X] += share * east
        state[Y] += share * north
        if self.drifts:
            seconds = norm(east, north) * vehicle.pace + state[FRESH] * vehicle.dive_seconds
            self.drift(state, seconds, rng)
        state[MEAN_X], state[MEAN_Y] = chart.centres[cell, 0], chart.centres[cell, 1]
        state[TARGET], state[MOVES], state[FRESH] = target, state[MOVES] + 1, 0.0
        if not chart.is_passable(x, y, state[X], state[Y]):
            state[STATUS] = GROUNDED
        elif (
            vehicle.senses_goal
            and target >= route.last - _NEAR_THE_END
            and chart.cell_at(state[X], state[Y]) == route.cells[route.last]
        ):
            state[STATUS] = ARRIVED

    def surface(self, state: Floats, rng: Rng) -> None:
        chart, vehicle = self.chart, self.vehicle
        if self.drifts:
            self.drift(state, vehicle.surfacing_seconds, rng)
        state[SURFACINGS] += 1
        cell = chart.cell_at(state[X], state[Y])
        if chart.blocked[cell] or chart.lanes[cell]:
            state[STATUS] = GROUNDED if chart.blocked[cell] else IN_LANE
            return
        state[MEAN_X], state[MEAN_Y] = state[X], state[Y]
        if vehicle.gps_noise > 0.0:
            x, y = rng.normal(state[X], vehicle.gps_noise), rng.normal(state[Y], vehicle.gps_noise)
            if not chart.blocked[chart.cell_at(x, y)]:  # the belief's mean stays afloat
                state[MEAN_X], state[MEAN_Y], cell = x, y, chart.cell_at(x, y)
        target = self.route.rejoin(int(state[TARGET]), cell)
        if target == NOWHERE:
            state[STATUS] = LOST
            return
        state[TARGET], state[PLACE] = target, self.place_of(target, cell)
        state[MOVES], state[FRESH] = 0.0, 1.0
        if self.is_at_end(state):
            state[STATUS] = ARRIVED

    def drift(self, state: Floats, seconds: float, rng: Rng) -> None:
        vehicle = self.vehicle
        kept = math.exp(-seconds / vehicle.current_seconds)
        walk = vehicle.drift * math.sqrt(seconds)
        change = vehicle.current * math.sqrt(1.0 - kept * kept)
        for axis in range(2):
            state[X + axis] += rng.normal(state[CURRENT_X + axis] * seconds, walk)
            state[CURRENT_X + axis] = rng.normal(state[CURRENT_X + axis] * kept, change)
