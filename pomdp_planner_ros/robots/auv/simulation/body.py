"""A hovering AUV in a current."""

import math

from ....core.errors import ErrorCode, InputError, setting_error
from ....core.rng import Rng
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import Pose, compose
from ....nodes.simulation.twist_driver import TwistDriver
from ..passage import load_passage
from .instruments import STEP_SECONDS, Instruments
from .settings import AuvSimulatorSettings

SURFACE = 0.3  # m of depth within which the antenna is dry, and ships can hit it
_COMMAND_LIFE = 2.0  # s


class AuvBody(TwistDriver):
    """Obstacles reach from the seabed to the surface, and stop it."""

    def __init__(self, settings: AuvSimulatorSettings, rng: Rng) -> None:
        super().__init__(3, STEP_SECONDS)
        self._settings, self._rng = settings, rng
        passage = load_passage(settings, settings.chart)
        if passage.datum is None or not (settings.start or len(passage.waypoints)):
            raise setting_error("the simulator needs a datum, and a start or waypoints")
        self._chart, self._blocked = passage.chart, passage.chart.obstacle_map.blocked
        x, y, yaw = settings.start or (*passage.waypoints[0].tolist(), 0.0)
        if self._is_aground(x, y):
            raise InputError(ErrorCode.INVALID_START, f"start ({x:g}, {y:g}) is not in open water")
        self.pose: Pose = (x, y, yaw)
        self.depth = 0.0
        self.velocity = [0.0] * 3  # ahead, turn, climb
        self.groundings = self.lane_surfacings = self.surfacings = 0
        self._flow, bias = settings.flow, settings.compass_bias
        if settings.vary:
            speed, side = rng.uniform(0.0, math.hypot(*self._flow)), rng.uniform(0.0, math.tau)
            self._flow = speed * math.cos(side), speed * math.sin(side)
            bias *= rng.uniform(-1.0, 1.0)
        self._eddy = [rng.normal(0.0, settings.current) for _ in range(2)]
        self.instruments = Instruments(settings, passage.datum, bias, rng.split())
        self._touching = False

    @property
    def collisions(self) -> int:
        return self.groundings + self.lane_surfacings

    @property
    def motion_command_age(self) -> float:
        """Of a zero twist too, since the current moves it while its planner starts or thinks."""
        return self.seconds - self._commanded_at

    def step(self) -> None:
        is_live = self.motion_command_age <= _COMMAND_LIFE
        share = -math.expm1(-STEP_SECONDS / self._settings.thruster_lag)
        self.velocity = [
            now + (is_live * told - now) * share
            for now, told in zip(self.velocity, self._commanded.tolist(), strict=True)
        ]
        ahead, turn, rise = (STEP_SECONDS * one for one in self.velocity)
        self.steps += 1
        self._travel(ahead, turn)
        was_submerged, self.depth = self.depth > SURFACE, max(self.depth - rise, 0.0)
        if was_submerged and self.depth <= SURFACE:
            self.surfacings += 1
            self.lane_surfacings += _marks(self._chart.lane_mask, *self.pose[:2])
        self.instruments.follow(self.seconds, self.pose, self.depth, self.depth <= SURFACE, ahead)

    def _travel(self, ahead: float, turn: float) -> None:
        settings, kept = self._settings, math.exp(-STEP_SECONDS / self._settings.current_seconds)
        change = settings.current * math.sqrt(1 - kept**2)
        self._eddy = eddy = [self._rng.normal(kept * speed, change) for speed in self._eddy]
        x, y, yaw = compose(self.pose, (ahead, 0.0, turn))
        x += (eddy[0] + self._flow[0]) * STEP_SECONDS
        y += (eddy[1] + self._flow[1]) * STEP_SECONDS
        was_touching, self._touching = self._touching, self._is_aground(x, y)
        self.groundings += self._touching and not was_touching
        self.pose = (*self.pose[:2], yaw) if self._touching else (x, y, yaw)

    def _is_aground(self, x: float, y: float) -> bool:
        cell = self._chart.obstacle_map.cell_at(x, y)
        return cell is None or bool(self._blocked[cell])


def _marks(mask: OccupancyGrid | None, x: float, y: float) -> bool:
    cell = None if mask is None else mask.cell_at(x, y)
    return mask is not None and cell is not None and bool(mask.cells[cell] > 0)
