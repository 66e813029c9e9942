"""Settings of the simulated Stretch."""

from dataclasses import dataclass

from ....core.settings import setting
from ....formats.nav2_map import DEMO_START
from ....nodes.simulation.settings import PacedSettings


@dataclass(frozen=True)
class SimulatorSettings(PacedSettings):
    map: str | None = setting(None, "A Nav2 map's YAML file; unset, the demo map")
    keepout: str | None = setting(None, "A keep-out mask; entering it counts as a collision")
    mode: str = setting(
        "navigation",
        "The driver's mode at first",
        choices=("navigation", "position", "trajectory", "homing", "stowing", "gamepad"),
    )
    body: str = setting(
        "auto",
        "What moves it; auto is pybullet if that is installed",
        choices=("auto", "pybullet", "kinematic"),
    )
    start: tuple[float, ...] = setting(DEMO_START, "The true x, y, yaw", "m, rad", length=3)
    odometry_noise: float = setting(
        0.05, "Deviation of odometry after one metre or radian", "m, rad", at_least=0, at_most=1
    )
    lidar_range: float = setting(12.0, "Furthest return", "m", above=0.05, at_most=1000)
    lidar_noise: float = setting(0.02, "Deviation of a range", "m", at_least=0, at_most=1)
    lidar_beams: int = setting(360, "Beams in a scan", at_least=8, at_most=4000)
    people: int = setting(0, "How many walk about, from its first move on", at_least=0, at_most=200)
