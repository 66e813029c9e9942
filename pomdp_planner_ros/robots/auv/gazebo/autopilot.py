"""Turns twists into thrusts, and reckons the way through the water from those thrusts.

The vehicle has no DVL, so nothing here can see a current.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ....core.settings import Settings, setting


@dataclass(frozen=True)
class AutopilotSettings(Settings):
    timeout: float = setting(2.0, "Silence of cmd_vel after which it hovers", "s", above=0)


class Drag(NamedTuple):
    linear: float
    quadratic: float

    def at(self, speed: float) -> float:
        return (self.linear + self.quadratic * abs(speed)) * speed


class Thrusts(NamedTuple):
    """In newtons, forwards and upwards."""

    port: float = 0.0
    starboard: float = 0.0
    vertical: float = 0.0


# The vehicle of strait.sdf. Its drag ahead is taken 4% too low, so it reckons its way 2% too long.
SURGE, HEAVE, YAW = Drag(9.6, 24.0), Drag(80.0, 150.0), Drag(40.0, 20.0)
MASS = 101.5  # kg, with the water that it takes along
LIFT = 7.35  # N by which it is lighter than water
ARM = 0.25  # m from the keel to each stern thruster
MAX_THRUST = 120.0  # N
_SPEED_RESPONSE, _DEPTH_RESPONSE = 1.5, 4.0  # s
_TURN_GAIN = 20.0  # N m s, which is below the yaw's own damping, so that no delay unsettles it
_STEP = 0.1  # s, the longest over which the speed is integrated
_SEA_LEVEL, _AIR_GRADIENT = 101_325.0, 12.013  # Pa, and Pa/m, of the standard atmosphere


def depth_of(air_pressure: float) -> float:
    return (air_pressure - _SEA_LEVEL) / _AIR_GRADIENT


class Autopilot:
    def __init__(self, settings: AutopilotSettings) -> None:
        self.x = self.y = self.speed = 0.0  # through the water, from where it was switched on
        self._timeout = settings.timeout
        self._twist, self._twist_age = (0.0, 0.0, 0.0), 0.0
        self._thrusts = Thrusts()
        self._seconds: float | None = None
        self._held_depth: float | None = None

    def command(self, speed: float, climb: float, turn_rate: float) -> None:
        """A twist with NaN or infinity stops it."""
        twist = speed, climb, turn_rate
        self._twist = twist if all(map(math.isfinite, twist)) else (0.0, 0.0, 0.0)
        self._twist_age = 0.0

    def step(self, seconds: float, yaw: float, turn_rate: float, depth: float) -> Thrusts:
        """For each reading of the IMU. The thrusts act until the next."""
        passed = 0.0 if self._seconds is None else max(seconds - self._seconds, 0.0)
        self._seconds = seconds
        self._reckon(passed, yaw)
        if self._twist_age > self._timeout:
            self._twist = (0.0, 0.0, 0.0)
        self._twist_age += passed
        speed, climb, wanted_turn = self._twist
        torque = YAW.at(wanted_turn) + _TURN_GAIN * (wanted_turn - turn_rate)
        aside = _limited(torque / (2 * ARM), MAX_THRUST)
        push = SURGE.at(speed) + MASS * (speed - self.speed) / _SPEED_RESPONSE
        ahead = _limited(push / 2, MAX_THRUST - abs(aside))  # steering comes first
        self._thrusts = Thrusts(ahead - aside, ahead + aside, self._vertical(climb, depth))
        return self._thrusts

    def _vertical(self, climb: float, depth: float) -> float:
        """Without a climb it holds its depth, since it may be under a lane."""
        if climb or self._held_depth is None:
            self._held_depth = depth
        climb += (depth - self._held_depth) / _DEPTH_RESPONSE
        return _limited(HEAVE.at(climb) - LIFT, MAX_THRUST)

    def _reckon(self, seconds: float, yaw: float) -> None:
        push, steps = self._thrusts.port + self._thrusts.starboard, math.ceil(seconds / _STEP)
        for _ in range(steps):
            self.speed += (push - SURGE.at(self.speed)) / MASS * seconds / steps
            self.x += self.speed * math.cos(yaw) * seconds / steps
            self.y += self.speed * math.sin(yaw) * seconds / steps


def _limited(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
