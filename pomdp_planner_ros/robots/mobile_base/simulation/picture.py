"""A picture and an animation of a base's trip, with its footprint and its plans."""

from typing import Any

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Polygon

from ....core.arrays import Floats, Mask
from ....evaluation.figures import GOAL, HAZARD, PLAN, TRUTH
from ....evaluation.map_figures import draw_grid
from ....evaluation.pictures import RunPicture, up_to
from ....evaluation.recording import Recording
from ....geometry.poses import transformed
from ..planning.site import Site
from ..settings import NavigationSettings
from .people import RADIUS

_MARGIN, _IN_ITS_WAY = 3.0, 1.5  # m round the trip, and m ahead of the base
_UNMAPPED, _PEOPLE = "#F0E442", "#56B4E9"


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
        if any(len(points) for _, points in recording.marks["obstacle"]):
            self._learnt.set_label("learnt")
        self._people = EllipseCollection(
            2 * RADIUS,
            2 * RADIUS,
            0,
            units="xy",
            offset_transform=axes.transData,
            color=_PEOPLE,
            zorder=4,
        )
        axes.add_collection(self._people, autolim=False)
        (self._tracks,) = axes.plot([], [], "+", color=HAZARD, zorder=6)
        (self._forecasts,) = axes.plot([], [], ".", color=HAZARD, markersize=3, zorder=6)
        self._has_people = any(len(places) for _, places in recording.people)
        if self._has_people:
            axes.plot([], [], "o", color=_PEOPLE, label="people")
            axes.plot([], [], "+:", color=HAZARD, label="track, forecast")
            self._learnt.set_label(None)
        axes.add_patch(Circle(recording.goal, settings.goal_tolerance, color=GOAL, label="goal"))
        self._plans = LineCollection([], colors=PLAN, linewidths=4, label="plans", zorder=3)
        axes.add_collection(self._plans)
        self._base = Polygon(np.zeros((4, 2)), fill=False, color=TRUTH, zorder=7)
        axes.add_patch(self._base)

    def _shade(self, site: Site, cells: Mask, colour: str, label: str, alpha: float = 0.6) -> None:
        if cells.any():
            axes, shown = self._axes, np.ma.masked_equal(cells, False)
            draw_grid(axes, site.grid, shown, cmap=ListedColormap([colour]), alpha=alpha)
            axes.fill([], [], color=colour, alpha=alpha, label=label)

    def _own_artists(self) -> list[Any]:
        return [self._plans, self._learnt, self._people, self._tracks, self._forecasts, self._base]

    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None:
        self._learnt.set_data(*_latest(self._recording.marks["obstacle"], time).T)
        if is_whole and self._has_people:  # a still of one moment: its plans are too many to show
            time, is_whole = self._closest_call(), False
        plans = up_to(self._recording.plans, time)
        self._plans.set_segments([plan[:, :2] for plan in (plans if is_whole else plans[-1:])])
        self._people.set_offsets(_latest(self._recording.people, time))
        self._tracks.set_data(*_latest(self._recording.marks["person"], time).T)
        self._forecasts.set_data(*_latest(self._recording.marks["forecast"], time).T)
        pose = self._poses[np.searchsorted(self._times[:-1], time)]
        self._base.set_xy(transformed(tuple(pose), self._outline))

    def _closest_call(self) -> float:
        """When people were most in its way."""
        calls = [(0.0, self._times[-1])]
        for time, places in self._recording.people:
            pose = self._poses[np.searchsorted(self._times[:-1], time)]
            ahead = transformed(tuple(pose), np.array([[_IN_ITS_WAY, 0.0]]))
            calls.append((np.exp(-np.hypot(*(places - ahead).T) / _IN_ITS_WAY).sum(), time))
        return max(calls)[1]


def _latest(timeline: list[tuple[float, Floats]], time: float) -> Floats:
    return (up_to(timeline, time) or [np.zeros((0, 2))])[-1]
