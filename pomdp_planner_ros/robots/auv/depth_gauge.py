"""An AUV's depth, from odometry's z or from the water's pressure."""

import math

from .settings import AuvSettings

_ATMOSPHERE, _WEATHER = 101_325.0, 8000.0  # Pa
_GRAVITY = 9.80665
_JUMP = 1.0  # m


class DepthGauge:
    def __init__(self, settings: AuvSettings) -> None:
        self.depth: float | None = None
        self._pascals_a_metre = settings.water_density * _GRAVITY
        self._surface_pressure: float | None = None
        self._offset = 0.0

    def take_height(self, z: float, was_reset: bool) -> None:
        """Odometry that starts again may take its depth then for zero, for a while or for good."""
        jump = 0.0 if self.depth is None else self._offset - z - self.depth
        if abs(jump) > _JUMP and (was_reset or abs(jump - self._offset) < _JUMP):
            self._offset = self._offset - jump if was_reset else 0.0
        self.depth = self._offset - z

    def take_pressure(self, pascals: float) -> None:
        """The first is the surface's, if weather can explain it. Some gauges leave the air out."""
        if not math.isfinite(pascals):
            raise ValueError("its pressure is NaN or infinity")
        if self._surface_pressure is None:
            usual = _ATMOSPHERE if pascals > _ATMOSPHERE - 4 * _WEATHER else 0.0
            self._surface_pressure = pascals if pascals < usual + _WEATHER / 2 else usual
        self.depth = (pascals - self._surface_pressure) / self._pascals_a_metre
