"""Turns a path into twists that the base can follow (ROP-RAS3, appendix A.2.3)."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.footprint import Footprint
from ....geometry.poses import norm, wrapped
from ....jit.record import Record
from ....jit.vectors import copy_into
from .drive import SPEED, STATE_SIZE, TURN_RATE, WAIT, YAW, Drive, X, Y, ramp
from .route import Route

_SPEED_WEIGHT, _HEADING_WEIGHT = 0.5, 0.5  # metres of error for a metre, and for a radian
_ARRIVED, _ALIGNED = 0.05, 0.06  # m, rad
_SWING_ROOM = 0.2  # m; it would circle a point that is nearer
_COMFORT = 0.1  # m of clearance round the base below which a twist is marked down
_GRAZE = 0.015  # m of clearance into which a twist may not go deeper
_FORBIDDEN = 10.0
_ROLLING = 0.1  # share of the top speed from which it swings round, and does not stop to turn
# How one macro-action drives: m and s to look ahead, shares of the limits, and rad.
_LOOKAHEAD, _FORESIGHT, _HASTE, _AGILITY, _PIVOT, _CAUTION = range(6)


class Tracker(Record):
    """Pure pursuit, slowed for bends, and rounded to a twist that keeps clear."""

    def __init__(self, footprint: Footprint, drive: Drive, route: Route) -> None:
        self.footprint, self.drive, self.route = footprint, drive, route
        self.state = np.zeros(STATE_SIZE)  # where the twists chosen so far lead
        self.trial = np.zeros(STATE_SIZE)
        self.errors, self.style = np.zeros(len(drive.twists)), np.zeros(6)

    def begin(self, state: Floats, hurries: bool, rng: Rng) -> None:
        copy_into(self.state, state)
        style = self.style
        style[_LOOKAHEAD], style[_FORESIGHT] = (
            rng.uniform(0.2, 0.5),
            rng.uniform(0.6, 2.2) * self.drive.seconds,
        )
        style[_HASTE], style[_AGILITY] = min(rng.uniform(0.45, 1.6), 1.0), rng.uniform(0.6, 1.1)
        if hurries:  # slower draws would only blur the values
            style[_HASTE] = 1.0
        style[_PIVOT], style[_CAUTION] = rng.uniform(0.6, 1.4), rng.uniform(0.3, 2.0)

    def track(self, path: Floats, end_speed: float, backwards: bool, actions: Floats) -> int:
        """Fill `actions` until the path ends, moving `state` along. Returns how many."""
        state, drive, segment = self.state, self.drive, 0
        for step in range(len(actions)):
            left = norm(path[-1, 0] - state[X], path[-1, 1] - state[Y])
            if step and left < max(_ARRIVED, abs(state[SPEED]) * drive.seconds / 2):
                return step
            lookahead = self.style[_LOOKAHEAD] + self.style[_FORESIGHT] * abs(state[SPEED])
            segment, x, y = self.point_ahead(path, segment, lookahead)
            fastest = self.style[_HASTE] * drive.top_speed
            fastest = min(fastest, math.sqrt(end_speed**2 + drive.braking * left))
            fastest = min(fastest, end_speed + left / drive.seconds)
            _, far_x, far_y = self.point_ahead(path, segment, 2 * lookahead)
            self.pursue(x, y, min(fastest, self.speed_for(far_x, far_y, backwards)), backwards)
            actions[step, 0] = self.take_best()
        return len(actions)

    def face(self, yaw: float, tolerance: float, actions: Floats) -> int:
        """Turn on the spot. Returns how many twists that takes, which may be none."""
        for step in range(len(actions)):
            error = wrapped(yaw - self.state[YAW])
            if abs(error) < min(_ALIGNED + self.drive.swing / 20, tolerance / 2):
                return step
            self.score_pivot(error)
            actions[step, 0] = self.take_best()
        return len(actions)

    def apply(self, state: Floats, twist: int) -> float:
        """Returns the share of it that the guard would let through."""
        drive, field = self.drive, self.route.field_at(state[X], state[Y])
        share = drive.guarded(field, self.footprint, state, state, twist)
        speed, turn_rate = share * drive.twists[twist, 0], share * drive.twists[twist, 1]
        drive.advance(state, speed, turn_rate, drive.seconds / share)
        return share

    def point_ahead(self, path: Floats, segment: int, distance: float) -> tuple[int, float, float]:
        """Where the path, from `segment` on, leaves the circle of `distance` round the base."""
        x, y = self.state[X], self.state[Y]
        gap = norm(path[segment, 0] - x, path[segment, 1] - y)
        while True:
            before, gap = gap, norm(path[segment + 1, 0] - x, path[segment + 1, 1] - y)
            if gap > max(distance, before):
                break
            if segment + 2 == len(path):
                return segment, path[-1, 0], path[-1, 1]
            segment += 1
        start_x, start_y = path[segment, 0], path[segment, 1]
        dx, dy = path[segment + 1, 0] - start_x, path[segment + 1, 1] - start_y
        length = max(norm(dx, dy), 1e-9)
        along = ((x - start_x) * dx + (y - start_y) * dy) / length
        beside = ((x - start_x) * dy - (y - start_y) * dx) / length
        share = (along + math.sqrt(max(distance**2 - beside**2, 0.0))) / length
        share = min(max(share, 0.0), 1.0)
        return segment, start_x + share * dx, start_y + share * dy

    def bearing_of(self, x: float, y: float, backwards: bool) -> tuple[float, float]:
        """The turn that faces a point, and the curvature of the arc to it."""
        dx, dy = x - self.state[X], y - self.state[Y]
        bearing = wrapped(math.atan2(dy, dx) - self.state[YAW] + math.pi * backwards)
        # A base that is turning goes on doing so for a while, and would weave.
        turning = self.state[TURN_RATE]
        ahead = bearing - turning * abs(turning) / (2 * self.drive.turn_acceleration)
        sine = math.sin(ahead) if abs(ahead) < math.pi / 2 else math.copysign(1.0, ahead)
        return bearing, 2 * sine / max(norm(dx, dy), _ARRIVED)

    def speed_for(self, x: float, y: float, backwards: bool) -> float:
        _, curvature = self.bearing_of(x, y, backwards)
        return self.style[_AGILITY] * self.drive.top_turn_rate / max(abs(curvature), 1e-6)

    def pursue(self, x: float, y: float, fastest: float, backwards: bool) -> None:
        state, drive, turns = self.state, self.drive, len(self.drive.turn_rates)
        bearing, curvature = self.bearing_of(x, y, backwards)
        is_rolling = (
            state[SPEED] > _ROLLING * drive.top_speed
            and norm(x - state[X], y - state[Y]) > _SWING_ROOM
        )
        if abs(bearing) > self.style[_PIVOT] and not is_rolling:
            self.score_pivot(bearing)
            return
        wanted = min(fastest, self.speed_for(x, y, backwards)) * (-1 if backwards else 1)
        for row in range(len(drive.speeds)):
            speed = drive.speeds[row]
            moved, reached = ramp(state[SPEED], speed, drive.acceleration, drive.seconds)
            pace = max(abs(moved) / drive.seconds + abs(reached), abs(wanted)) / 2
            # Held for a whole twist, a faster turn would carry the heading past the point.
            turn_rate = math.copysign(
                min(abs(curvature) * pace, abs(bearing) / drive.seconds), curvature
            )
            # A base that crawls must still leave the spot.
            slowness = _SPEED_WEIGHT * abs(speed - wanted) + (speed == 0) * drive.top_speed / 4
            for turn in range(turns):
                heading = _HEADING_WEIGHT * abs(drive.turn_rates[turn] - turn_rate)
                self.errors[row * turns + turn] = (slowness + heading) * drive.seconds

    def score_pivot(self, bearing: float) -> None:
        drive, turning = self.drive, self.state[TURN_RATE]
        left = abs(bearing) - turning * math.copysign(drive.seconds / 2, bearing)
        stoppable = self.style[_AGILITY] * math.sqrt(drive.turn_acceleration * max(left, 0.0))
        wanted = math.copysign(min(stoppable, abs(bearing) / drive.seconds), bearing)
        for twist in range(len(drive.twists)):
            speed, turn_rate = drive.twists[twist, 0], drive.twists[twist, 1]
            error = _SPEED_WEIGHT * abs(speed) + _HEADING_WEIGHT * abs(turn_rate - wanted)
            self.errors[twist] = error * drive.seconds

    def take_best(self) -> int:
        """The least error plus a charge for nearing walls and for leaning on the guard. Twists are
        checked best first, and only while one could still win, so in the open one check decides."""
        drive, before = self.drive, self.clearance(self.state)
        for twist in range(len(drive.twists)):
            is_still = drive.twists[twist, 0] == 0 and drive.twists[twist, 1] == 0
            if is_still or drive.is_refused(self.state, twist):
                self.errors[twist] = math.inf
        best, least = WAIT, math.inf
        while True:
            twist = int(self.errors.argmin())
            error = self.errors[twist]
            if error >= least:
                self.apply(self.state, best)
                return best
            self.errors[twist] = math.inf
            copy_into(self.trial, self.state)
            error += (
                (1 - self.apply(self.trial, twist)) * abs(drive.twists[twist, 0]) * drive.seconds
            )
            after = self.clearance(self.trial)
            error += self.style[_CAUTION] * (_COMFORT - after)
            if after < min(_GRAZE, before):
                error += _FORBIDDEN
            if error < least:
                best, least = twist, error

    def clearance(self, state: Floats) -> float:
        field = self.route.field_at(state[X], state[Y])
        return self.footprint.clearance(field, state[X], state[Y], state[YAW], _COMFORT)
