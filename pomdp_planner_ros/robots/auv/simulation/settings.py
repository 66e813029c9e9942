"""The simulated sea and vehicle, which may differ from what the planner is told."""

from dataclasses import dataclass

from ....core.settings import setting
from ....nodes.simulation.settings import PacedSettings
from ..settings import SeaSettings

FAULTS = (
    "none",
    "no-lock",
    "frozen-odometry",
    "odometry-reset",
    "silent-imu",
    "frozen-imu",
    "depth-sign",
    "frozen-depth",
)


@dataclass(frozen=True)
class AuvSimulatorSettings(SeaSettings, PacedSettings):
    start: tuple[float, ...] | None = setting(
        None, "The true x, y, yaw; unset, the first waypoint", "m, rad", length=3
    )
    gps: str = setting(
        "plain",
        "Under water, plain reports no fix, and bridge a false one; dead never recovers",
        choices=("plain", "bridge", "dead"),
    )
    outliers: float = setting(0.02, "Share of fixes that are far off", at_least=0, at_most=1)
    ned: bool = setting(False, "Speak north-east-down, with a forward-right-down body")
    flow: tuple[float, ...] = setting(
        (0.0, 0.0),
        "A steady current, to the east and north",
        "m/s",
        length=2,
        at_least=-5,
        at_most=5,
    )
    compass_bias: float = setting(0.0, "Added to the IMU's yaw", "rad", at_least=-4, at_most=4)
    vary: bool = setting(
        False, "Draw each run's flow, from any side, and compass_bias evenly up to those sizes"
    )
    thruster_lag: float = setting(0.5, "Time constant of the thrusters", "s", above=0)
    first_fix: float = setting(2.0, "From surfacing to the first fix", "s", at_least=0)
    false_fixes: int = setting(
        0, "Fixes at the start of each surfacing that agree on a place 30 m off", at_least=0
    )
    bottom_lock: bool = setting(False, "Odometry is over the ground, and so sees the current")
    depth_offset: float = setting(0.0, "What the depth reads at the surface", "m")
    fault: str = setting("none", "What goes wrong with a sensor", choices=FAULTS)
    fault_at: float = setting(0.0, "When the fault begins", "s", at_least=0)
    fault_seconds: float | None = setting(None, "How long it lasts; unset, for good", "s", above=0)
