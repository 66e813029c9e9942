"""The differential-drive base: its twists and how it follows them."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....jit.kernel import kernel
from ....jit.record import Record
from ..settings import NavigationSettings

# The components of a state. The last labels one of several like places, and is 0 without a doubt.
X, Y, YAW, SPEED, TURN_RATE, HYPOTHESIS = range(6)
STATE_SIZE = 6

# Twists are all pairs of these shares of the limits: 45, as many as the paper's Stretch has.
_SPEEDS = (0.0, 1.0, 0.6, 0.3, -0.4)
_TURN_RATES = (0.0, 0.1, -0.1, 0.25, -0.25, 0.5, -0.5, 1.0, -1.0)
TWIST_NAMES = [f"speed {speed:.0%} turn {turn:+.0%}" for speed in _SPEEDS for turn in _TURN_RATES]
STOP = 0
TWIST_NAMES[STOP] = "stop"
_VEER = 2.0  # radians of heading error for each metre of distance error


class Drive(Record):
    def __init__(self, settings: NavigationSettings) -> None:
        self.speeds = settings.max_speed * np.array(_SPEEDS)
        self.turn_rates = settings.max_turn_rate * np.array(_TURN_RATES)
        self.twists = np.array([(speed, turn) for speed in self.speeds for turn in self.turn_rates])
        self.seconds = settings.twist_seconds
        self.acceleration, self.turn_acceleration = settings.acceleration
        self.noise = settings.motion_noise
        self.stride = settings.max_speed * self.seconds  # the most that one twist drives
        self.swing = settings.max_turn_rate * self.seconds  # and turns

    @kernel
    def advance(self, state: Floats, speed: float, turn_rate: float, seconds: float) -> None:
        """Hold a twist, in place and without noise."""
        distance, state[SPEED] = ramp(state[SPEED], speed, self.acceleration, seconds)
        angle, state[TURN_RATE] = ramp(state[TURN_RATE], turn_rate, self.turn_acceleration, seconds)
        state[X] += distance * math.cos(state[YAW] + angle / 2)
        state[Y] += distance * math.sin(state[YAW] + angle / 2)
        state[YAW] += angle

    @kernel
    def disturbed(self, speed: float, turn_rate: float, rng: Rng) -> tuple[float, float]:
        """The twist that the wheels really deliver when asked for this one."""
        turn_error = self.noise * (abs(turn_rate) + _VEER * abs(speed))
        return rng.normal(speed, self.noise * abs(speed)), rng.normal(turn_rate, turn_error)


@kernel
def ramp(rate: float, wanted: float, acceleration: float, seconds: float) -> tuple[float, float]:
    """The distance covered, and the rate reached, under a trapezoidal speed profile."""
    ramping = min(abs(wanted - rate) / acceleration, seconds)
    reached = rate + math.copysign(acceleration * ramping, wanted - rate)
    return reached * seconds - (reached - rate) * ramping / 2, reached
