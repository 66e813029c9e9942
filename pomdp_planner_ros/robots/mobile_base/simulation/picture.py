"""A picture and an animation of a base's trip, with its footprint and its plans."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Polygon

from ....core.arrays import Floats
from ....evaluation.figures import GOAL, HAZARD, PLAN, TRUTH
from ....evaluation.pictures import RunPicture, up_to
from ....evaluation.recording import Recording
from ....geometry.poses import compose
from ..planning.site import Site
from ..settings import NavigationSettings

_MARGIN = 3.0  # m


class NavigationPicture(RunPicture):
    def __init__(
        self, site: Site, settings: NavigationSettings, recording: Recording, title: str
    ) -> None:
        super().__init__(site.grid, recording, title, _MARGIN)
        self._footprint, axes = settings.footprint, self._axes
        if site.forbidden.any():
            view = axes.get_xlim(), axes.get_ylim()
            zones = np.ma.masked_equal(site.forbidden, False)
            self._draw_grid(site.grid, zones, cmap=ListedColormap([HAZARD]), alpha=0.5)
            axes.set(xlim=view[0], ylim=view[1])
            axes.fill([], [], color=HAZARD, alpha=0.5, label="keep-out, unseen")
        axes.add_patch(Circle(recording.goal, settings.goal_tolerance, color=GOAL, label="goal"))
        self._plans = LineCollection([], colors=PLAN, linewidths=4, label="plans", zorder=3)
        axes.add_collection(self._plans)
        self._base = Polygon(np.zeros((4, 2)), fill=False, color=TRUTH, zorder=7)
        axes.add_patch(self._base)

    def _own_artists(self) -> list[Any]:
        return [self._plans, self._base]

    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None:
        plans = up_to(self._recording.plans, time)
        self._plans.set_segments([plan[:, :2] for plan in (plans if is_whole else plans[-1:])])
        front, rear, side = self._footprint
        outline = ((front, side), (-rear, side), (-rear, -side), (front, -side))
        self._base.set_xy([compose(tuple(pose), (x, y, 0))[:2] for x, y in outline])
