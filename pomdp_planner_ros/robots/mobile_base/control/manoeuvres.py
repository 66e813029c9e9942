"""A turn on the spot, or a straight drive, by dead reckoning and through the guard."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ....core.errors import ErrorCode, PlannerError
from ....geometry.poses import Pose, between, compose, inverse, transformed, wrap_angle
from ....tasks.errands import Report
from ....tasks.records import Twist
from ..localisation.pose_tracker import PoseTracker
from ..planning.site import Site
from ..settings import NavigationSettings
from .pilot import CONTROL_PERIOD, Pilot
from .sweeps import free_turn

_TURN_RATE, _STEERING = 1.0, 2.0  # rad/s and 1/s
_LAG = 0.3  # s from a slice to its effect
_CREEP, _TURN_CREEP = 0.025, 0.08  # m/s and rad/s
_HELD_UP, _STALLED, _NEARER = 1.0, 4.0, 0.01  # s, s, and the m or rad that count as progress
_POSES, _STEP, _FURTHEST = 20, 0.05, 100.0  # of the belief; m or rad; m


class Manoeuvres:
    def __init__(self, settings: NavigationSettings, tracker: PoseTracker, pilot: Pilot) -> None:
        self._settings, self._tracker, self._pilot = settings, tracker, pilot

    def turn(self, site: Site, angle: float, report: Report) -> Iterator[Twist]:
        yield from self._pilot.rest()
        tracker, sign, swept = self._tracker, 1 if angle > 0 else -1, min(abs(angle), math.tau)
        seen = transformed(inverse(tracker.reckoned), tracker.obstacles)
        if abs(free_turn(site.footprint, seen, sign)) < swept:
            raise PlannerError(ErrorCode.NO_PROGRESS, "the base would swing into an obstacle")
        self._keep_out(site, [(0.0, 0.0, sign * one) for one in _steps_to(swept)])
        fastest, yaw, done = min(self._settings.max_turn_rate, _TURN_RATE), tracker.reckoned[2], 0.0

        def steer() -> tuple[float, float, float]:
            nonlocal yaw, done
            before, yaw = yaw, tracker.reckoned[2]
            done += sign * wrap_angle(yaw - before)
            rate = _easing(abs(angle) - done, self._pilot.deceleration[1], _TURN_CREEP)
            return done, 0.0, sign * min(fastest, rate)

        yield from self._carry_out(steer, abs(angle), lambda turned: report(sign * turned))

    def drive(self, site: Site, metres: float, speed: float, report: Report) -> Iterator[Twist]:
        yield from self._pilot.rest()
        sign, start = math.copysign(1.0, metres), self._tracker.reckoned
        reach = min(abs(metres), _FURTHEST)
        self._keep_out(site, [(sign * one, 0.0, 0.0) for one in _steps_to(reach)])
        fastest, sharpest = min(self._settings.max_speed, speed), self._settings.max_turn_rate

        def steer() -> tuple[float, float, float]:
            ahead, _, turned = between(start, self._tracker.reckoned)
            pace = _easing(abs(metres) - sign * ahead, self._pilot.deceleration[0], _CREEP)
            turn_rate = float(np.clip(-_STEERING * turned, -sharpest, sharpest))
            return sign * ahead, sign * min(fastest, pace), turn_rate

        yield from self._carry_out(steer, abs(metres), report)

    def _carry_out(
        self, steer: Callable[[], tuple[float, float, float]], whole: float, report: Report
    ) -> Iterator[Twist]:
        """`steer` gives how much of the whole is done, a speed and a turn rate."""
        furthest = waited = 0.0
        while (now := steer())[0] < whole:
            report(now[0])
            yield from self._pilot.dart(Twist(*now[1:], CONTROL_PERIOD), lambda: math.inf)
            waited += CONTROL_PERIOD
            if now[0] >= furthest + _NEARER:
                furthest, waited = now[0], 0.0
            if self._pilot.is_held and waited > _HELD_UP:
                raise PlannerError(ErrorCode.NO_PROGRESS, "the LiDAR sees an obstacle in the way")
            if waited > max(_STALLED, 3 * _NEARER / max(map(abs, now[1:]))):
                raise PlannerError(ErrorCode.NO_PROGRESS, "the base does not move as it is told")
        yield from self._pilot.rest()
        report(steer()[0])

    def _keep_out(self, site: Site, steps: list[Pose]) -> None:
        """The guard cannot see a keep-out zone. A base that is in one may move out."""
        if not site.has_hazards:
            return
        for x, y, yaw in self._tracker.belief().thinned(_POSES)[:, :3].tolist():
            depths = [site.depth_in_hazard(compose((x, y, yaw), step)) for step in steps]
            if max(depths) > depths[0] + _NEARER:
                raise PlannerError(ErrorCode.NO_PROGRESS, "the base would enter a keep-out zone")


def _steps_to(end: float) -> list[float]:
    return np.linspace(0.0, end, math.ceil(end / _STEP) + 1).tolist()


def _easing(left: float, deceleration: float, creep: float) -> float:
    """The rate from which a gentle stop ends after what is left."""
    slowing = deceleration / 2
    lag = slowing * _LAG
    return max(math.sqrt(lag**2 + 2 * slowing * max(left, 0.0)) - lag, creep)
