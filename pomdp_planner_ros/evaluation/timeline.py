"""Values against time, and the pictures that are drawn from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from .animation import FRAMES, save_animation


class Timeline:
    def __init__(self) -> None:
        self.times: list[float] = []
        self.values: list[Any] = []

    def add(self, time: float, value: ArrayLike) -> None:
        self.times.append(time)
        self.values.append(value)

    def up_to(self, time: float) -> tuple[Floats, Floats]:
        """Never empty: the first entry also stands for what came before it."""
        count = max(int(np.searchsorted(self.times, time, side="right")), 1)
        return np.array(self.times[:count]), np.array(self.values[:count])


class TimelinePicture(ABC):
    """A subclass fills `figure`, lists what `show` changes in `moving`, and picks the `times`."""

    figure: Figure
    moving: list[Any]
    times: list[float]  # those at which something moved, so that the animation skips the waits

    @abstractmethod
    def show(self, time: float) -> None: ...

    def save_picture(self, path: Path) -> None:
        self.show(np.inf)
        self.figure.savefig(path, dpi=130)

    def save_animation(self, path: Path, progress: Callable[[Any], Iterable[Any]] = iter) -> None:
        chosen = np.linspace(0, len(self.times) - 1, FRAMES).astype(int)
        moments = progress([self.times[index] for index in chosen])
        save_animation(path, self.figure, self.moving, self.show, moments)


def moments_of_motion(timeline: Timeline, least: float) -> list[float]:
    values = np.reshape(timeline.values, (len(timeline.times), -1))
    has_moved = np.abs(np.diff(values, axis=0)).max(axis=1, initial=0) > least
    return [timeline.times[0], *np.array(timeline.times[1:])[has_moved], timeline.times[-1]]
