"""The guard: the last word on every twist, and how readings reach it."""

import functools
import threading
from collections.abc import Callable
from typing import Any, Protocol

from .records import Twist

_sensing = threading.local()  # `task` is the one whose guard has had the reading in hand


class Guard(Protocol):
    """Slows a twist by the readings alone. It must be quick, and must never wait for the belief."""

    def sense(self, reading: Any) -> None:
        """Is given every reading of the task's, before the task is."""

    def limit(self, twist: Twist) -> Twist:
        """The same arc, no faster."""


def feeding_the_guard(sense: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """Wraps a task's `sense`, so that no task can forget its guard and no `super()` repeats it."""

    @functools.wraps(sense)
    def wrapped(task: Any, reading: Any) -> None:
        if task.guard is None or getattr(_sensing, "task", None) is task:
            return sense(task, reading)
        task.guard.sense(reading)
        return _unguarded(task, lambda: sense(task, reading))

    return wrapped


def sense_after_guard(task: Any, reading: Any) -> None:
    """For a caller that has fed the guard already, as the node does on a quicker thread."""
    _unguarded(task, lambda: task.sense(reading))


def _unguarded(task: Any, sense: Callable[[], None]) -> None:
    outer, _sensing.task = getattr(_sensing, "task", None), task
    try:
        sense()
    finally:
        _sensing.task = outer
