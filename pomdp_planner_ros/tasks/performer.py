"""Gives a task's commands to a robot: twists in slices, each through the guard."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ..core.errors import model_error
from .records import JointMove, Twist, Wait
from .task import Task

_ROUNDING = 1e-9  # s


class Performer:
    """`check` raises the reason to end the mission, if there is one."""

    def __init__(self, task: Task, robot: Any, check: Callable[[], None]) -> None:
        self.seconds = 0.0  # of the robot's time, that its commands have taken
        self._task, self._robot, self._check = task, robot, check
        self._drives = bool(task.twist_limits or task.guard or task.control_period)
        # The node asks the guard itself, at every scan, and asking twice could slow a twist twice.
        self._is_guarded = getattr(robot, "asks_the_guard", False)

    def perform(self, commands: Any) -> None:
        """A command, an iterator of them, or None."""
        for command in commands if isinstance(commands, Iterator) else [commands]:
            if isinstance(command, Twist):
                self._drive(command)
            elif command is not None:
                if isinstance(command, JointMove):  # one action may take an arm many moves
                    self._check()
                self._robot.perform(command)
                self.seconds += getattr(command, "seconds", 0.0)

    def stand_until(self, seconds: float) -> None:
        if (left := seconds - self.seconds) > _ROUNDING:
            self.perform(Twist(0.0, 0.0, left) if self._drives else Wait(left))

    def has_reached(self, seconds: float) -> bool:
        return self.seconds >= seconds - _ROUNDING

    def _drive(self, twist: Twist) -> None:
        if not all(map(math.isfinite, (twist.speed, twist.turn_rate, twist.seconds, twist.climb))):
            raise model_error(f"the task commanded {twist}")
        self._drives, period = True, self._task.control_period
        count = max(1, math.ceil(twist.seconds / period - _ROUNDING)) if period else 1
        piece = replace(twist, seconds=twist.seconds / count)
        for _ in range(count):
            if period:
                self._check()
            self._robot.perform(piece if self._is_guarded else limited(self._task.guard, piece))
            self.seconds += piece.seconds


def _rates(twist: Twist) -> tuple[float, float, float]:
    return twist.speed, twist.turn_rate, twist.climb


def limited(guard: Any, twist: Twist) -> Twist:
    """What the guard lets through. It may slow a twist, but never speed it up or prolong it."""
    if guard is None:
        return twist
    allowed = guard.limit(twist)
    if not isinstance(allowed, Twist) or not all(
        min(0.0, asked) - _ROUNDING <= given <= max(0.0, asked) + _ROUNDING
        for asked, given in zip(_rates(twist), _rates(allowed), strict=True)
    ):
        raise model_error(f"the guard made {allowed!r} of {twist}: it may only slow a twist")
    return replace(allowed, seconds=twist.seconds)
