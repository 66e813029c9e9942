"""Checks a plan that is being driven against the newest belief."""

import numpy as np

from ....core.arrays import Floats
from ....core.errors import ErrorCode, PlannerError
from ....core.particles import Particles
from ....core.rng import Rng
from ..planning import rehearsal
from ..planning.drive import RECKONED, SPEED, TURN_RATE
from ..planning.journey import unmapped
from ..planning.model import Navigation
from ..planning.states import pose_of
from .guard import BrakingGuard
from .pilot import Pilot

_SAMPLES = 100
_RISK_TO_REPLAN = 0.05  # of the next twists, part-way through a macro-action
_RISK_TO_REFUSE = 0.25  # of a macro-action's first twist
_WATCHED = 2.0, 2.0  # m, and s more, within which an obstacle calls for a decision at every twist


class Lookout:
    def __init__(self, guard: BrakingGuard, pilot: Pilot, rng: Rng) -> None:
        self._guard, self._pilot, self._rng = guard, pilot, rng

    def moving(self, belief: Particles, count: int = _SAMPLES) -> Floats:
        """So many of its states, at the base's velocity."""
        states = belief.thinned(count)
        states[:, [SPEED, TURN_RATE]] = self._pilot.velocity
        return states

    def risk(self, model: Navigation, belief: Particles, actions: Floats) -> float:
        return rehearsal.collision_chance(model, self.moving(belief), actions, self._rng)

    def objection(
        self, model: Navigation, belief: Particles, ahead: Floats, is_first: bool
    ) -> PlannerError | None:
        guard, twist = self._guard, model.drive.twists[int(ahead[0, 0])]
        if guard.is_blind:
            return PlannerError(ErrorCode.SENSOR_TIMEOUT, "no recent scan or odometry has arrived")
        if self._pilot.stops and model.crowd.is_empty and not guard.share_of(*twist):
            return PlannerError(ErrorCode.NO_PROGRESS, "the LiDAR sees an obstacle in the only way")
        risk = self.risk(model, belief, ahead[: 1 if is_first else 2])
        if risk > (_RISK_TO_REFUSE if is_first else _RISK_TO_REPLAN):
            cause = "every move that the solver chooses risks a collision or a keep-out zone"
            return PlannerError(ErrorCode.NO_PROGRESS, cause)
        return None

    def sees_trouble(
        self, model: Navigation, belief: Particles, obstacles: Floats, ahead: Floats
    ) -> bool:
        """Something unmapped is near, or these twists are about to be cut short."""
        pose = pose_of(model.most_likely_state(belief))
        reach = _WATCHED[0] + _WATCHED[1] * model.drive.top_speed
        away = np.hypot(*(obstacles - belief.states[0, RECKONED : RECKONED + 2]).T)
        if len(unmapped(model.site, pose, belief, obstacles[away < reach])):
            return True
        return self.risk(model, belief, ahead) > _RISK_TO_REPLAN
