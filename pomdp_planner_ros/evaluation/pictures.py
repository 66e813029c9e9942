"""A picture and an animation of a mobile robot's run: map, true path, belief and plans."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..geometry.grid import OccupancyGrid
from .animation import FRAMES, save_animation
from .figures import BELIEF, TRUTH
from .map_figures import map_figure
from .recording import Recording


class RunPicture(ABC):
    """Shows `margin` metres of the map round the run."""

    def __init__(
        self, grid: OccupancyGrid, recording: Recording, title: str, margin: float
    ) -> None:
        self._recording = recording
        self._times = np.array([time for time, _ in recording.true_poses])
        self._poses = np.array([pose for _, pose in recording.true_poses])
        shown = np.vstack((self._poses[:, :2], recording.initial_belief[:, :2], recording.goal))
        self._figure, self._axes = map_figure(grid, shown, margin)
        axes = self._axes
        axes.set_title(title, fontsize=11)
        (self._path,) = axes.plot([], [], color=TRUTH, linewidth=1.3, label="true path", zorder=5)
        (self._belief,) = axes.plot([], [], ".", color=BELIEF, markersize=2.5, zorder=4.5)
        axes.plot([], [], "o", color=BELIEF, label="belief")
        backing = {"facecolor": "white", "edgecolor": "none"}
        self._clock = axes.text(0.02, 0.97, "", transform=axes.transAxes, va="top", bbox=backing)

    @abstractmethod
    def _own_artists(self) -> list[Any]:
        """Those that `_show_own` changes."""

    @abstractmethod
    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None: ...

    def _show(self, time: float, beliefs: list[Floats], is_whole: bool) -> None:
        if not self._figure.legends:
            self._figure.legend(
                loc="outside lower center", ncols=7, frameon=False, columnspacing=1.2
            )
        shown = self._poses[self._times <= time]
        self._path.set_data(shown[:, 0], shown[:, 1])
        self._belief.set_data(*np.vstack([belief[:, :2] for belief in beliefs]).T)
        self._clock.set_text(f"{time - self._times[0]:.0f} s")
        self._show_own(time, shown[-1], is_whole)

    def _belief_at(self, time: float) -> Floats:
        return (up_to(self._recording.beliefs, time) or [self._recording.initial_belief])[-1]

    def save_picture(self, path: Path) -> None:
        """The whole run, with the belief at the start and at each decision."""
        recording, end = self._recording, self._times[-1]
        times = [*(time for time, _ in recording.plans), end]
        self._show(end, [recording.initial_belief, *map(self._belief_at, times)], is_whole=True)
        self._figure.savefig(path, dpi=140)

    def save_animation(self, path: Path, progress: Callable[[Any], Iterable[Any]] = iter) -> None:
        def show(time: float) -> None:
            is_first = time == self._times[0]
            belief = self._recording.initial_belief if is_first else self._belief_at(time)
            self._show(time, [belief], is_whole=False)

        moving = [*self._own_artists(), self._belief, self._path, self._clock]
        times = progress(np.linspace(self._times[0], self._times[-1], FRAMES))
        save_animation(path, self._figure, moving, show, times)


def up_to(timeline: list[tuple[float, Floats]], time: float) -> list[Floats]:
    return [value for since, value in timeline if since <= time]
