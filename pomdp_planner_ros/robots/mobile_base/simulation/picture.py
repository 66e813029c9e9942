"""A picture and an animation of a base's trip, with its footprint and its plans."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Polygon

from ....core.arrays import Floats, Mask
from ....evaluation.figures import GOAL, HAZARD, PLAN, TRUTH
from ....evaluation.pictures import RunPicture, up_to
from ....evaluation.recording import Recording
from ....geometry.poses import transformed
from ..planning.site import Site
from ..settings import NavigationSettings

_MARGIN = 3.0  # m
_UNMAPPED = "#F0E442"


class NavigationPicture(RunPicture):
    def __init__(
        self,
        site: Site,
        settings: NavigationSettings,
        recording: Recording,
        title: str,
        truth: Site | None = None,
    ) -> None:
        super().__init__(site.grid, recording, title, _MARGIN)
        self._outline, axes = site.footprint.corners, self._axes
        self._shade(site, site.forbidden, HAZARD, "keep-out, unseen")
        if truth is not None and truth.grid.cells.shape == site.grid.cells.shape:
            self._shade(site, truth.grid.blocked & ~site.grid.blocked, _UNMAPPED, "not on its map")
            self._shade(site, site.grid.blocked & ~truth.grid.blocked, "gainsboro", "gone", 1.0)
        (self._learnt,) = axes.plot([], [], "s", color=HAZARD, markersize=2.5, zorder=4)
        if any(len(points) for _, points in recording.obstacles):
            self._learnt.set_label("learnt")
        axes.add_patch(Circle(recording.goal, settings.goal_tolerance, color=GOAL, label="goal"))
        self._plans = LineCollection([], colors=PLAN, linewidths=4, label="plans", zorder=3)
        axes.add_collection(self._plans)
        self._base = Polygon(np.zeros((4, 2)), fill=False, color=TRUTH, zorder=7)
        axes.add_patch(self._base)

    def _shade(self, site: Site, cells: Mask, colour: str, label: str, alpha: float = 0.6) -> None:
        if cells.any():
            axes, shown = self._axes, np.ma.masked_equal(cells, False)
            view = axes.get_xlim(), axes.get_ylim()
            self._draw_grid(site.grid, shown, cmap=ListedColormap([colour]), alpha=alpha)
            axes.set(xlim=view[0], ylim=view[1])
            axes.fill([], [], color=colour, alpha=alpha, label=label)

    def _own_artists(self) -> list[Any]:
        return [self._plans, self._learnt, self._base]

    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None:
        plans = up_to(self._recording.plans, time)
        self._plans.set_segments([plan[:, :2] for plan in (plans if is_whole else plans[-1:])])
        self._learnt.set_data(*(up_to(self._recording.obstacles, time) or [np.zeros((0, 2))])[-1].T)
        self._base.set_xy(transformed(tuple(pose), self._outline))
