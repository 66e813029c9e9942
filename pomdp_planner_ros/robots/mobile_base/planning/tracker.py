"""Turns a path into twists that the base can follow (ROP-RAS3, appendix A.2.3)."""

import math

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import norm
from ....jit.record import Record
from ....jit.vectors import copy_into
from .drive import SPEED, STATE_SIZE, STOP, TURN_RATE, YAW, Drive, X, Y, ramp
from .site import Site

_HEADING_WEIGHT = 0.5  # metres of distance that a radian of heading error is worth
_ARRIVED = 0.05  # m
_COMFORT = 0.1  # m of clearance round the base below which a twist is marked down
_GRAZE = 0.015  # m of clearance into which a twist may not go deeper
_FORBIDDEN = 10.0


class Tracker(Record):
    """Picks, one after another, the twist that best approaches a point ahead on the path."""

    def __init__(self, site: Site, drive: Drive) -> None:
        self.site, self.drive = site, drive
        self.state = np.zeros(STATE_SIZE)  # where the twists chosen so far lead
        self.trial = np.zeros(STATE_SIZE)
        self.errors = np.zeros(len(drive.twists))

    def track(
        self, path: Floats, lookahead: float, caution: float, backwards: bool, actions: Floats
    ) -> int:
        """Fill `actions` until the path ends, moving `state` along. Returns how many."""
        state, segment = self.state, 0
        for step in range(len(actions)):
            if step and norm(path[-1, 0] - state[X], path[-1, 1] - state[Y]) < _ARRIVED:
                return step
            segment, x, y = self.point_ahead(path, segment, lookahead)
            self.score_twists(x, y, backwards)
            twist = self.safest_good_twist(caution)
            actions[step, 0] = twist
            self.apply(state, twist)
        return len(actions)

    def apply(self, state: Floats, twist: int) -> None:
        drive = self.drive
        drive.advance(state, drive.twists[twist, 0], drive.twists[twist, 1], drive.seconds)

    def point_ahead(self, path: Floats, segment: int, distance: float) -> tuple[int, float, float]:
        """Where the path, from `segment` on, leaves the circle of `distance` round the base."""
        x, y = self.state[X], self.state[Y]
        while norm(path[segment + 1, 0] - x, path[segment + 1, 1] - y) <= distance:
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

    def score_twists(self, x: float, y: float, backwards: bool) -> None:
        """Distance to the point, plus heading error, after each twist."""
        state, drive = self.state, self.drive
        distance = norm(x - state[X], y - state[Y])
        bearing = math.atan2(y - state[Y], x - state[X]) - state[YAW]
        facing = bearing + math.pi if backwards else bearing
        facing -= math.tau * math.floor(facing / math.tau + 0.5)
        for turn in range(len(drive.turn_rates)):
            angle, _ = ramp(
                state[TURN_RATE], drive.turn_rates[turn], drive.turn_acceleration, drive.seconds
            )
            ahead = distance * math.cos(bearing - angle / 2)
            heading_error = _HEADING_WEIGHT * abs(facing - angle)
            for speed in range(len(drive.speeds)):
                moved, _ = ramp(
                    state[SPEED], drive.speeds[speed], drive.acceleration, drive.seconds
                )
                left = math.sqrt(max(distance**2 - 2 * moved * ahead + moved**2, 0.0))
                self.errors[speed * len(drive.turn_rates) + turn] = left + heading_error
        self.errors[STOP] = math.inf

    def safest_good_twist(self, caution: float) -> int:
        """The least error plus a charge for nearing walls. Twists are checked best first, and only
        while one could still win, so that in the open a single check decides."""
        before = self.clearance(self.state)
        best, least = STOP, math.inf
        while True:
            twist = self.errors.argmin()
            error = self.errors[twist]
            if error >= least:
                return best
            self.errors[twist] = math.inf
            copy_into(self.trial, self.state)
            self.apply(self.trial, int(twist))
            after = self.clearance(self.trial)
            error += caution * (_COMFORT - after)
            if after < min(_GRAZE, before):
                error += _FORBIDDEN
            if error < least:
                best, least = int(twist), error

    def clearance(self, state: Floats) -> float:
        return self.site.footprint.clearance(
            self.site.field, state[X], state[Y], state[YAW], _COMFORT
        )
