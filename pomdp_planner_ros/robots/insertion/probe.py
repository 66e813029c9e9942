"""The plug in the arm's hand. It moves a step at a time, and feels before it takes the next.

So if the planner or a sensor dies, the arm has at most one step left to go.
"""

import threading
from collections import deque
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ErrorCode, PlannerError
from ...formats.urdf import Urdf
from ...geometry.bullet import bundled
from ...tasks.records import Command, JointMove, Joints, Wait, Wrench
from .planning.parts import SOCKET_AXES, STEP
from .settings import DEMO_ARM, InsertionSettings

Result = TypeVar("Result")
Acting = Generator[Command, None, Result]

_SAMPLES, _TARE_SAMPLES = 3, 25
_CONTACTS_KEPT = 500
_ARRIVED = 0.0001  # m
_GLANCE, _PATIENCE = 0.02, 5.0  # s
_MOST_JOINT_STEP = 0.1  # rad; more than this for 2 mm means a singularity


class Probe:
    """Places are relative to the anchor, in the socket's axes."""

    def __init__(self, settings: InsertionSettings) -> None:
        self._settings = settings
        self._arm = Urdf(settings.urdf or bundled(DEMO_ARM), settings.tip_link).chain
        self._joints: tuple[Floats, float] | None = None  # and their stamp
        self._wrenches: deque[Wrench] = deque(maxlen=_TARE_SAMPLES)
        self._tare: Floats | None = None
        self._overload = 0.0
        self._lock = threading.Lock()  # or a wrench being weighed would undo a new goal's reset
        self._anchor: tuple[Floats, Floats] | None = None
        self._commanded: Floats = np.zeros(0)
        self.place = np.zeros(3)  # the last at which it felt nothing
        self.contacts: deque[Floats] = deque(maxlen=_CONTACTS_KEPT)  # the tip's, in the arm's frame

    def sense(self, reading: Joints | Wrench) -> None:
        if isinstance(reading, Wrench):
            self._wrenches.append(reading)
            with self._lock:
                self._overload = max(self._overload, self._load(reading.force))
        elif (angles := reading.of(self._arm.names)) is not None:
            self._joints = angles, reading.seconds

    def _measured(self) -> tuple[Floats, float]:
        if self._joints is None:
            cause = f"no joint state has held all of {', '.join(self._arm.names)}"
            raise PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)
        return self._joints

    def _position(self, place: Floats) -> Floats:
        assert self._anchor is not None
        return self._anchor[0] + self._anchor[1] @ SOCKET_AXES @ place

    def positions(self, places: Floats) -> Floats:
        """In the arm's frame. None, until there is an anchor."""
        if self._anchor is None:
            return np.zeros((0, 3))
        return self._anchor[0] + places @ (self._anchor[1] @ SOCKET_AXES).T

    def take_over(self) -> Acting[None]:
        """Where someone else has put the arm becomes the anchor."""
        self._commanded = self._measured()[0]
        pose = self._arm.pose(self._commanded)
        was_moved = self._anchor is None or not (
            np.linalg.norm(pose[0] - self._position(self.place)) < 1.5 * STEP
            and np.allclose(pose[1], self._anchor[1], atol=0.005)
        )
        with self._lock:
            self._overload, self._tare = 0.0, None if was_moved else self._tare
        if self._tare is None:  # also when the last goal ended before its tare
            self._anchor, self.place = pose, np.zeros(3)
            yield from self.tare()
        else:
            yield from self._go(self.place)  # the last goal may have ended in a touch

    def tare(self) -> Acting[None]:
        forces = yield from self._forces(_TARE_SAMPLES)
        noise = float(np.linalg.norm(forces.std(axis=0))) / np.sqrt(_SAMPLES)
        if 2.5 * noise > self._settings.contact_force:
            cause = f"the force at rest varies by {noise:.2g} N, too much for problem.contact_force"
            raise PlannerError(ErrorCode.INVALID_SETTING, cause)
        self._tare = forces.mean(axis=0)

    def step(self, offset: Floats, force: float, stay: bool = True) -> Acting[bool]:
        """Whether the way is free of that force. If it is not, the plug comes back."""
        self._check_load()
        yield from self._go(self.place + offset)
        forces = yield from self._forces(_SAMPLES)
        is_free = self._load(forces.mean(axis=0)) < force
        if not is_free:
            self.contacts.append(self._position(self.place + offset))
        if is_free and stay and self._overload <= self._settings.force_limit:
            self.place = self.place + offset
        else:
            yield from self._go(self.place)
        self._check_load()
        return is_free

    def travel(self, place: Floats, force: float) -> Acting[bool]:
        """Up first, then across, then down. Whether it got there."""
        across = np.append(place[:2], max(place[2], self.place[2]))
        for corner in (np.append(self.place[:2], across[2]), across, place):
            while (left := float(np.linalg.norm(corner - self.place))) > 1e-9:
                if not (yield from self.step((corner - self.place) * min(STEP / left, 1), force)):
                    return False
        return True

    def _check_load(self) -> None:
        if self._overload > (limit := self._settings.force_limit):
            cause = f"the force reached {self._overload:.3g} N, over problem.force_limit, {limit:g}"
            raise PlannerError(ErrorCode.FORCE_LIMIT, cause)

    def _go(self, place: Floats) -> Acting[None]:
        assert self._anchor is not None
        position = self._position(place)
        angles = self._arm.reach(self._commanded, position, self._anchor[1])
        if angles is None or np.abs(angles - self._commanded).max() > _MOST_JOINT_STEP:
            cause = "the arm is at a joint limit or a singularity, and cannot take the next step"
            raise PlannerError(ErrorCode.GOAL_UNREACHABLE, cause)
        self._commanded = angles
        yield JointMove(self._arm.names, angles, self._settings.step_time)
        is_probing = not np.array_equal(place, self.place)
        for _ in range(round(_PATIENCE / _GLANCE)):
            miss = np.linalg.norm(self._arm.pose(self._measured()[0])[0] - position)
            if miss < _ARRIVED or (is_probing and self._is_pressed()):
                return
            yield Wait(_GLANCE)
        cause = f"the arm does not follow its trajectory: it is {1000 * miss:.2g} mm off"
        raise PlannerError(ErrorCode.NO_PROGRESS, cause)

    def _is_pressed(self) -> bool:
        """A stiff arm stalls against the socket, and never arrives."""
        return self._load(self._wrenches[-1].force) > 2 * self._settings.insertion_force

    def _load(self, force: Floats) -> float:
        tare = self._tare
        return 0.0 if tare is None else float(np.linalg.norm(force - tare))

    def _forces(self, count: int) -> Acting[Floats]:
        """By stamp, since a wrench from before the arm arrived may still be in a queue."""
        since = self._measured()[1]
        for _ in range(round(_PATIENCE / _GLANCE)):
            fresh = [one.force for one in list(self._wrenches) if one.seconds >= since]
            if len(fresh) >= count:
                return np.array(fresh[-count:])
            yield Wait(_GLANCE)
        cause = f"under {count} wrenches in {_PATIENCE:g} s were stamped later than the joint state"
        raise PlannerError(ErrorCode.SENSOR_TIMEOUT, cause)
