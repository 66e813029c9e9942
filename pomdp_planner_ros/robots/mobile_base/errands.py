"""Routes that are only asked about, and moves that need no plan."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, InputError, PlannerError
from ...core.particles import Particles
from ...geometry.poses import Pose, between, compose
from ...tasks.errands import Report
from ...tasks.records import Goal, Twist
from .control.manoeuvres import Manoeuvres
from .control.pilot import Pilot
from .localisation.pose_tracker import PoseTracker
from .planning.drive import CLOCK, RECKONED, STATE_SIZE
from .planning.journey import Journey
from .planning.maps import Maps
from .planning.site import Site
from .planning.states import likeliest_state, pose_of
from .settings import NavigationSettings


class BaseErrands:
    """`site` gives the newest one, and `journey_for` a new journey."""

    def __init__(
        self,
        settings: NavigationSettings,
        tracker: PoseTracker,
        pilot: Pilot,
        site: Callable[[], Site],
        journey_for: Callable[[Goal], Journey],
    ) -> None:
        self._settings, self._tracker = settings, tracker
        self._site, self._journey_for = site, journey_for
        self._manoeuvres = Manoeuvres(settings, tracker, pilot)

    def route(self, goal: Goal, start: Pose | None) -> list[Pose]:
        site, journey = self._site(), self._journey_for(goal)
        belief, obstacles = (
            (self._tracker.belief(), self._tracker.obstacles)
            if start is None
            else self._as_if_at(start)
        )
        pose = pose_of(likeliest_state(belief))
        if self._settings.mapless:  # on a floor of its own, since a mission may be using the other
            maps = Maps(self._settings, site)
            maps.cover([pose[:2], *journey.stops])
            maps.refresh()
            site = maps.site
        if start is not None:
            site.require_start(start)
        route = journey.preview(site, belief, obstacles)
        if journey.router.blocked_after is not None:
            cause = "the LiDAR has seen an obstacle in the only way"
            raise InputError(ErrorCode.GOAL_UNREACHABLE, cause)
        return route

    def _as_if_at(self, start: Pose) -> tuple[Particles, Floats]:
        state = np.zeros((1, STATE_SIZE))
        obstacles: Floats = np.zeros((0, 2))
        state[0, :3] = start
        if (belief := self._tracker.complete_guess()) is not None:
            here, obstacles = likeliest_state(belief), self._tracker.obstacles
            reckoned = pose_of(here[RECKONED:])
            state[0, RECKONED:CLOCK] = compose(reckoned, between(pose_of(here), start))
        return Particles(state), obstacles

    def turn(self, angle: float, report: Report) -> Iterator[Twist]:
        _require_finite(angle=angle)
        return self._manoeuvres.turn(self._site(), angle, report)

    def drive(self, metres: float, speed: float, report: Report) -> Iterator[Twist]:
        _require_finite(distance=metres, speed=speed)
        if speed <= 0:
            raise InputError(ErrorCode.INVALID_GOAL, "the speed must not be 0")
        if metres < 0 and not self._settings.allow_reversing:
            raise PlannerError(ErrorCode.INVALID_GOAL, "problem.allow_reversing is false")
        return self._manoeuvres.drive(self._site(), metres, speed, report)

    def forget_obstacles(self) -> None:
        self._tracker.reckoner.doubt_all()


def _require_finite(**numbers: float) -> None:
    for name, number in numbers.items():
        if not math.isfinite(number):
            raise InputError(ErrorCode.INVALID_GOAL, f"the {name} must be finite, not {number}")
