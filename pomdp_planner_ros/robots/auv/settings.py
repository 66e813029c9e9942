"""Settings of the AUV problems."""

from dataclasses import dataclass

from ...core.errors import setting_error
from ...core.settings import Settings, setting
from ...geometry.geodesy import is_on_earth

CHARTS = ("training", "tunnel", "coast", "strait")
WAYPOINT_SOURCES = ("waypoints", "geo_waypoints", "waypoint_file")


@dataclass(frozen=True)
class RiskSettings(Settings):
    risk: float = setting(0.1, "Allowed chance of failing the mission", at_least=0, at_most=1)
    failure_penalty: float | None = setting(
        None, "Cost of failing, in surfacings; unset, a tenth of the route's moves", at_least=0
    )


@dataclass(frozen=True)
class PassageSettings(Settings):
    map: str | None = setting(None, "Obstacles: a Nav2 map's YAML file; unset, the built-in chart")
    lanes: str | None = setting(None, "Shipping lanes: a Nav2 mask's YAML file")
    waypoints: tuple[float, ...] | None = setting(None, "x, y of each waypoint", "m")
    geo_waypoints: tuple[float, ...] | None = setting(
        None, "Latitude, longitude of each waypoint", "°"
    )
    waypoint_file: str | None = setting(None, "A mission: .plan, .waypoints, GPX, KML, KMZ or CSV")
    datum: tuple[float, ...] | None = setting(
        None, "Latitude, longitude of the map frame's origin", "°", length=2
    )
    cell: float | None = setting(
        None, "Length of a move; unset, the map's cell, or a hundredth of its side", "m", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in WAYPOINT_SOURCES if getattr(self, name) is not None]
        if len(given) > 1:
            raise setting_error(f"{given[0]} and {given[1]} cannot both be given")
        for name in ("waypoints", "geo_waypoints", "datum"):
            numbers = getattr(self, name)
            if numbers is not None and (not numbers or len(numbers) % 2):
                raise setting_error(f"{name} must hold pairs of numbers, not {list(numbers)}")
        for name in ("geo_waypoints", "datum"):
            numbers = getattr(self, name) or ()
            if not all(map(is_on_earth, numbers[::2], numbers[1::2])):
                raise setting_error(f"{name} must hold latitude, longitude, not {list(numbers)}")


@dataclass(frozen=True)
class GridAuvSettings(PassageSettings, RiskSettings):
    slip: float = setting(
        0.06, "Chance that a move ends a cell long or short, half each", at_least=0, at_most=0.5
    )


@dataclass(frozen=True)
class SeaSettings(PassageSettings):
    """What the task expects, and the simulator brings about."""

    chart: str = setting("training", "The built-in chart, if there is no map", choices=CHARTS)
    current: float = setting(
        0.03, "Deviation of the unknown current on each axis", "m/s", at_least=0, at_most=2
    )
    current_seconds: float = setting(1800.0, "Time over which the current changes", "s", at_least=1)
    drift: float = setting(
        0.1, "Deviation of dead reckoning after a second", "m", at_least=0, at_most=10
    )
    gps_noise: float = setting(2.0, "Deviation of a fix", "m", above=0, at_most=1000)


@dataclass(frozen=True)
class AuvSettings(SeaSettings, RiskSettings):
    speed: float = setting(1.5, "Cruising speed through the water", "m/s", above=0, at_most=10)
    turn_rate: float = setting(0.5, "Fastest turn", "rad/s", above=0, at_most=2)
    climb_rate: float = setting(0.5, "Fastest dive or climb", "m/s", above=0, at_most=5)
    depth: float = setting(5.0, "Cruising depth", "m", at_least=1, at_most=11_000)
    surface_depth: float = setting(0.3, "Depth below which no fix is believed", "m", above=0)
    fix_timeout: float = setting(60.0, "Longest wait at the surface for a fix", "s", above=0)
    heading_offset: float = setting(0.0, "Added to the IMU's yaw, so that 0 is east", "rad")
    particles: int = setting(20_000, "Particles in the belief", at_least=100, at_most=1_000_000)
    steady_current: float = setting(
        0.15,
        "Deviation on each axis of a current that does not change",
        "m/s",
        at_least=0,
        at_most=2,
    )
    compass_error: float = setting(
        0.05, "Deviation of the compass's bias", "rad", at_least=0, at_most=0.5
    )
    fix_settling: float = setting(
        10.0, "Time after a surfacing's first fix before fixes are believed", "s", at_least=0
    )
    goal_tolerance: float | None = setting(
        None, "How near the goal it must end; unset, in the goal's cell", "m", above=0
    )
    max_depth: float | None = setting(
        None, "Depth that ends a goal; unset, 5 m or a fifth more than depth", "m", above=0
    )
    on_abort: str = setting(
        "hold",
        "After a fault or a cancel: stay, surface where a lane is unlikely, or surface at once",
        choices=("hold", "surface", "surface-anywhere"),
    )
    depth_from: str = setting(
        "odometry", "Odometry's z, or a FluidPressure", choices=("odometry", "pressure")
    )
    motion_from: str = setting(
        "odometry", "Odometry's x and y, or a DVL's twist", choices=("odometry", "dvl")
    )
    water_density: float = setting(
        1025.0, "For depth from pressure", "kg/m³", at_least=950, at_most=1300
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.surface_depth > self.depth / 2:
            raise setting_error("surface_depth must be at most half of depth")
        if self.max_depth is not None and self.max_depth < self.depth + 1:
            raise setting_error("max_depth must be at least 1 m more than depth")
        if self.goal_tolerance is not None and self.goal_tolerance < 3 * self.gps_noise:
            cause = "since no fix could confirm a nearer arrival"
            raise setting_error(f"goal_tolerance must be at least 3 times gps_noise, {cause}")
