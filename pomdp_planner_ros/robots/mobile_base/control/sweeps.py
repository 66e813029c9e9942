"""Sweeps the footprint along a way to a stop, among a scan's returns in the base's frame."""

import math

from ....core.arrays import Floats
from ....geometry.footprint import Footprint
from ....jit.kernel import kernel
from ..perception.obstacles import RETURNS_IN_THE_WAY
from .braking import INBOARD

SWEEP_STEP = 0.02  # m that any point of the base moves between two checks
_STRAY, _MOST_STRAY = 0.1, 0.08  # from its way: m for each metre, and m


@kernel
def free_seconds(
    footprint: Footprint, returns: Floats, speed: float, turn: float, most: float, noise: float
) -> float:
    """For how long this twist may be held before the base meets a return, up to `most`."""
    checks = math.ceil(most * (abs(speed) + abs(turn) * footprint.turning_radius) / SWEEP_STEP)
    x = y = 0.0
    for check in range(checks):
        step = most / checks
        yaw = turn * step * (check + 0.5)
        x, y = x + speed * step * math.cos(yaw), y + speed * step * math.sin(yaw)
        if _meets(footprint, returns, x, y, yaw + turn * step / 2, noise):
            return step * check
    return most


@kernel
def stops_clear(
    footprint: Footprint, returns: Floats, twists: Floats, held: float, braking: float, noise: float
) -> bool:
    """From the first twist, with the second `held` for some seconds, and then with zero.

    Many drivers ramp each wheel by itself, at one rate. Such a base leaves its arc as it brakes.
    """
    half_track = INBOARD * footprint.half_width
    if abs(twists[0, 1]) * half_track < SWEEP_STEP:  # then there is no arc to leave
        return True
    left, right = twists[0, 0] - twists[0, 1] * half_track, twists[0, 0] + twists[0, 1] * half_track
    step = SWEEP_STEP / (max(abs(left), abs(right)) + abs(twists[0, 1]) * footprint.turning_radius)
    x = y = yaw = seconds = 0.0
    while seconds < held or left or right:
        speed, turn = (twists[1, 0], twists[1, 1]) if seconds < held else (0.0, 0.0)
        on_left, on_right, reach = left * step, right * step, braking * step
        left = min(max(speed - turn * half_track, left - reach), left + reach)
        right = min(max(speed + turn * half_track, right - reach), right + reach)
        seconds += step
        ahead, turned = (on_left + on_right) / 2, (on_right - on_left) / (2 * half_track)
        x, y = x + ahead * math.cos(yaw + turned / 2), y + ahead * math.sin(yaw + turned / 2)
        yaw += turned
        if _meets(footprint, returns, x, y, yaw, noise):
            return False
    return True


@kernel
def _meets(
    footprint: Footprint, returns: Floats, x: float, y: float, yaw: float, noise: float
) -> bool:
    """One return is enough, as a chair's leg gives no more, unless `noise` may have put it here."""
    stray = min(_STRAY * (math.hypot(x, y) + abs(yaw) * footprint.half_width), _MOST_STRAY)
    half_length, half_width = footprint.half_length + stray, footprint.half_width + stray
    cos, sin, met = math.cos(yaw), math.sin(yaw), 0
    for index in range(len(returns)):
        dx, dy = returns[index, 0] - x, returns[index, 1] - y
        ahead, beside = cos * dx + sin * dy - footprint.centre, abs(cos * dy - sin * dx)
        if abs(ahead) <= half_length and beside <= half_width:
            met += RETURNS_IN_THE_WAY if beside < half_width - noise else 1
    return met >= RETURNS_IN_THE_WAY
