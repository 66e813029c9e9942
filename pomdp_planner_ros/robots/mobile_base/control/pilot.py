"""Carries out a plan's twists in short slices, as fast as the guard and the goal allow."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

from ....tasks.records import Twist
from ..localisation.odometer import Velocity
from .guard import BrakingGuard

CONTROL_PERIOD = 0.1  # s
_SHORTEST_SLICE = 0.01  # s
_MOST_STRETCH = 6.0  # times a twist's own time
_HELD_UP = 0.3  # s for which the guard may hold the base before the plan is given up
_STILL = (0.02, 0.05)  # m/s, rad/s
_LONGEST_STOP = 5.0  # s beyond what was expected
_LONGEST_PAUSE = 5  # slices between two tries, where the way is blocked
_GENTLE, _LAG, _CREEP = 0.3, 0.3, 0.05  # into a goal: m/s², s and m/s
_EASED = 0.6  # share of its braking that a brisk base uses instead


class Pilot:
    def __init__(self, guard: BrakingGuard) -> None:
        self.was_cut_short = False  # so the base is not where the plan has it
        self.is_held = False  # whether the guard refused the last slice
        self.stops = 0  # since the base last moved
        self.tally: Counter[str] = Counter()  # slices "driven", and those "slowed" or "stopped"
        self.moved_at = 0.0
        self._guard = guard
        self._commanded, self._commanded_seconds = (0.0, 0.0), 0.0

    @property
    def seconds(self) -> float:
        """By the odometry's stamps, or by the commands for a robot that gives none."""
        motion = self._guard.odometer.motion
        return motion.seconds if motion and motion.seconds else self._commanded_seconds

    @property
    def velocity(self) -> Velocity:
        return self._guard.measured or self._commanded

    @property
    def deceleration(self) -> Velocity:
        return self._guard.deceleration()

    def begin(self) -> None:
        self.stops, self.moved_at = 0, self.seconds

    def drive(self, twist: Twist, way_left: Callable[[], float | None]) -> Iterator[Twist]:
        """A slower twist is held for longer, so that the base still ends where the plan does.

        `way_left` gives the metres in which to come to a stop, or None once it is time to.
        """
        left, spent, held = twist.seconds, 0.0, 0.0
        while left > _SHORTEST_SLICE:
            way = way_left()
            if way is None or held >= _HELD_UP or spent > _MOST_STRETCH * twist.seconds:
                self.was_cut_short = True
                return
            share = self._share_of(twist, way)
            seconds = min(CONTROL_PERIOD, left / share) if share else CONTROL_PERIOD
            yield self._slice(share * twist.speed, share * twist.turn_rate, seconds)
            left, spent = left - share * seconds, spent + seconds
            held = 0.0 if share else held + seconds
        if twist.speed or twist.turn_rate:
            self.begin()

    def dart(self, twist: Twist, way_left: Callable[[], float | None]) -> Iterator[Twist]:
        """For its time and no longer, however it is slowed: the next decision is due by then."""
        count = math.ceil(twist.seconds / CONTROL_PERIOD - 1e-9)
        for _ in range(count):
            if (way := way_left()) is None:
                self.was_cut_short = True
                return
            share = self._share_of(twist, way)
            yield self._slice(share * twist.speed, share * twist.turn_rate, twist.seconds / count)
            if any(self._commanded):
                self.begin()

    def _share_of(self, twist: Twist, way: float) -> float:
        share = min(1.0, self._approach_speed(way) / abs(twist.speed)) if twist.speed else 1.0
        share = min(share, self._guard.share_within_limits(twist.speed, twist.turn_rate))
        allowed = self._guard.share_of(share * twist.speed, share * twist.turn_rate)
        self.tally.update(driven=1, slowed=int(0 < allowed < 1), stopped=int(not allowed))
        self.is_held = not allowed
        return share * allowed

    def rest(self) -> Iterator[Twist]:
        """Until the base says that it stands. Each stop in a row lasts a little longer."""
        rates = zip(self.velocity, self._guard.braking.acceleration, strict=True)
        braking = max(abs(rate) / acceleration for rate, acceleration in rates)
        self.was_cut_short, self.stops = False, self.stops + 1
        # A measured velocity says when the base has stopped. Without one, the settings must.
        unseen = 0.0 if self._guard.measured else braking
        yield self._slice(0.0, 0.0, CONTROL_PERIOD * min(self.stops, _LONGEST_PAUSE) + unseen)
        for _ in range(math.ceil((braking + _LONGEST_STOP) / CONTROL_PERIOD)):
            if all(abs(rate) < still for rate, still in zip(self.velocity, _STILL, strict=True)):
                return
            yield self._slice(0.0, 0.0, CONTROL_PERIOD)

    def _slice(self, speed: float, turn_rate: float, seconds: float) -> Twist:
        self._commanded = speed, turn_rate
        self._commanded_seconds += seconds
        return Twist(speed, turn_rate, seconds)

    def _approach_speed(self, way: float) -> float:
        hardest = self.deceleration[0]
        slowing = max(min(hardest, _GENTLE), _EASED * hardest)
        lag = slowing * _LAG
        return max(math.sqrt(lag**2 + 2 * slowing * max(way, 0.0)) - lag, _CREEP)
