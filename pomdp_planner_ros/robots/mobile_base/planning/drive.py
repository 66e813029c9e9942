"""The differential-drive base: its twists and how it follows them."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.distance_field import DistanceField
from ....geometry.footprint import Footprint
from ....geometry.poses import norm, wrapped
from ....jit.kernel import kernel
from ....jit.record import Record
from ..control.sweeps import (
    MOST_STRAY,
    REACTION,
    ROOM,
    STRAY,
    SWIFT,
    TOLD_UNTIL,
    braking_share,
    towards,
)
from ..settings import NavigationSettings

# The components of a state. HYPOTHESIS labels one of several like places, and is 0 without a doubt.
# From RECKONED on it holds the pose by dead reckoning, which places it among what the LiDAR saw.
X, Y, YAW, SPEED, TURN_RATE, HYPOTHESIS, RECKONED = range(7)
CLOCK = RECKONED + 3  # s by the odometry's stamps, which places it among those who move
STATE_SIZE = CLOCK + 1

# Twists are all pairs of these shares of the limits, and waiting. The first 45 are the paper's.
_SPEEDS = (0.0, 1.0, 0.6, 0.3, -0.4, 0.15)
_TURN_RATES = (0.0, 0.1, -0.1, 0.25, -0.25, 0.5, -0.5, 1.0, -1.0)
TWIST_NAMES = [f"speed {speed:.0%} turn {turn:+.0%}" for speed in _SPEEDS for turn in _TURN_RATES]
STOP, WAIT = 0, len(TWIST_NAMES)
TWIST_NAMES[STOP] = "stop"
TWIST_NAMES.append("wait")
_VEER = 2.0  # radians of heading error for each metre of distance error
_LONGEST_STRIDE, _LONGEST_SWERVE = 0.4, 20  # m, and steps
_LEAST_SHARE, _PROBE_STEP = 0.15, 0.04  # of a twist, and m


class Drive(Record):
    def __init__(self, settings: NavigationSettings, braking: float | None = None) -> None:
        """`braking` is the deceleration that the guard relies on."""
        self.speeds = np.maximum(settings.max_speed * np.array(_SPEEDS), -settings.reverse_speed)
        self.turn_rates = settings.max_turn_rate * np.array(_TURN_RATES)
        pairs = [(speed, turn) for speed in self.speeds for turn in self.turn_rates]
        self.twists = np.array([*pairs, (0.0, 0.0)])
        self.top_speed, self.top_turn_rate = settings.max_speed, settings.max_turn_rate
        self.may_reverse = settings.reverse_speed > 0
        self.seconds = min(settings.twist_seconds, round(_LONGEST_STRIDE / self.top_speed, 1))
        self.acceleration, self.turn_acceleration = settings.acceleration
        self.braking = braking or self.acceleration
        self.noise = settings.motion_noise
        self.stride = self.top_speed * self.seconds  # the most that one twist drives
        self.swing = self.top_turn_rate * self.seconds  # and turns
        self.refused, self.refused_at = np.zeros(len(self.twists), bool), np.zeros(3)

    def is_refused(self, state: Floats, twist: int) -> bool:
        """By the real guard, where the base now stands. The model of it is only a sketch."""
        if not self.refused[twist]:
            return False
        pose, at = state[RECKONED:], self.refused_at
        moved = norm(pose[X] - at[X], pose[Y] - at[Y]) + abs(wrapped(pose[YAW] - at[YAW])) / 2
        return moved < _PROBE_STEP / 2

    @kernel
    def advance(self, state: Floats, speed: float, turn_rate: float, seconds: float) -> None:
        """Hold a twist, in place and without noise."""
        distance, state[SPEED] = ramp(state[SPEED], speed, self.acceleration, seconds)
        angle, state[TURN_RATE] = ramp(state[TURN_RATE], turn_rate, self.turn_acceleration, seconds)
        for first in (0, RECKONED):
            state[first + X] += distance * math.cos(state[first + YAW] + angle / 2)
            state[first + Y] += distance * math.sin(state[first + YAW] + angle / 2)
            state[first + YAW] += angle
        state[CLOCK] += seconds

    def turned(self, turn_rate: float, wanted: float) -> tuple[float, float]:
        """The angle of one twist, and the turn rate at its end."""
        return ramp(turn_rate, wanted, self.turn_acceleration, self.seconds)

    @kernel
    def disturbed(self, speed: float, turn_rate: float, rng: Rng) -> tuple[float, float]:
        """The twist that the wheels really deliver when asked for this one."""
        turn_error = self.noise * (abs(turn_rate) + _VEER * abs(speed))
        return rng.normal(speed, self.noise * abs(speed)), rng.normal(turn_rate, turn_error)

    def guarded(
        self, field: DistanceField, footprint: Footprint, state: Floats, pose: Floats, twist: int
    ) -> float:
        """About the share of a twist that the guard lets through, with a disc for the base."""
        speed, turn_rate = self.twists[twist, 0], self.twists[twist, 1]
        share = self.share_on_arc(field, footprint, pose, speed, turn_rate) if speed else 1.0
        if state[SPEED] > SWIFT and not self.swerves(field, footprint, state, pose, share, twist):
            return max(share / 2, _LEAST_SHARE)
        return share

    def share_on_arc(
        self,
        field: DistanceField,
        footprint: Footprint,
        pose: Floats,
        speed: float,
        turn_rate: float,
    ) -> float:
        pace, width, way = abs(speed), footprint.half_width, math.copysign(1.0, speed)
        needed = pace * (REACTION + pace / (2 * self.braking)) + ROOM
        nose = way * ((footprint.front if speed > 0 else footprint.rear) - width)
        free = max(field.clearance(pose[X], pose[Y]) - width - MOST_STRAY - abs(nose), _PROBE_STEP)
        while free < needed:
            turn = turn_rate * free / pace
            chord = way * free * (1 - turn * turn / 24)
            x = pose[X] + chord * math.cos(pose[YAW] + turn / 2) + nose * math.cos(pose[YAW] + turn)
            y = pose[Y] + chord * math.sin(pose[YAW] + turn / 2) + nose * math.sin(pose[YAW] + turn)
            gap = field.clearance(x, y) - width - min(STRAY * free, MOST_STRAY)
            if gap < 0 and field.holds(x, y, 0.0):
                seconds = max(free - ROOM, 0.0) / pace
                return max(braking_share(seconds, REACTION, pace / self.braking), _LEAST_SHARE)
            free += max(gap, _PROBE_STEP)
        return 1.0

    def swerves(
        self,
        field: DistanceField,
        footprint: Footprint,
        state: Floats,
        pose: Floats,
        share: float,
        twist: int,
    ) -> bool:
        """Whether the base could take the twist up and still stop clear."""
        x, y, yaw, speed, turn = pose[X], pose[Y], pose[YAW], state[SPEED], state[TURN_RATE]
        step, reach = TOLD_UNTIL / 3, max(footprint.half_width, footprint.front) + MOST_STRAY
        for count in range(_LONGEST_SWERVE):
            told, change = (share, self.acceleration) if count < 3 else (0.0, self.braking)
            speed = towards(speed, told * self.twists[twist, 0], change * step)
            turn = towards(turn, told * self.twists[twist, 1], self.turn_acceleration * step)
            yaw += turn * step
            x, y = x + speed * step * math.cos(yaw), y + speed * step * math.sin(yaw)
            if field.clearance(x, y) < reach and field.holds(x, y, 0.0):
                return False
            if speed <= 0:
                break
        return True


@kernel
def ramp(rate: float, wanted: float, acceleration: float, seconds: float) -> tuple[float, float]:
    """The distance covered, and the rate reached, under a trapezoidal speed profile."""
    ramping = min(abs(wanted - rate) / acceleration, seconds)
    reached = rate + math.copysign(acceleration * ramping, wanted - rate)
    return reached * seconds - (reached - rate) * ramping / 2, reached
