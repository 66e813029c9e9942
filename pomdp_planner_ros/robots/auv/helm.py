"""Carries out a move or a surfacing as short twists, each chosen from the latest estimate."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...geometry.poses import wrap_angle
from ...tasks.records import Twist
from .reckoner import Estimate, Reckoner
from .settings import AuvSettings

_ARRIVAL = 0.05  # of a cell
_RESPONSE = 1.5  # s in which an error would be gone, if the twist were held
_WIDEST_TURN = 0.5  # rad off course, beyond which it turns on the spot
_PATIENCE = 3.0  # times the expected duration, and half a minute more


class Helm:
    def __init__(self, settings: AuvSettings, reckoner: Reckoner, cell: float) -> None:
        self._settings, self._reckoner, self._cell = settings, reckoner, cell
        self._twist_seconds = float(np.clip(_ARRIVAL * cell / settings.speed, 0.1, 0.6))
        self.dive_seconds = settings.depth / settings.climb_rate + _RESPONSE
        # Seconds a metre, with the slowing down and some turning.
        self.pace = 1 / settings.speed + (2 * _RESPONSE + 0.5 / settings.turn_rate) / cell

    def cruise(self, point: Floats) -> Iterator[Twist]:
        settings = self._settings
        for now in self._for_about(self.dive_seconds, "dive"):
            if now.depth >= 0.8 * settings.depth:
                break
            yield self._twist(now, 0.0, self._error(now, point), settings.depth)
        expected = 2 * self._cell * self.pace + math.pi / settings.turn_rate
        for now in self._for_about(expected, "reach the next cell"):
            distance, error = math.dist(now.mean[:2], point), self._error(now, point)
            if distance <= _ARRIVAL * self._cell:
                return
            speed = min(settings.speed, distance / _RESPONSE + 2 * math.hypot(*now.mean[2:]))
            on_course = max(1 - (error / _WIDEST_TURN) ** 2, 0.0)
            yield self._twist(now, speed * on_course, error, settings.depth)

    def surface(self) -> Iterator[Twist]:
        """Without a fix it gives up at the surface, since its plan counts on one."""
        settings = self._settings
        for now in self._for_about(self.dive_seconds, "surface"):
            if now.depth <= settings.surface_depth:
                break
            yield self._twist(now, 0.0, 0.0, 0.0)
        deadline = now.seconds + settings.fix_timeout
        while not (now := self._reckoner.estimate()).is_fresh:
            if now.seconds > deadline:
                cause = self._reckoner.screen.complaint
                message = f"no usable fix in {settings.fix_timeout:g} s at the surface: {cause}"
                raise PlannerError(ErrorCode.NO_FIX, message)
            yield self._twist(now, 0.0, 0.0, 0.0)

    def _for_about(self, seconds: float, deed: str) -> Iterator[Estimate]:
        allowed = 30.0 + _PATIENCE * seconds
        deadline = self._reckoner.estimate().seconds + allowed
        while (now := self._reckoner.estimate()).seconds <= deadline:
            yield now
        raise PlannerError(ErrorCode.NO_PROGRESS, f"the vehicle did not {deed} in {allowed:.0f} s")

    def _error(self, now: Estimate, point: Floats) -> float:
        east, north = point - now.mean[:2]
        return wrap_angle(math.atan2(north, east) - now.yaw)

    def _twist(self, now: Estimate, speed: float, error: float, depth: float) -> Twist:
        turn_rate = _limited(error / _RESPONSE, self._settings.turn_rate)
        climb = _limited((now.depth - depth) / _RESPONSE, self._settings.climb_rate)
        return Twist(speed, turn_rate, self._twist_seconds, climb)


def _limited(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
