"""The plug in the arm's hand. It moves a step at a time, and feels before it takes the next.

So if the planner or a sensor dies, the arm has at most one step left to go.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...tasks.records import Joints, Wrench
from .acting import Acting
from .force_sensor import ForceSensor
from .hand import Hand
from .planning.parts import STEP
from .settings import InsertionSettings
from .workspace import Workspace

X, Y, UP = np.eye(3)
_CONTACTS_KEPT = 500
_RETREAT = 0.002  # m behind the last place at which nothing was felt
_FIRST_RETREAT = 0.006  # m, while the sensor may be of any lag
# Shares of the force limit that a step may add: at the greatest stiffness, and at the measured
# one, which leaves room for a touch that is felt a step late.
_CREEP_SHARE, _STRIDE_SHARE = 0.75, 0.45
_UNEVENNESS = 2.0  # by which an axis that has touched nothing is taken to be stiffer
_FIRMEST = 0.7  # share of the limit that a threshold may be
_DEEPEST_GAUGE, _GAUGE_SHARE, _GAUGINGS = 0.006, 0.55, 2  # m, share of the limit, and tries
_CAREFUL_READING = 3  # in ordinary ones


class Touch(NamedTuple):
    distance: float  # from where the advance began to where the surface did
    force: Floats  # in the sensor's axes


class Probe:
    """It advances along the socket's axes, and learns the wrist's stiffness along each."""

    def __init__(self, settings: InsertionSettings, workspace: Workspace) -> None:
        self._settings = settings
        self.hand, self._sensor = Hand(settings, workspace), ForceSensor(settings)
        self._stiffness: dict[int, float] = {}  # by axis
        self.place: Floats = np.zeros(3)  # where it last came to rest
        self._way_back: list[Floats] = []  # out of any contact that it may be in
        self.contacts: deque[Floats] = deque(maxlen=_CONTACTS_KEPT)  # the tip's, in the arm's frame

    def sense(self, reading: Joints | Wrench) -> None:
        if isinstance(reading, Wrench):
            self._sensor.sense(reading)
        else:
            self.hand.sense(reading)

    def take_over(self) -> Acting[None]:
        """Where someone else has put the arm becomes the anchor."""
        self._sensor.forget_tare()
        yield from self.hand.await_joints()
        if self.hand.was_moved():
            self._stiffness, self._way_back = {}, []
            self._sensor.lags.clear()
            yield from self.hand.anchor()
            self.place = np.zeros(3)
        else:
            self._way_back = self._way_back or [self.place]
            yield from self.back_off()
        yield from self._sensor.study(self.hand.joints.seconds)

    @property
    def may_be_pressing(self) -> bool:
        return bool(self._way_back)

    def back_off(self) -> Acting[None]:
        """It needs no force sensor."""
        while self._way_back:
            yield from self.hand.retreat(self._way_back[0])
            self.place = self._way_back.pop(0)

    def tare(self) -> Acting[None]:
        """For a place that is known to be in free air."""
        self._way_back = []
        yield from self._sensor.tare(self.hand.joints.seconds, _CAREFUL_READING)

    def force_to_feel(self) -> Acting[float]:
        """A threshold above the load that the plug bears now, so that losing that is no touch."""
        push = yield from self._sensor.weigh(self.hand.joints.seconds, _CAREFUL_READING)
        return math.hypot(*push) + self._threshold()

    def give(self, direction: Floats, force: float = 0.0) -> float:
        """How far the plug may have to go beyond a surface to feel it."""
        stiffness = self._stiffness.get(_axis_of(direction))
        return STEP if stiffness is None else 1.5 * self._threshold(force) / stiffness

    def shift(self, place: Floats) -> Acting[None]:
        """To a place that an advance has just shown to be free."""
        self._way_back = [self.place]
        yield from self._go(place)
        self.place, self._way_back = place, []

    def travel(self, place: Floats, force: float = 0.0) -> Acting[bool]:
        """Up first, then across, then down. Whether it got there."""
        for axis in (2, 0, 1) if place[2] > self.place[2] else (0, 1, 2):
            way = place[axis] - self.place[axis]
            direction = math.copysign(1, way) * np.eye(3)[axis]
            if (yield from self.advance(direction, abs(way), force, clear_for=math.inf)):
                return False
        return True

    def advance(
        self,
        direction: Floats,
        distance: float,
        force: float = 0.0,
        clear_for: float = 0.0,
        is_careful: bool = False,
    ) -> Acting[Touch | None]:
        """Go so far, unless something pushes back: then the plug ends a little clear of it.

        `force` raises the threshold. No touch is expected within `clear_for`.
        """
        start, gone, least = self.place, 0.0, self._threshold(force)
        length = _CAREFUL_READING if is_careful else 1
        earlier = self._way_back[:1]  # the last advance may have ended in a touch too light to feel

        def way_back() -> list[Floats]:
            back = gone - (_RETREAT if self._sensor.lags else _FIRST_RETREAT)
            return [start + back * direction] if back > 0 else [start, *earlier]

        doubted = -1.0  # where a push last stayed after a retreat
        while gone < distance - 1e-9:
            free, self._way_back = gone, way_back()
            stride = self._stride(direction, least, gone + STEP <= clear_for, is_careful)
            gone = min(gone + stride, distance)
            push = yield from self._step(start + gone * direction, least, length)
            if push is None and gone == distance and direction[2] <= 0:
                push = yield from self._sensor.late_push(self.hand.joints.seconds, least)
            if push is None:
                continue
            was_timed, pressed = bool(self._sensor.lags), self.hand.place()
            push = yield from self._let_go(push, length)
            if push is not None and was_timed:
                surface = yield from self._locate(direction, pressed, push)
                self.place = self._way_back.pop(0)
                return Touch(float((surface - start) @ direction), push)
            if push is not None:
                gone = max(free - _RETREAT, 0.0)  # it may have been felt late, so feel for it anew
            elif doubted != gone:
                gone, doubted = free, gone  # drift may have hidden a touch, so feel there once more
            yield from self._go(start + gone * direction)
        if gone:
            self.place, self._way_back = start + gone * direction, way_back()
        return None

    def _threshold(self, force: float = 0.0) -> float:
        asked = min(max(force, self._settings.contact_force), _FIRMEST * self._settings.force_limit)
        return max(asked, self._sensor.resolution)

    def _creep(self, least: float) -> float:
        room = self._settings.force_limit - least
        return min(_CREEP_SHARE * room / self._settings.max_stiffness, STEP)

    def _stride(self, direction: Floats, least: float, is_clear: bool, is_careful: bool) -> float:
        stiffness, creep = self._stiffness.get(_axis_of(direction)), self._creep(least)
        if stiffness is None and is_clear and self._stiffness:
            stiffness = _UNEVENNESS * max(self._stiffness.values())
        if stiffness is None:
            # Until the first touch, the only way up is the way that it came.
            return STEP if direction[2] > 0 and not self._stiffness else creep
        stride = max(_STRIDE_SHARE * (self._settings.force_limit - least) / stiffness, creep)
        if is_careful:
            stride = min(stride, max(self._threshold() / stiffness, 3 * self.hand.tolerance))
        return min(stride, STEP)

    def _step(self, place: Floats, least: float, length: int = 1) -> Acting[Floats | None]:
        """The push that is felt there, or on the way if the arm stalls."""
        self._sensor.check_load()
        is_there = yield from self.hand.aim(place)
        while True:
            push = yield from self._sensor.push(self.hand.joints.seconds, least, length)
            if push is not None or is_there:
                return push
            is_there = yield from self.hand.correct(self._safe_correction())

    def _go(self, place: Floats, load: float = 0.0) -> Acting[None]:
        """To where the plug has been. It bore at most that load, there and on the way."""
        hand, ceiling = self.hand, max(self._settings.force_limit / 2, load + self._threshold())
        is_there = yield from hand.aim(place, is_new=False)
        while not is_there:
            # If the joint states have frozen, corrections would drive the plug on for ever.
            if (yield from self._sensor.push(hand.joints.seconds, ceiling)) is not None:
                raise hand.astray()
            is_there = yield from hand.correct(self._safe_correction())

    def _safe_correction(self) -> float:
        stiffness = max(self._stiffness.values(), default=self._settings.max_stiffness)
        return max(_STRIDE_SHARE * self._settings.force_limit / stiffness, self._creep(0.0) / 2)

    def _let_go(self, push: Floats, length: int = 1) -> Acting[Floats | None]:
        """Retreat, and tare in free air. Only what goes away was a touch."""
        hand, first = self.hand, self._sensor.count
        pressed, joints, has_left = hand.place(), hand.joints, False
        for command in self._go(self._way_back[0], math.hypot(*push)):
            yield command
            has_left = has_left or math.dist(hand.place(), pressed) > hand.tolerance
            if not has_left and hand.joints is not joints:  # a slow start is not the sensor's lag
                first, joints = self._sensor.count, hand.joints
        return (yield from self._sensor.release(push, first, hand.joints.seconds, length))

    def _locate(self, direction: Floats, pressed: Floats, push: Floats) -> Acting[Floats]:
        """Where the plug met the surface, before the wrist bent."""
        axis, load, most = _axis_of(direction), math.hypot(*push), self._settings.max_stiffness
        for _ in range(_GAUGINGS):
            if axis not in self._stiffness and (
                felt := (yield from self._gauge(direction, pressed, load))
            ):
                self._stiffness[axis] = min(felt, most)
        surface = pressed - direction * load / self._stiffness.get(axis, most)
        self.contacts.append(self.hand.positions(surface))
        return surface

    def _gauge(self, direction: Floats, pressed: Floats, load: float) -> Acting[float | None]:
        """The stiffness, by pressing further, or None if that failed."""
        hand, refuge, limit = self.hand, self._way_back[0], self._settings.force_limit
        wanted = max(2 * self._sensor.resolution, limit / 10)
        if load + wanted > _GAUGE_SHARE * limit:
            return math.inf  # there is no room to press, so it goes on creeping
        first = refuge + direction * ((pressed - refuge) @ direction)
        yield from self._go(first, load)
        depths, loads, further = [], [], 0.0
        while True:
            push = yield from self._sensor.weigh(hand.joints.seconds, _CAREFUL_READING)
            if math.hypot(*push) > self._threshold() / 2:  # servos may have stopped short of it
                depths.append(hand.place() @ direction)
                loads.append(math.hypot(*push))
            if (rise := loads[-1] - loads[0] if loads else 0) > wanted or further > _DEEPEST_GAUGE:
                break
            further += max(0.6 * further, self._creep(0.0) / 2)
            yield from hand.aim(first + further * direction)
        gone = yield from self._let_go(push)
        if gone is None or math.dist(gone, push) > wanted / 2 or rise < wanted / 2:
            return None  # the bias has jumped meanwhile, or the plug has slipped
        if depths[-1] - depths[0] < hand.tolerance:
            return math.inf  # it is the servos that give
        slope = float(np.polyfit(depths, loads, 1)[0])
        # On an edge the force may level off. A true slope explains the first load as well.
        return slope if 2 * slope * math.dist(first, refuge) > load else None


def _axis_of(direction: Floats) -> int:
    return int(np.abs(direction).argmax())
