"""Settings of the simulated arm, its socket and its force sensor."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from ....core.settings import setting
from ....nodes.simulation.settings import PacedSettings
from ..planning.model import BoxSettings
from ..planning.shapes import Outline, PartSettings
from ..settings import ARMS, PLUG_LENGTH

SOCKETS = ("pocket", "groove-x", "groove-y", "plate", "missing")
_PLATE = Outline(np.array([0.15, 0.15]), False)


@dataclass(frozen=True)
class ArmSimulatorSettings(PartSettings, BoxSettings, PacedSettings):
    offset: tuple[float, ...] | None = setting(
        None, "Of the socket from the middle of that box; unset, drawn within it", "m", length=3
    )
    stiffness: float = setting(5000.0, "Of the wrist", "N/m", above=0)
    force_noise: float = setting(0.15, "Deviation of each axis of a reading", "N", at_least=0)
    force_bias: float = setting(5.0, "Deviation of each axis of the drawn bias", "N", at_least=0)
    _: KW_ONLY
    arm: str = setting("kuka", "Which of pybullet's", choices=tuple(ARMS))
    plug_length: float = setting(
        PLUG_LENGTH, "From the flange to the plug's tip", "m", at_least=0.005, at_most=0.3
    )
    socket: str = setting("pocket", "What is truly there", choices=SOCKETS)
    friction: float = setting(0.3, "Between the plug and the socket", at_least=0, at_most=2)
    servo_shortfall: float = setting(0.0, "By which the plug stops short", "m", at_least=0)
    sensor_rate: float = setting(
        50.0, "Of wrenches and joint states", "Hz", at_least=10, at_most=1000
    )
    force_drift: float = setting(0.0, "Of the bias, in a drawn direction", "N/s", at_least=0)
    force_gradient: float = setting(0.0, "Change of the bias with position", "N/m", at_least=0)
    spike_chance: float = setting(0.0, "That a sample has a spike", at_least=0, at_most=1)
    spike_force: float = setting(15.0, "Of a spike", "N", at_least=0)
    sensor_latency: float = setting(0.0, "Of a wrench", "s", at_least=0, at_most=10)
    stamp_on_arrival: bool = setting(False, "Whether a wrench's stamp hides its latency")
    sensor_failure: str = setting(
        "none", "What the sensor sends from failure_time on", choices=("none", "frozen", "zeros")
    )
    failure_time: float = setting(0.0, "When that begins", "s", at_least=0)


def true_socket(settings: ArmSimulatorSettings) -> tuple[Outline | None, Outline | None]:
    """The solid and the hollow in it, where they exist."""
    if settings.socket in ("missing", "plate"):
        return (_PLATE if settings.socket == "plate" else None), None
    if settings.socket == "pocket":
        return settings.housing, settings.pocket
    is_open = np.array([settings.socket == "groove-x", settings.socket == "groove-y"])
    half = np.where(is_open, settings.housing.half, settings.pocket.half)
    return settings.housing, Outline(half, False)
