"""The map and the keep-out mask, from files or from topics, as one site."""

import threading

from ....core.errors import ErrorCode, PlannerError
from ....formats.nav2_map import DEMO_MAP, load_map
from ....geometry.grid import OccupancyGrid
from ....tasks.records import KeepOut, Map
from ..planning.site import Site
from ..settings import NavigationSettings


def load_site(settings: NavigationSettings) -> Site:
    """Until a map comes by topic, the demo map stands in, so that everything can be compiled."""
    keepout = load_map(settings.keepout) if settings.keepout else None
    return Site(load_map(settings.map or DEMO_MAP), settings, keepout)


class Surroundings:
    """A site takes up to a second to make, so a new grid waits until one is asked for."""

    def __init__(self, settings: NavigationSettings, site: Site) -> None:
        self.site = site
        self.has_new_keepout = False
        self._settings, self._lock = settings, threading.Lock()
        self._grids: dict[type, OccupancyGrid | None] = {Map: site.grid, KeepOut: site.keepout}
        wanted = {
            Map: settings.map_from_topic and not settings.map,
            KeepOut: settings.keepout_from_topic and not settings.keepout,
        }
        self.readings = tuple(kind for kind, is_wanted in wanted.items() if is_wanted)
        self.awaited = set(self.readings)

    def sense(self, reading: Map | KeepOut) -> None:
        if reading.grid != self._grids[type(reading)]:
            self._grids[type(reading)] = reading.grid
            if isinstance(reading, KeepOut):
                self.has_new_keepout = True

    def require_complete(self) -> None:
        for kind, name in ((Map, "map"), (KeepOut, "keep-out mask")):
            if kind in self.awaited:
                raise PlannerError(ErrorCode.NO_BELIEF, f"no {name} has arrived on its topic")

    def refresh(self) -> bool:
        """Whether the site has changed."""
        with self._lock:
            self.has_new_keepout = False
            grid, keepout = self._grids[Map], self._grids[KeepOut]
            if grid is None or (grid is self.site.grid and keepout is self.site.keepout):
                return False
            self.site = Site(grid, self._settings, keepout)
            return True
