"""A picture and an animation of a navigation run: map, true path, belief and plans."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from matplotlib.transforms import Affine2D
from PIL import Image

from ..core.arrays import Floats
from ..geometry.grid import UNKNOWN, OccupancyGrid
from ..geometry.poses import compose
from ..problems.navigation.settings import NavigationSettings
from .recording import Recording

_TRUTH, _BELIEF, _PLAN, _GOAL = "#0072b2", "#cc79a7", "#e69f00", "#009e73"  # Okabe and Ito's
_MARGIN = 3.0  # m of map shown round the run
_FRAMES = 80
_FRAME_MILLISECONDS = 100


class RunPicture:
    def __init__(
        self, grid: OccupancyGrid, settings: NavigationSettings, recording: Recording, title: str
    ) -> None:
        self._recording, self._footprint = recording, settings.footprint
        self._times = np.array([time for time, _ in recording.true_poses])
        self._poses = np.array([pose for _, pose in recording.true_poses])
        low, high = self._view(grid)
        height = float(np.clip(8 * (high - low)[1] / (high - low)[0], 3, 9))
        self._figure = Figure(figsize=(8.6, height + 1.3), layout="constrained")
        self._canvas = FigureCanvasAgg(self._figure)
        self._axes = axes = self._figure.add_subplot()
        self._draw_map(grid)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
        axes.set_title(title, fontsize=11)
        axes.add_patch(Circle(recording.goal, settings.goal_tolerance, color=_GOAL, label="goal"))
        (self._path,) = axes.plot([], [], color=_TRUTH, linewidth=1.3, label="true path", zorder=5)
        self._plans = LineCollection([], colors=_PLAN, linewidths=4, label="plans", zorder=3)
        axes.add_collection(self._plans)
        (self._belief,) = axes.plot(
            [], [], ".", color=_BELIEF, markersize=2.5, label="belief", zorder=6
        )
        self._base = Polygon(np.zeros((4, 2)), fill=False, color=_TRUTH, zorder=7)
        axes.add_patch(self._base)
        backing = {"facecolor": "white", "edgecolor": "none"}
        self._clock = axes.text(0.02, 0.97, "", transform=axes.transAxes, va="top", bbox=backing)
        self._figure.legend(loc="outside lower center", ncols=4, frameon=False, markerscale=4)

    def _view(self, grid: OccupancyGrid) -> tuple[Floats, Floats]:
        """The run with a margin, but no more than the map."""
        starts = self._recording.initial_belief[:, :2]
        points = np.vstack((self._poses[:, :2], starts, self._recording.goal))
        height, width = np.array(grid.cells.shape) * grid.resolution
        corners = np.array(
            [compose(grid.origin, (x, y, 0))[:2] for x in (0, width) for y in (0, height)]
        )
        low = np.maximum(points.min(axis=0) - _MARGIN, corners.min(axis=0))
        return low, np.minimum(points.max(axis=0) + _MARGIN, corners.max(axis=0))

    def _draw_map(self, grid: OccupancyGrid) -> None:
        shades = np.where(grid.cells == UNKNOWN, np.int8(25), grid.cells)
        x, y, yaw = grid.origin
        placed = (
            Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y) + self._axes.transData
        )
        extent = (0, shades.shape[1], 0, shades.shape[0])
        self._axes.imshow(
            shades, "Greys", vmin=0, vmax=120, origin="lower", extent=extent, transform=placed
        )

    def _show(self, time: float, beliefs: list[Floats], plans: list[Floats]) -> None:
        shown = self._poses[self._times <= time]
        self._path.set_data(shown[:, 0], shown[:, 1])
        self._belief.set_data(*np.vstack([belief[:, :2] for belief in beliefs]).T)
        self._plans.set_segments([plan[:, :2] for plan in plans])
        front, rear, side = self._footprint
        outline = ((front, side), (-rear, side), (-rear, -side), (front, -side))
        self._base.set_xy([compose(tuple(shown[-1]), (x, y, 0))[:2] for x, y in outline])
        self._clock.set_text(f"{time - self._times[0]:.0f} s")

    def _belief_at(self, time: float) -> Floats:
        return (_up_to(self._recording.beliefs, time) or [self._recording.initial_belief])[-1]

    def save_picture(self, path: Path) -> None:
        """Every plan, with the belief at the start and at each decision."""
        recording, end = self._recording, self._times[-1]
        times = [*(time for time, _ in recording.plans), end]
        beliefs = [recording.initial_belief, *map(self._belief_at, times)]
        self._show(end, beliefs, [plan for _, plan in recording.plans])
        self._figure.savefig(path, dpi=140)

    def save_animation(
        self, path: Path, progress: Callable[[Iterable[Any]], Iterable[Any]] = iter
    ) -> None:
        moving = (self._plans, self._path, self._belief, self._base, self._clock)
        for artist in moving:
            artist.set_animated(True)
        self._canvas.draw()
        background = self._canvas.copy_from_bbox(self._figure.bbox)
        frames: list[Image.Image] = []
        for time in progress(np.linspace(self._times[0], self._times[-1], _FRAMES)):
            belief = self._belief_at(time) if frames else self._recording.initial_belief
            self._show(time, [belief], _up_to(self._recording.plans, time)[-1:])
            self._canvas.restore_region(background)
            for artist in moving:
                self._axes.draw_artist(artist)
            frame = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
            # One palette for all frames is faster, and lets the file hold only what changes.
            palette = frames[0] if frames else frame.quantize(256, Image.Quantize.FASTOCTREE)
            frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
        for artist in moving:
            artist.set_animated(False)
        holds = [700, *[_FRAME_MILLISECONDS] * (_FRAMES - 2), 1500]
        frames[0].save(path, save_all=True, append_images=frames[1:], duration=holds, loop=0)


def _up_to(timeline: list[tuple[float, Floats]], time: float) -> list[Floats]:
    return [value for since, value in timeline if since <= time]
