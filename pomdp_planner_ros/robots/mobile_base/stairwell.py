"""Navigation with a short-range LiDAR, starts that look alike and a stairwell it cannot see."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...core.settings import setting
from ...formats.nav2_map import DEMO_MAP
from .settings import NavigationSettings
from .task import NavigationTask


class _Trip(NamedTuple):
    start: tuple[float, ...]
    goal: tuple[float, float]


_NORTH = math.pi / 2
_TRIPS = {
    "atrium": _Trip((5.0, 1.0, _NORTH, 11.0, 1.0, _NORTH), (5.0, 11.0)),
    "corridor": _Trip((11.0, 3.0, 0.0, 11.0, 3.0, math.pi), (18.5, 3.0)),
}


@dataclass(frozen=True)
class StairwellSettings(NavigationSettings):
    scene: str = setting(
        "atrium", "Gives the map, mask, starts and goal that are unset", choices=tuple(_TRIPS)
    )
    lidar_range: float = setting(2.0, "Furthest return that is used", "m", above=0, at_most=1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.map is None and not self.map_from_topic:
            files = {"map": self.scene, "keepout": f"{self.scene}-stairs"}
            own = {name: str(DEMO_MAP.with_stem(stem)) for name, stem in files.items()}
            for name, value in (own | _TRIPS[self.scene]._asdict()).items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, value)


class StairwellTask(NavigationTask):
    settings_type = StairwellSettings
