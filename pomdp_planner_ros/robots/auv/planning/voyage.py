"""An AUV's state on a route, and what a move and a surfacing do to it on the paper's grid."""

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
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

_PLACE_REACH = 4  # moves from the route within which each cell is a place of its own
_UNSURVEYED = 1e6  # as MOVES after a fix further off, since no table describes such a dive
_NEAR_THE_END = 3  # targets from the last; before that, a route may pass its goal and go on


class Voyage(Record):
    """Its methods change a state in place. Subclasses add `start_at`, `move` and `surface`."""

    def __init__(self, route: Route) -> None:
        self.route, self.chart = route, route.chart

    def mean_cell(self, state: Floats) -> int:
        return self.chart.cell_at(state[MEAN_X], state[MEAN_Y])

    def is_at_end(self, state: Floats) -> bool:
        route = self.route
        return state[TARGET] == route.last and self.mean_cell(state) == route.cells[route.last]

    def may_move(self, state: Floats) -> bool:
        return state[FRESH] != 0.0 or not self.is_at_end(state)

    def may_surface(self, state: Floats) -> bool:
        return not state[FRESH] and not self.chart.lanes[self.mean_cell(state)]


class GridVoyage(Voyage):
    """Nothing drifts, and a fix names the cell. Places are where one may find the vehicle."""

    def __init__(self, route: Route, slip: float) -> None:
        super().__init__(route)
        self.slip = slip
        indices = np.arange(len(route.cells))[:, None]
        own = (route.nearest == indices) & (route.moves_back <= _PLACE_REACH)
        numbers = own.cumsum().reshape(own.shape) - 1
        # Further off, the route's own cell stands in: a vehicle gets there only in open water.
        self.places = np.where(own, numbers, numbers[:, CENTRE, None])  # [target, spot]
        self.place_targets, spots = np.nonzero(own)
        up, across = np.subtract(np.divmod(spots, SIDE), SIDE // 2)
        self.place_cells = route.cells[self.place_targets] + up * self.chart.width + across

    @kernel
    def place_of(self, target: int, cell: int) -> int:
        return self.places[target, self.route.spot(target, cell)]

    def start_at(self, place: int, rng: Rng, state: Floats) -> None:
        """The state just after a fix there."""
        centre = self.chart.centres[self.place_cells[place]]
        state[:] = 0.0
        for _ in range(4):  # unused, but the seeded episodes in stored results made these draws
            rng.normal(0.0, 1.0)
        for axis in range(2):
            state[X + axis] = state[MEAN_X + axis] = centre[axis]
        state[TARGET], state[PLACE], state[FRESH] = self.place_targets[place], place, 1.0

    def move(self, state: Floats, rng: Rng) -> None:
        drawn = rng.random()
        self.move_by(state, 1.0 if drawn >= self.slip else 2.0 if drawn < self.slip / 2 else 0.0)

    def move_by(self, state: Floats, share: float) -> None:
        """The vehicle covers this share of the move that it is told to make."""
        chart, route = self.chart, self.route
        target, cell = route.follow(int(state[TARGET]), self.mean_cell(state))
        east, north = chart.centres[cell, 0] - state[MEAN_X], chart.centres[cell, 1] - state[MEAN_Y]
        x, y = state[X], state[Y]
        state[X] += share * east
        state[Y] += share * north
        state[MEAN_X], state[MEAN_Y] = chart.centres[cell, 0], chart.centres[cell, 1]
        state[TARGET], state[MOVES], state[FRESH] = target, state[MOVES] + 1, 0.0
        if not chart.is_passable(x, y, state[X], state[Y]):
            state[STATUS] = GROUNDED
        elif (
            target >= route.last - _NEAR_THE_END
            and chart.cell_at(state[X], state[Y]) == route.cells[route.last]
        ):
            state[STATUS] = ARRIVED

    def surface(self, state: Floats, rng: Rng) -> None:
        chart = self.chart
        state[SURFACINGS] += 1
        cell = chart.cell_at(state[X], state[Y])
        if chart.blocked[cell] or chart.lanes[cell]:
            state[STATUS] = GROUNDED if chart.blocked[cell] else IN_LANE
            return
        state[MEAN_X], state[MEAN_Y] = state[X], state[Y]
        target = self.route.rejoin(int(state[TARGET]), cell)
        if target == NOWHERE:
            state[STATUS] = LOST
            return
        state[TARGET], state[PLACE] = target, self.place_of(target, cell)
        is_near = self.route.distance(target, cell) <= _PLACE_REACH
        state[MOVES], state[FRESH] = 0.0 if is_near else _UNSURVEYED, 1.0
        if self.is_at_end(state):
            state[STATUS] = ARRIVED
