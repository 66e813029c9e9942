"""Sweeps the footprint along a way to a stop, among a scan's returns in the base's frame."""

import math

import numpy as np

from ....core.arrays import Floats
from ....geometry.footprint import Footprint
from ....geometry.poses import transformed
from ....jit.kernel import kernel

INBOARD = 0.75  # wheels sit within the footprint, so a turn asks less of them than it seems
SWEEP_STEP = 0.02  # m that any point of the base moves between two checks
STRAY, MOST_STRAY = 0.1, 0.08  # from its way: m for each metre, and m
REACTION = 0.35  # s: the wait for the next scan, its way here, and the base's own latency
TOLD_FROM, TOLD_UNTIL = 0.1, 0.25  # s from now between which a twist may be in force
SWIFT = 0.55  # m/s from which a base needs room to swerve
ROOM = 0.04  # m that are left in the end
_SWING_ROOM, _SWING_SLACK, _SWING_STEP = 0.04, 0.005, 0.04  # m, m and rad
_RETURNS_IN_THE_WAY = 3  # fewer may be noise from a wall beside the base


@kernel
def braking_share(free: float, reaction: float, braking: float) -> float:
    """At share k, the base covers k * reaction + k² * braking / 2 seconds' worth of the arc."""
    return (math.sqrt(reaction**2 + 2 * braking * free) - reaction) / braking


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
        left = towards(left, speed - turn * half_track, reach)
        right = towards(right, speed + turn * half_track, reach)
        seconds += step
        ahead, turned = (on_left + on_right) / 2, (on_right - on_left) / (2 * half_track)
        x, y = x + ahead * math.cos(yaw + turned / 2), y + ahead * math.sin(yaw + turned / 2)
        yaw += turned
        if _meets(footprint, returns, x, y, yaw, noise):
            return False
    return True


@kernel
def swerves_clear(footprint: Footprint, returns: Floats, rates: Floats, noise: float) -> bool:
    """A base does not get onto a new arc at once, and a fast one may not make it in time.

    `rates` has speed and turn rate as measured, as last told and as told now, and then how fast
    each of the two changes, and how fast it is sure to fall.
    """
    speed, turn = rates[0, 0], rates[0, 1]
    fastest = np.abs(rates[:3, 0]).max() + np.abs(rates[:3, 1]).max() * footprint.turning_radius
    step, x, y, yaw, seconds = min(2 * SWEEP_STEP / (fastest + 1e-9), 0.05), 0.0, 0.0, 0.0, 0.0
    while seconds < TOLD_UNTIL or speed or turn:
        told, is_on = rates[1 if seconds < TOLD_FROM else 2], seconds < TOLD_UNTIL
        changes = rates[3 if is_on else 4]
        speed = towards(speed, told[0] * is_on, changes[0] * step)
        turn = towards(turn, told[1] * is_on, changes[1] * step)
        seconds, yaw = seconds + step, yaw + turn * step
        x, y = x + speed * step * math.cos(yaw), y + speed * step * math.sin(yaw)
        if _meets(footprint, returns, x, y, yaw, noise):
            return False
    return True


@kernel
def towards(value: float, wanted: float, most: float) -> float:
    return min(max(wanted, value - most), value + most)


@kernel
def _meets(
    footprint: Footprint, returns: Floats, x: float, y: float, yaw: float, noise: float
) -> bool:
    """One return is enough, as a chair's leg gives no more, unless `noise` may have put it here."""
    stray = min(STRAY * (math.hypot(x, y) + abs(yaw) * footprint.half_width), MOST_STRAY)
    cos, sin, met, reach = math.cos(yaw), math.sin(yaw), 0, footprint.turning_radius + 2 * stray
    for index in range(len(returns)):
        dx, dy = returns[index, 0] - x, returns[index, 1] - y
        if dx * dx + dy * dy <= reach * reach:
            ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
            if footprint.beyond(ahead, left) <= stray:
                is_sure = abs(left) < footprint.half_width + stray - noise
                met += _RETURNS_IN_THE_WAY if is_sure else 1
    return met >= _RETURNS_IN_THE_WAY


def free_turn(footprint: Footprint, seen: Floats, sign: int) -> float:
    """The guard forgives a graze as noise, so room for the corners is left here."""
    near = seen[np.hypot(*seen.T) < footprint.turning_radius + _SWING_ROOM]

    def gap(turn: float) -> float:
        points = transformed((0.0, 0.0, -turn), near)
        return min((footprint.beyond(*point) for point in points.tolist()), default=math.inf)

    least = min(_SWING_ROOM, gap(0.0) - _SWING_SLACK)
    for turn in np.arange(0.0, math.tau, _SWING_STEP).tolist():
        if gap(sign * (turn + _SWING_STEP)) < least:
            return sign * turn
    return sign * math.tau
