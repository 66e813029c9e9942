"""The futures of those who move, drawn for one decision and tallied by place and time.

A simulation is charged for the share of all futures that it meets. So it costs the same among any
number of people, its return is not left to the luck of one draw, and it can foresee none of them.
"""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.distance_field import interpolate
from ....geometry.footprint import Footprint
from ....geometry.poses import norm
from ....jit.kernel import kernel, precompile
from ....jit.record import Record
from ..control.sweeps import REACTION
from ..perception.movers import (
    ERRATIC,
    PLACE_VARIANCE,
    RADIUS,
    SETTLED_VARIANCE,
    SHOWN,
    SPEED_VARIANCE,
    VX,
    VY,
)
from .drive import CLOCK, RECKONED, SPEED, YAW, Drive, X, Y

NOBODY_MOVES = np.zeros((0, SHOWN))
_FUTURES, _CELL, _MOMENT = 48, 0.1, 0.125  # for each person; m; s
_FURTHEST, _LONGEST = 5.0, 6.0  # m and s that are foreseen
_NEAR = 1.5  # m beyond the base's reach, within which a mean forecast counts
_TURNING, _STOPPING, _SETTING_OFF = 0.2, 0.08, 0.1  # shares of the futures
_TURN_RATE, _STROLL, _STANDING = 0.5, 1.0, 0.2  # rad/s, m/s and m/s
_WANDER, _TAIL = 0.1, 0.4  # m/s after a second; deviation of the logarithm of a spread
_TRUSTED_SPREAD = 0.6  # of the filter's, which is tuned to follow a sudden turn
_TRUSTED_WHIMS = 0.65  # of the error of recent forecasts, for each axis
_COMFORT = 0.25  # m within which a shave counts for something
_CONTACT, _FADE = 0.7, 2.5  # s in contact that make one touch, and s over which later ones fade
_SIDESTEP, _BRISK, _SLOWEST = 0.7, 1.25, 4.0  # m, s that a brisk base takes, and times as long
_RUSH = 0.5  # touches, for driving at someone at 1 m/s
# Far ahead some of a crowd's futures are everywhere. Charged for those, it would never enter one.
_AMBIENT = 0.005  # share that is free, for each person and second


class Crowd(Record):
    """`movers` are tracks as of `seconds`. All is in the frame of dead reckoning."""

    def __init__(
        self,
        movers: Floats,
        seconds: float,
        here: Floats,
        drive: Drive,
        footprint: Footprint,
        steps: int,
    ) -> None:
        movers = near_movers(movers, here, drive, steps)
        self.is_empty, self.since, self.braking = not len(movers), float(seconds), drive.braking
        # The base is three discs in a row, a little wider than it is, for its corners.
        self.width = footprint.half_width + (footprint.radius - footprint.inner_radius) / 3
        self.width = min(self.width, 1.25 * footprint.half_width)
        self.front = max(footprint.front - footprint.half_width, 0.0)
        self.rear = max(footprint.rear - footprint.half_width, 0.0)
        self.ambient, self.fade = _AMBIENT * len(movers), _FADE * _slowness(drive)
        horizon = _horizon(drive, steps)
        half = min(drive.top_speed * horizon, _FURTHEST) + footprint.turning_radius + _NEAR
        self.middle, self.half, self.top_speed = np.array(here[:2]), half, drive.top_speed
        side = 0 if self.is_empty else round(2 * half / _CELL)
        self.shares = np.zeros((round(horizon / _MOMENT) + 1, side, side), np.float32)
        rng = Rng()  # the same draws for each decision, or their luck would make it dither
        if self.is_empty:
            precompile(Crowd._tally, self, movers, rng)
        else:
            self._tally(movers, rng)
        self.shares.flags.writeable = False  # threads share it

    @kernel
    def _tally(self, movers: Floats, rng: Rng) -> None:
        future = np.empty((len(self.shares), 2))
        for mover in movers:
            blot = self.blot(mover[RADIUS] + self.width)
            reach, side = len(blot) // 2, self.shares.shape[1]
            for _ in range(_FUTURES):
                draw_future(mover, rng, future)
                for moment in range(len(future)):
                    x, y = future[moment, 0] - self.middle[0], future[moment, 1] - self.middle[1]
                    left = round((x + self.half) / _CELL) - reach
                    low = round((y + self.half) / _CELL) - reach
                    if norm(x, y) > self.top_speed * moment * _MOMENT + reach * _CELL + _NEAR:
                        continue
                    first, last = max(-left, 0), min(side - left, len(blot))
                    for row in range(max(-low, 0), min(side - low, len(blot)) * (first < last)):
                        cells = self.shares[moment, low + row, left + first : left + last]
                        weights = blot[row, first:last]
                        for column in range(len(cells)):
                            cells[column] += weights[column]

    def blot(self, contact: float) -> np.ndarray:
        """What one future adds round itself: all of its share in contact, and less for a shave."""
        reach = int((contact + _COMFORT) / _CELL)
        blot = np.empty((2 * reach + 1, 2 * reach + 1), np.float32)
        for row in range(len(blot)):
            for column in range(len(blot)):
                gap = _CELL * norm(row - reach, column - reach) - contact
                blot[row, column] = min(max(1 - gap / _COMFORT, 0.0), 1.5) ** 2 / _FUTURES
        return blot

    def share_at(self, moment: int, x: float, y: float) -> float:
        column = (x - self.middle[0] + self.half) / _CELL
        row = (y - self.middle[1] + self.half) / _CELL
        last = self.shares.shape[1] - 1
        is_inside = 0 <= row < last and 0 <= column < last
        return interpolate(self.shares[moment], column, row) if is_inside else 0.0

    def exposure(self, state: Floats, after: Floats) -> float:
        """In touches, of a step between two states. Later ones count less: there is time to act."""
        begun, seconds = max(state[CLOCK] - self.since, 0.0), after[CLOCK] - state[CLOCK]
        total, last = 0.0, min(int((begun + seconds) / _MOMENT), len(self.shares) - 1)
        for moment in range(int(begun / _MOMENT) + 1, last + 1):
            done = (moment * _MOMENT - begun) / seconds
            x = state[RECKONED + X] + done * (after[RECKONED + X] - state[RECKONED + X])
            y = state[RECKONED + Y] + done * (after[RECKONED + Y] - state[RECKONED + Y])
            yaw = state[RECKONED + YAW] + done * (after[RECKONED + YAW] - state[RECKONED + YAW])
            cos, sin, speed = math.cos(yaw), math.sin(yaw), after[SPEED]
            share = max(
                self.share_at(moment, x + self.front * cos, y + self.front * sin),
                self.share_at(moment, x - self.rear * cos, y - self.rear * sin),
            )
            share = max(share, self.share_at(moment, x, y))
            # Whoever is within its way to a stop would be driven at, and the guard would brake.
            ahead = speed * (REACTION + abs(speed) / (2 * self.braking)) * 0.75
            ahead += self.front if speed > 0 else -self.rear
            share += _RUSH * abs(speed) * self.share_at(moment, x + ahead * cos, y + ahead * sin)
            share = max(share - self.ambient * moment * _MOMENT, 0.0)
            total += share * math.exp(-moment * _MOMENT / self.fade)
        return total * _MOMENT / _CONTACT


def _slowness(drive: Drive) -> float:
    """A slow base has less time to spare. Unless it heeds late meetings, it only backs away."""
    sidestep = _SIDESTEP / drive.top_speed + math.pi / 4 / drive.top_turn_rate
    return min(max(sidestep / _BRISK, 1.0), _SLOWEST)


def _horizon(drive: Drive, steps: int) -> float:
    return min((steps + 0.5) * drive.seconds, _LONGEST)


def near_movers(movers: Floats, here: Floats, drive: Drive, steps: int) -> Floats:
    """Those whom the base could meet within so many twists."""
    if not len(movers):
        return movers
    times = np.linspace(0.0, _horizon(drive, steps), 9)
    ways = movers[:, None, :2] + movers[:, None, VX : VY + 1] * times[:, None] - here[:2]
    return movers[(drive.top_speed * times + _NEAR > np.hypot(*ways.T).T).any(axis=1)]


@kernel
def draw_future(mover: Floats, rng: Rng, places: Floats) -> None:
    """One goes on, turns or stops, or sets off. `places` has a row for each moment from now."""
    spread = math.sqrt(mover[PLACE_VARIANCE])
    x, y = rng.normal(mover[X], spread), rng.normal(mover[Y], spread)
    unsettled = _TRUSTED_SPREAD * math.sqrt(max(mover[SPEED_VARIANCE] - SETTLED_VARIANCE, 0.0))
    spread = norm(unsettled, _TRUSTED_WHIMS * mover[ERRATIC] * math.exp(rng.normal(0.0, _TAIL)))
    vx, vy = rng.normal(mover[VX], spread), rng.normal(mover[VY], spread)
    whim, change = rng.random(), rng.integers(len(places))
    turn = rng.normal(0.0, _TURN_RATE * _MOMENT) if whim < _TURNING else 0.0
    cos, sin, pace = math.cos(turn), math.sin(turn), norm(mover[VX], mover[VY])
    wander = _WANDER * math.sqrt(_MOMENT) * min(0.3 + pace, 1.0)
    for moment in range(len(places)):
        places[moment, 0], places[moment, 1] = x, y
        if moment == change and pace < _STANDING and whim < _SETTING_OFF:
            heading = rng.uniform(0.0, math.tau)
            vx, vy = _STROLL * math.cos(heading), _STROLL * math.sin(heading)
        elif moment >= change and whim > 1 - _STOPPING:
            vx, vy = 0.75 * vx, 0.75 * vy
        elif 2 * moment >= change:
            vx, vy = cos * vx - sin * vy, sin * vx + cos * vy
        vx, vy = rng.normal(vx, wander), rng.normal(vy, wander)
        x, y = x + vx * _MOMENT, y + vy * _MOMENT
