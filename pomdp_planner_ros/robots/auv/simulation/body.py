"""A hovering AUV in a current, with drifting dead reckoning, a compass and a GPS receiver."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.errors import ErrorCode, InputError, setting_error
from ....core.rng import Rng
from ....core.settings import setting
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose, compose, wrap_angle
from ....nodes.simulation.settings import PacedSettings
from ....nodes.simulation.twist_driver import TwistDriver
from ....tasks.records import Fix, Heading, Odometry
from ..passage import load_passage
from ..settings import SeaSettings

STEP_SECONDS = 0.2
STEPS_PER_FIX = 5
SURFACE = 0.3  # m of depth within which the antenna is dry, and ships can hit it
_LAG = 0.5  # s in which the thrusters close most of a change of twist
_COMMAND_LIFE = 2.0  # s
_ACQUISITION = 2.0  # s from surfacing to the first fix
_SPEED_ERROR, _COMPASS_BIAS, _COMPASS_NOISE, _GYRO_BIAS = 0.005, 0.005, 0.005, 1e-4
_OUTLIER, _WET_FIX = 40.0, 15.0  # times the noise of a sound fix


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


class AuvBody(TwistDriver):
    """Obstacles reach from the seabed to the surface, and stop it."""

    def __init__(self, settings: AuvSimulatorSettings, rng: Rng) -> None:
        super().__init__(3, STEP_SECONDS)
        self._settings, self._rng = settings, rng
        passage = load_passage(settings, settings.chart)
        if passage.datum is None or not (settings.start or len(passage.waypoints)):
            raise setting_error("the simulator needs a datum, and a start or waypoints")
        self._datum, self._chart = passage.datum, passage.chart
        self._blocked = self._chart.obstacle_map.blocked
        x, y, yaw = settings.start or (*passage.waypoints[0].tolist(), 0.0)
        if self._is_aground(x, y):
            raise InputError(ErrorCode.INVALID_START, f"start ({x:g}, {y:g}) is not in open water")
        self.pose: Pose = (x, y, yaw)
        self.depth = 0.0
        self.velocity = np.zeros(3)  # ahead, turn, climb
        self.groundings = self.lane_surfacings = self.surfacings = 0
        self._current = np.array([rng.normal(0.0, settings.current) for _ in range(2)])
        self._reckoned: Pose = (0.0, 0.0, 0.0)
        self._speed_scale = rng.normal(1.0, _SPEED_ERROR)
        self._compass_bias = rng.normal(0.0, _COMPASS_BIAS)
        self._gyro_bias = rng.normal(0.0, _GYRO_BIAS)
        self._surfaced_at, self._touching = -math.inf, False

    @property
    def collisions(self) -> int:
        return self.groundings + self.lane_surfacings

    @property
    def motion_command_age(self) -> float:
        """Of a zero twist too, since the current moves it while its planner starts or thinks."""
        return self.seconds - self._commanded_at

    def step(self) -> None:
        if self.motion_command_age > _COMMAND_LIFE:
            self._commanded = np.zeros(3)
        self.velocity += (self._commanded - self.velocity) * (1 - math.exp(-STEP_SECONDS / _LAG))
        ahead, turn, rise = (self.velocity * STEP_SECONDS).tolist()
        self.steps += 1
        self._travel(ahead, turn)
        self._reckon(ahead, turn)
        was_submerged, self.depth = self.depth > SURFACE, max(self.depth - rise, 0.0)
        if was_submerged and self.depth <= SURFACE:
            self._surfaced_at = self.seconds
            self.surfacings += 1
            self.lane_surfacings += _marks(self._chart.lane_mask, *self.pose[:2])

    def _travel(self, ahead: float, turn: float) -> None:
        settings, kept = self._settings, math.exp(-STEP_SECONDS / self._settings.current_seconds)
        change = settings.current * math.sqrt(1 - kept**2)
        self._current[:] = [self._rng.normal(kept * speed, change) for speed in self._current]
        x, y, yaw = compose(self.pose, (ahead, 0.0, turn))
        east, north = (self._current * STEP_SECONDS).tolist()
        was_touching, self._touching = self._touching, self._is_aground(x + east, y + north)
        self.groundings += self._touching and not was_touching
        self.pose = (*self.pose[:2], yaw) if self._touching else (x + east, y + north, yaw)

    def _reckon(self, ahead: float, turn: float) -> None:
        """Speed is measured through the water, so the current goes unseen."""
        walk = self._settings.drift * math.sqrt(STEP_SECONDS)
        measured = self._rng.normal(ahead * self._speed_scale, walk), self._rng.normal(0.0, walk)
        self._reckoned = compose(self._reckoned, (*measured, turn + self._gyro_bias * STEP_SECONDS))

    def _is_aground(self, x: float, y: float) -> bool:
        cell = self._chart.obstacle_map.cell_at(x, y)
        return cell is None or bool(self._blocked[cell])

    def odometry(self) -> Odometry:
        return Odometry(self._reckoned, -self.depth, self.seconds)

    def heading(self) -> Heading:
        yaw = self._rng.normal(self.pose[2] + self._compass_bias, _COMPASS_NOISE)
        return Heading(wrap_angle(yaw))

    def fix(self) -> Fix:
        settings, noise = self._settings, self._settings.gps_noise
        is_dry = self.depth <= SURFACE and self.seconds >= self._surfaced_at + _ACQUISITION
        if (not is_dry and settings.gps != "bridge") or (
            settings.gps == "dead" and self.surfacings
        ):
            return Fix(0.0, 0.0, is_valid=False)
        spread = noise * (_OUTLIER if self._rng.random() < settings.outliers else 1.0)
        x, y = (
            self._rng.normal(one, spread if is_dry else _WET_FIX * noise) for one in self.pose[:2]
        )
        covariance = None if settings.gps == "bridge" else noise**2 * np.eye(2)
        return Fix(*self._datum.to_degrees(x, y), covariance)


def _marks(mask: OccupancyGrid | None, x: float, y: float) -> bool:
    cell = None if mask is None else mask.cell_at(x, y)
    return mask is not None and cell is not None and bool(mask.cells[cell] > 0)
