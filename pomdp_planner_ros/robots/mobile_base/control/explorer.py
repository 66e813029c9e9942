"""Moves a robot that does not know where it is, until its scans settle that.

It turns on the spot, and then drives short straight legs over floor that the LiDAR shows free.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ....core.arrays import Floats
from ....core.errors import PlannerError
from ....geometry.poses import between, compose, inverse, transformed, wrap_angle
from ....tasks.records import Twist
from ..localisation import whereabouts
from ..localisation.pose_tracker import PoseTracker
from ..planning.site import Site
from ..planning.states import hypotheses_of
from ..settings import NavigationSettings
from .pilot import CONTROL_PERIOD, Pilot
from .sweeps import free_turn

_SETTLE = 1.2  # s of standing, in which the map is searched twice
_SPEED, _TURN_RATE, _STEERING = 0.3, 0.8, 2.0  # m/s, rad/s and 1/s
_LONGEST_LEG, _SHORTEST_LEG, _LOOKED_AHEAD = 1.5, 0.3, 4.5  # m
_HEADINGS = np.arange(-18, 18) * math.tau / 36
_SIDE_ROOM, _STAND_OFF = 0.1, 0.2  # m
_HELD_UP = 10  # slices for which the guard may hold the base before a move is given up
_ALIGNED = 0.04  # rad
_TELLING, _TURNING = 3.0, 0.08  # the worth of a telling scan and of a radian, against new ground


class Explorer:
    """For one goal, which is given so many metres in all."""

    def __init__(self, settings: NavigationSettings, tracker: PoseTracker, pilot: Pilot) -> None:
        self._settings, self._tracker, self._pilot = settings, tracker, pilot
        self._left = settings.search_distance
        self._visited: list[tuple[float, float]] = []  # in the reckoned frame

    def find(self, site: Callable[[], Site], error: PlannerError) -> Iterator[Twist]:
        """Raises an error with the code of this one, if it must give up."""
        self._visited = []
        self._spend(_SHORTEST_LEG, error)  # or a pose that came and went could keep it for ever
        yield from self._settle()
        if not self._is_found and (widest := max(self._open_turns(site()), key=abs)):
            yield from self._turn(widest)
            yield from self._settle()
        while not self._is_found:
            if self._tracker.freeze.is_on:
                raise _given_up(error, "the scan stays the same while the base turns")
            turn, metres = self._next_leg(site(), error)
            metres = min(metres, self._left)
            self._spend(max(metres, _SHORTEST_LEG), error)
            here = self._tracker.reckoned
            self._visited += [here[:2], compose(here, _step(turn, metres))[:2]]
            yield from self._turn(turn)
            if abs(wrap_angle(self._tracker.reckoned[2] - here[2] - turn)) < 3 * _ALIGNED:
                yield from self._drive(here[2] + turn, metres)
            yield from self._settle()

    @property
    def _is_found(self) -> bool:
        return self._tracker.is_placed

    def _spend(self, metres: float, error: PlannerError) -> None:
        if self._left <= 0:
            most = self._settings.search_distance
            raise _given_up(error, f"it did not find its place on the map in {most:g} m")
        self._left -= metres

    def _settle(self) -> Iterator[Twist]:
        yield from self._pilot.rest()
        self._tracker.search_again()
        for _ in range(round(_SETTLE / CONTROL_PERIOD)):
            if not self._is_found:
                yield from self._slice(0.0, 0.0)

    def _slice(self, speed: float, turn_rate: float) -> Iterator[Twist]:
        return self._pilot.dart(Twist(speed, turn_rate, CONTROL_PERIOD), lambda: math.inf)

    def _move(
        self, steer: Callable[[], tuple[float, float] | None], seconds: float
    ) -> Iterator[Twist]:
        held, breaks = 0, self._tracker.breaks
        for _ in range(math.ceil((3 * seconds + 2) / CONTROL_PERIOD)):
            is_over = self._is_found or held > _HELD_UP or self._tracker.breaks != breaks
            if is_over or self._tracker.freeze.is_on or (twist := steer()) is None:
                return
            yield from self._slice(*twist)
            held += self._pilot.is_held

    def _turn(self, angle: float) -> Iterator[Twist]:
        fastest, yaw = min(self._settings.max_turn_rate, _TURN_RATE), self._tracker.reckoned[2]

        def steer() -> tuple[float, float] | None:
            nonlocal angle, yaw
            before, yaw = yaw, self._tracker.reckoned[2]
            angle -= wrap_angle(yaw - before)
            return (0.0, _clipped(_STEERING * angle, fastest)) if abs(angle) > _ALIGNED else None

        return self._move(steer, abs(angle) / fastest)

    def _drive(self, yaw: float, metres: float) -> Iterator[Twist]:
        fastest, start = min(self._settings.max_speed, _SPEED), (*self._tracker.reckoned[:2], yaw)

        def steer() -> tuple[float, float] | None:
            ahead, _, turned = between(start, self._tracker.reckoned)
            turn_rate = _clipped(-_STEERING * turned, self._settings.max_turn_rate)
            return (
                (min(fastest, metres - ahead + 0.05), turn_rate) if ahead < metres - 0.05 else None
            )

        return self._move(steer, metres / fastest)

    def _seen(self) -> Floats:
        return transformed(inverse(self._tracker.reckoned), self._tracker.obstacles)

    def _open_turns(self, site: Site) -> tuple[float, float]:
        """The furthest that it can turn to the left, and to the right, which is negative."""
        if not self._may_turn(site):
            return 0.0, 0.0
        seen = self._seen()
        return free_turn(site.footprint, seen, 1), free_turn(site.footprint, seen, -1)

    def _may_turn(self, site: Site) -> bool:
        """Not if a pose that it holds has its corners swing over an edge."""
        if (belief := self._tracker.complete_guess()) is None:
            return True
        places = belief.thinned(200)[:, :2].copy()
        room = site.field.clearances_at(places)
        is_unseen = room < site.outline.clearances_at(places) - _SIDE_ROOM
        return not (is_unseen & (room < site.footprint.turning_radius)).any()

    def _next_leg(self, site: Site, error: PlannerError) -> tuple[float, float]:
        """A turn, and the metres to drive after it."""
        tracker, here = self._tracker, self._tracker.reckoned
        seen, guess = self._seen(), tracker.best_guess()
        rivals = (
            [one.pose for one in hypotheses_of(guess)]
            if guess and not tracker.doubt.is_lost
            else []
        )
        possible = tracker.possible_poses(_LONGEST_LEG + 2 * site.roomy_clearance)
        visited = transformed(inverse(here), np.array([*self._visited, here[:2]]))
        legs, is_shut_in = [], True
        for turn in _turns_within(*self._open_turns(site)):
            free = _free_metres(site, seen, turn)
            metres = whereabouts.safe_metres(site, possible, turn, min(free, _LONGEST_LEG))
            is_shut_in &= free < _SHORTEST_LEG
            if metres >= _SHORTEST_LEG:
                steps = [
                    _step(turn, one) for one in (metres, free if metres >= _LONGEST_LEG else metres)
                ]
                new = sum(np.hypot(*(visited - step[:2]).T).min() for step in steps) / _LOOKED_AHEAD
                telling = max(
                    whereabouts.disagreement(site, rivals, one, self._settings.sight)
                    for one in steps
                )
                legs.append((new * (1 + _TELLING * telling) - _TURNING * abs(turn), turn, metres))
        if not legs:
            cause = (
                "has no room to drive"
                if is_shut_in
                else "has no way that is safe from every place where it may be"
            )
            raise _given_up(error, f"it does not know its place on the map, and {cause}")
        return max(legs)[1:]


def _free_metres(site: Site, seen: Floats, turn: float) -> float:
    ahead, left = transformed((0.0, 0.0, -turn), seen).T
    is_in_way = (ahead > 0) & (np.abs(left) < site.footprint.half_width + _SIDE_ROOM)
    room = site.footprint.turning_radius + _STAND_OFF
    return float(ahead[is_in_way].min(initial=_LOOKED_AHEAD + room)) - room


def _turns_within(left: float, right: float) -> list[float]:
    """To each heading that can be reached, the short way round if that is open."""
    ways = ((turn, turn - math.copysign(math.tau, turn)) for turn in _HEADINGS.tolist())
    turns = (next((one for one in both if right <= one <= left), None) for both in ways)
    return [turn for turn in turns if turn is not None]


def _step(turn: float, metres: float) -> tuple[float, float, float]:
    return metres * math.cos(turn), metres * math.sin(turn), turn


def _clipped(value: float, most: float) -> float:
    return min(max(value, -most), most)


def _given_up(error: PlannerError, cause: str) -> PlannerError:
    return PlannerError(error.code, f"{cause}; {error.message}")
