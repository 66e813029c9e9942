"""Whether the belief has the base at its goal, and how far it may still drive towards it."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.particles import Particles
from ....tasks.records import Twist
from ..planning.drive import YAW
from ..planning.site import WELL_WITHIN, Point
from ..settings import NavigationSettings

_FAR = 1.0  # m beyond the tolerance, from where the nearest particle will do


class Arrival:
    def __init__(self, settings: NavigationSettings, goal: Point, yaw: float | None) -> None:
        self._tolerance, self._confidence = settings.goal_tolerance, settings.goal_confidence
        self._goal, self._yaw = np.array(goal), yaw
        self._yaw_tolerance = settings.believed_yaw_tolerance
        self._has_pulled_up = False

    def is_reached(self, belief: Particles, is_at_rest: bool) -> bool:
        """A base that still moves goes on until it is well within."""
        share = 1.0 if is_at_rest else WELL_WITHIN
        is_near = (
            self._distance(belief) <= (1.0 if self._has_pulled_up else share) * self._tolerance
        )
        return is_near and self._angle(belief) <= share * self._yaw_tolerance

    def way_left(self, belief: Particles, twist: Twist) -> float | None:
        """Metres in which to come to a stop, or None once it is time to."""
        away, well_within = self._distance(belief), WELL_WITHIN * self._tolerance
        # Slowing for the very line at which it pulls up, it would crawl the last of the way.
        to_rest = away - well_within / 2
        if away > self._tolerance:
            self._has_pulled_up = False
            return to_rest
        x, y, yaw = belief.mean()[:3]
        is_leaving = twist.speed * ((self._goal - (x, y)) @ (math.cos(yaw), math.sin(yaw))) <= 0
        # Once it has pulled up, it may need to shunt a little to make room for its turn.
        if (away <= well_within or is_leaving) and (self._yaw is None or not self._has_pulled_up):
            self._has_pulled_up = True
            if self._yaw is None or twist.speed:
                return None
        if (
            self._yaw is not None
            and self._has_pulled_up
            and self._angle(belief) <= self._yaw_tolerance / 2
        ):
            return None
        return away - well_within if self._has_pulled_up else to_rest

    def _distance(self, belief: Particles) -> float:
        away = np.hypot(*(belief.states[:, :2] - self._goal).T)
        is_far = away.min() > self._tolerance + _FAR
        return float(away.min()) if is_far else self._sure_of(away, belief)

    def _angle(self, belief: Particles) -> float:
        if self._yaw is None:
            return 0.0
        errors = (belief.states[:, YAW] - self._yaw + math.pi) % math.tau - math.pi
        return self._sure_of(np.abs(errors), belief)

    def _sure_of(self, errors: Floats, belief: Particles) -> float:
        """The error within which `goal_confidence` of the belief lies."""
        order = np.argsort(errors)
        index = int(np.searchsorted(belief.weights[order].cumsum(), self._confidence))
        return float(errors[order[min(index, len(order) - 1)]])
