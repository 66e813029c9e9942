"""The map and the keep-out mask, from files or from topics, as one site."""

import threading
from collections.abc import Sequence

import numpy as np

from ....core.errors import ErrorCode, InputError, PlannerError
from ....formats.nav2_map import DEMO_MAP, load_map
from ....geometry.grid import OccupancyGrid
from ....tasks.records import KeepOut, Map
from ..settings import NavigationSettings
from .site import Point, Site

_BLANK_CELL, _BLANK_MARGIN, _WIDEST_BLANK = 0.05, 10.0, 100.0  # m


def load_site(settings: NavigationSettings) -> Site:
    """Until a map comes by topic, the demo map stands in, so that everything can be compiled."""
    return Site(load_map(settings.map or DEMO_MAP), settings, _load_keepout(settings))


def _load_keepout(settings: NavigationSettings) -> OccupancyGrid | None:
    return load_map(settings.keepout) if settings.keepout else None


class Maps:
    """A site takes up to a second to make, so a new grid waits until one is asked for.

    Without a map, the site is open floor round the robot and the places that it is sent to.
    """

    def __init__(self, settings: NavigationSettings, site: Site | None) -> None:
        self._settings, self._lock = settings, threading.Lock()
        if settings.mapless:
            blank = _blank_round([settings.start_poses[0][:2]])
            site = Site(blank, settings, site.keepout if site else _load_keepout(settings), True)
        self.site = site = site or load_site(settings)
        self.news: set[type] = set()  # the kinds of grid that the site does not hold yet
        self._grids: dict[type, OccupancyGrid | None] = {Map: site.as_given, KeepOut: site.keepout}
        wanted = {
            Map: settings.map_from_topic and not settings.map and not settings.mapless,
            KeepOut: settings.keepout_from_topic and not settings.keepout,
        }
        self.readings = tuple(kind for kind, is_wanted in wanted.items() if is_wanted)
        self.awaited = set(self.readings)

    def sense(self, reading: Map | KeepOut) -> None:
        is_unwanted = self._settings.mapless and isinstance(reading, Map)
        if not is_unwanted and reading.grid != self._grids[type(reading)]:
            self._grids[type(reading)] = reading.grid
            self.news.add(type(reading))

    def require_complete(self) -> None:
        for kind, name in ((Map, "map"), (KeepOut, "keep-out mask")):
            if kind in self.awaited:
                raise PlannerError(ErrorCode.NO_BELIEF, f"no {name} has arrived on its topic")

    def cover(self, points: Sequence[Point]) -> None:
        """Without a map: have the floor reach well beyond these."""
        holds = self.site.surfaces.clearances_at(np.array(points, float)) > 0.8 * _BLANK_MARGIN
        if self._settings.mapless and not holds.all():
            self._grids[Map] = _blank_round(points)
            self.news.add(Map)

    def refresh(self) -> bool:
        """Whether the site has changed."""
        with self._lock:
            if not self.news:
                return False
            news, self.news = self.news, set()
            grid, keepout = self._grids[Map], self._grids[KeepOut]
            assert grid is not None
            try:
                self.site = Site(grid, self._settings, keepout, self._settings.mapless)
            except InputError:  # every goal is to hear of it, not just the first
                self.news |= news
                raise
            return True


def _blank_round(points: Sequence[Point]) -> OccupancyGrid:
    if (width := np.ptp(points, axis=0).max()) > _WIDEST_BLANK:
        cause = f"without a map, a trip may span at most {_WIDEST_BLANK:g} m, not {width:.4g}"
        raise InputError(ErrorCode.GOAL_OFF_MAP, cause)
    low, high = (
        np.floor(np.min(points, axis=0)) - _BLANK_MARGIN,
        np.max(points, axis=0) + _BLANK_MARGIN,
    )
    columns, rows = np.ceil((high - low) / _BLANK_CELL).astype(int)
    return OccupancyGrid(
        np.zeros((rows, columns), np.int8), _BLANK_CELL, (float(low[0]), float(low[1]), 0.0)
    )
