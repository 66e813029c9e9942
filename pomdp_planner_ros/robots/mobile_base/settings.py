"""Settings of the navigation problem. The defaults describe a Stretch 3."""

import contextlib
import json
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ...core.errors import setting_error
from ...core.settings import Settings, setting
from ...geometry.footprint import outline_of
from ...geometry.poses import Pose

_REVERSE_SHARE = 0.4


@dataclass(frozen=True)
class NavigationSettings(Settings):
    map: str | None = setting(None, "A Nav2 map's YAML file; unset, the demo map")
    map_from_topic: bool = setting(False, "If `map` is unset, wait for one on the map topic")
    mapless: bool = setting(False, "Use no map: `start` is exact, and fixes the frame of goals")
    keepout: str | None = setting(None, "A Nav2 keep-out mask's YAML file")
    keepout_from_topic: bool = setting(False, "If `keepout` is unset, wait for one on its topic")
    graded_keepout: bool = setting(
        False, "Read the mask as Nav2 does: only 100 forbids, and only the base's middle"
    )
    speed_mask: str | None = setting(None, "A Nav2 speed mask's YAML file")
    speed_mask_scale: tuple[float, ...] = setting(
        (100.0, -1.0), "Its limit is the first, plus the second times a cell's value", length=2
    )
    speed_mask_unit: str = setting("percent", "Of that limit", choices=("percent", "m/s"))
    allow_unknown: bool = setting(False, "Routes and goals may lie in unknown space, as for SLAM")
    relocalize: bool = setting(
        True, "Search the whole map, with no start or once the belief is lost"
    )
    start: tuple[float, ...] | None = setting(
        None, "x, y, yaw of the start, or of several equally likely starts", "m, rad"
    )
    start_spread: tuple[float, ...] = setting(
        (0.15, 0.1), "Deviation of each start in position and yaw", "m, rad", length=2, at_least=0
    )
    goal: tuple[float, ...] | None = setting(None, "x, y of the goal, and optionally yaw", "m, rad")
    goal_tolerance: float = setting(0.25, "How near the goal counts as there", "m", at_least=0.1)
    yaw_tolerance: float = setting(
        0.25, "How near a goal's heading counts as there", "rad", at_least=0.1
    )
    goal_confidence: float = setting(
        0.95, "Share of the belief that must be there", above=0, at_most=0.999
    )
    footprint: tuple[float, ...] = setting(
        (0.06, 0.29, 0.205),
        "From the axle's midpoint: a radius; or ahead, behind, to each side; or a polygon's x, y",
        "m",
        at_least=-5,
        at_most=5,
    )
    max_speed: float = setting(0.26, "Fastest forward speed", "m/s", above=0, at_most=2)
    allow_reversing: bool = setting(True, "Whether the base may drive backwards")
    max_reverse_speed: float | None = setting(
        None, "Fastest that a plan reverses, if less than 40% of `max_speed`", "m/s", at_least=0
    )
    wheels: tuple[float, ...] | None = setting(
        None, "Their separation, and the speed to which each is held", "m, m/s", length=2, above=0
    )
    max_turn_rate: float = setting(0.8, "Fastest turn", "rad/s", above=0, at_most=4)
    acceleration: tuple[float, ...] = setting(
        (2.5, 3.2),
        "How fast the base changes speed and turn rate",
        "m/s², rad/s²",
        length=2,
        above=0,
    )
    twist_seconds: float = setting(
        0.5, "How long a twist is held; less at over 0.8 m/s", "s", at_least=0.05, at_most=5
    )
    macro_length: int = setting(10, "Most twists in a macro-action", at_least=1, at_most=100)
    motion_noise: float = setting(
        0.05, "Deviation of a twist's result, as a share of it", at_least=0, at_most=1
    )
    odometry_noise: float = setting(
        0.05, "Deviation of odometry after one metre or radian", "m, rad", above=0, at_most=1
    )
    lidar_range: float = setting(12.0, "Furthest return that is used", "m", above=0, at_most=1000)
    lidar_noise: float = setting(0.02, "Deviation of a range", "m", at_least=0, at_most=1)
    trust_gaps: bool = setting(True, "A beam with no return shows free space; false among glass")
    particles: int = setting(2000, "Particles in the belief", at_least=50, at_most=1_000_000)
    collision_cost: float = setting(300.0, "Cost of a collision; a twist costs 1", above=0)
    risk: float | None = setting(
        None,
        "Allowed chance that drift takes a trip into a keep-out zone; unset, it aims for 0.2%",
        above=0,
        at_most=1,
    )
    search_distance: float = setting(
        20.0, "How far a goal may drive to find out where it is; 0 forbids that", "m", at_least=0
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "footprint", _listed(self.footprint))
        super().__post_init__()
        try:
            outline_of(self.footprint)
        except ValueError as fault:
            raise setting_error(f"footprint {fault}, not {list(self.footprint)}") from None
        if self.goal is not None and len(self.goal) not in (2, 3):
            raise setting_error(f"goal must hold x, y or x, y, yaw, not {list(self.goal)}")
        if self.mapless and len(self.start or ()) > 3:
            raise setting_error(
                "start must be one pose when mapless: no map can tell several apart"
            )
        if self.start is not None and (not self.start or len(self.start) % 3):
            raise setting_error(f"start must hold x, y, yaw for each start, not {list(self.start)}")

    @property
    def sight(self) -> float:
        """Within which a wall is sure to give returns."""
        return 0.9 * self.lidar_range

    @property
    def reverse_speed(self) -> float:
        most = math.inf if self.max_reverse_speed is None else self.max_reverse_speed
        return min(most, _REVERSE_SHARE * self.max_speed) * self.allow_reversing

    @property
    def believed_yaw_tolerance(self) -> float:
        """So that the truth is within `yaw_tolerance`."""
        return 0.8 * self.yaw_tolerance

    @property
    def start_poses(self) -> list[Pose]:
        numbers = self.start or ((0.0, 0.0, 0.0) if self.mapless else ())
        return list(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True))


def _listed(footprint: Any) -> Any:
    """A radius comes as a bare number, and Nav2 writes a polygon as text."""
    if isinstance(footprint, str):
        with contextlib.suppress(ValueError, RecursionError):
            footprint = json.loads(footprint)
    return [footprint] if isinstance(footprint, Real) else footprint
