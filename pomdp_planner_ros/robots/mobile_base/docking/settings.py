"""Settings of docking: those of navigation, with a tighter goal and a slower base."""

import math
from dataclasses import dataclass

from ....core.errors import setting_error
from ....core.settings import setting
from ....formats.nav2_map import DEMO_MAP
from ..settings import NavigationSettings

BAY_MAP = str(DEMO_MAP.with_stem("bay"))
BAY = (2.275, 3.2, math.pi / 2)  # the pose of a base that is parked there


@dataclass(frozen=True)
class DockingSettings(NavigationSettings):
    map: str | None = setting(None, "A Nav2 map's YAML file; unset, a room with one bay")
    goal: tuple[float, ...] | None = setting(
        None, "x, y, yaw of the parked base, which drives in forwards", "m, rad", length=3
    )
    goal_tolerance: float = setting(0.05, "How near the goal counts as there", "m", at_least=0.02)
    yaw_tolerance: float = setting(
        0.1, "How near the goal's heading counts as there", "rad", at_least=0.03
    )
    max_speed: float = setting(0.2, "Fastest forward speed", "m/s", above=0, at_most=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("mapless", "risk"):
            if getattr(self, name):
                raise setting_error(f"{name} is for navigation, and docking cannot honour it")
        if self.map is None and not self.map_from_topic:
            object.__setattr__(self, "map", BAY_MAP)
            object.__setattr__(self, "goal", self.goal or BAY)
