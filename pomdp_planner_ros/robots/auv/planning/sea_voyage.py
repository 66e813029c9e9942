"""What a move and a surfacing do to a vehicle that drifts, and learns its drift from fixes."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.poses import norm
from ....jit.kernel import kernel
from . import drift
from .drift import SCALES, SIZE
from .forecast import UNLIKELY, Outset, Vehicle
from .itinerary import Itinerary
from .route import NOWHERE, Route
from .voyage import (
    ARRIVED,
    CURRENT_X,
    CURRENT_Y,
    FRESH,
    GROUNDED,
    IN_LANE,
    LOST,
    MEAN_X,
    MEAN_Y,
    MOVES,
    PLACE,
    STATE_SIZE,
    STATUS,
    SURFACINGS,
    TARGET,
    Voyage,
    X,
    Y,
)

# Hidden too: what is not allowed for of the compass's bias and of the error in speed, and which of
# `SCALES` holds.
BIAS, SPEED, SCALE = range(STATE_SIZE, STATE_SIZE + 3)
SEA_STATE_SIZE = STATE_SIZE + 3


class SeaVoyage(Voyage):
    """A place is a row of the itinerary. Within `reach` of the goal, a fix ends the voyage."""

    def __init__(
        self,
        route: Route,
        vehicle: Vehicle,
        outset: Outset,
        itinerary: Itinerary,
        goal: tuple[float, float],
        reach: float,
    ) -> None:
        super().__init__(route)
        self.vehicle, self.itinerary, self.reach = vehicle, itinerary, reach
        self.walks, self.wander = outset.doubt.walks, outset.doubt.wander
        self.scale_odds = outset.doubt.weights.cumsum()
        self.goal, self.outset = np.array(goal), np.zeros(SEA_STATE_SIZE)
        self.outset[[MEAN_X, MEAN_Y, TARGET]] = *outset.position, outset.target
        self.outset[[PLACE, FRESH]] = itinerary.outset, outset.is_fresh

    def start_at(self, place: int, rng: Rng, state: Floats) -> None:
        state[:] = self.outset
        state[SCALE] = rng.choose(self.scale_odds)
        east, north = self.draw_errors(state, rng)
        state[X], state[Y] = state[MEAN_X] + east, state[MEAN_Y] + north

    def draw_errors(self, state: Floats, rng: Rng) -> tuple[float, float]:
        """As they are just after the fix at its place. Returns those of the position."""
        root = self.itinerary.roots[int(state[PLACE]), int(state[SCALE])]
        east = north = state[CURRENT_X] = state[CURRENT_Y] = state[BIAS] = state[SPEED] = 0.0
        for column in range(SIZE):
            drawn = rng.normal(0.0, 1.0)
            east += root[drift.X, column] * drawn
            north += root[drift.Y, column] * drawn
            state[CURRENT_X] += root[drift.CURRENT_X, column] * drawn
            state[CURRENT_Y] += root[drift.CURRENT_Y, column] * drawn
            state[BIAS] += root[drift.BIAS, column] * drawn
            state[SPEED] += root[drift.SPEED, column] * drawn
        return east, north

    def mean_cell(self, state: Floats) -> int:
        return self.chart.open_cell_at(state[MEAN_X], state[MEAN_Y])

    def may_surface(self, state: Floats) -> bool:
        if state[FRESH] or self.chart.lanes[self.mean_cell(state)]:
            return False
        is_foreseen = state[PLACE] == self.itinerary.outset and not self.is_at_end(state)
        return not is_foreseen or self.itinerary.lane_chances[int(state[TARGET])] <= UNLIKELY

    def is_fix_due(self, state: Floats) -> bool:
        target = int(state[TARGET])
        is_due = target >= self.itinerary.next_fix[int(state[PLACE])]
        return (
            is_due and self.mean_cell(state) == self.route.cells[target] and self.may_surface(state)
        )

    @kernel
    def is_within_reach(self, state: Floats) -> bool:
        """Near its end too, since a route may pass its goal and go on."""
        moves_left = self.route.last - state[TARGET]
        distance = norm(state[MEAN_X] - self.goal[0], state[MEAN_Y] - self.goal[1])
        return distance <= self.reach and moves_left <= self.reach / self.chart.cell + 1

    def move(self, state: Floats, rng: Rng) -> None:
        chart, vehicle, x, y = self.chart, self.vehicle, state[X], state[Y]
        target, cell = self.route.follow(int(state[TARGET]), self.mean_cell(state))
        east, north = chart.centres[cell, 0] - state[MEAN_X], chart.centres[cell, 1] - state[MEAN_Y]
        state[X] += east - north * state[BIAS] + east * state[SPEED]
        state[Y] += north + east * state[BIAS] + north * state[SPEED]
        seconds = norm(east, north) * vehicle.pace + state[FRESH] * vehicle.dive_seconds
        self.drift(state, seconds, rng)
        state[MEAN_X], state[MEAN_Y] = chart.centres[cell, 0], chart.centres[cell, 1]
        state[TARGET], state[MOVES], state[FRESH] = target, state[MOVES] + 1, 0.0
        if chart.meets_shore(x, y, state[X], state[Y]):
            state[STATUS] = GROUNDED

    def surface(self, state: Floats, rng: Rng) -> None:
        """A Kalman filter's errors after a fix do not depend on the fix, so they are drawn anew."""
        chart, vehicle = self.chart, self.vehicle
        self.drift(state, vehicle.climb_seconds + vehicle.fix_seconds, rng)
        state[SURFACINGS] += 1
        is_aground = chart.shore.covers(state[X], state[Y])
        if is_aground or chart.traffic.covers(state[X], state[Y]):
            state[STATUS] = GROUNDED if is_aground else IN_LANE
            return
        state[PLACE] = state[TARGET]
        east, north = self.draw_errors(state, rng)
        state[MEAN_X], state[MEAN_Y] = state[X] - east, state[Y] - north
        target = self.route.rejoin(int(state[TARGET]), self.mean_cell(state))
        if target == NOWHERE:
            state[STATUS] = LOST
            return
        state[TARGET], state[MOVES], state[FRESH] = target, 0.0, 1.0
        if self.is_at_end(state) or self.is_within_reach(state):
            state[STATUS] = ARRIVED

    def drift(self, state: Floats, seconds: float, rng: Rng) -> None:
        scale = int(state[SCALE])
        walk = math.sqrt(seconds * self.walks[scale])
        change = SCALES[scale] * math.sqrt(seconds * self.wander)
        for axis in range(2):
            state[X + axis] += rng.normal(state[CURRENT_X + axis] * seconds, walk)
            state[CURRENT_X + axis] += rng.normal(0.0, change)
