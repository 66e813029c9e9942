"""The speed limit where the base is, by a mask, as Nav2's speed filter reads one."""

import math

import numpy as np

from ....formats.nav2_map import load_map
from ....geometry.poses import Pose, compose
from ....tasks.records import SpeedMask
from ..settings import NavigationSettings

_REACTION, _STEP = 0.4, 0.1  # s, and m between the cells that are looked at ahead


class SpeedZones:
    def __init__(self, mask: SpeedMask, top_speed: float) -> None:
        self._mask, self._top_speed = mask, top_speed
        self._here = math.inf

    def limit(self, pose: Pose, deceleration: float) -> float:
        """In m/s. A zone counts from where the base must begin to brake for it."""
        self._here = slowest = self._limit_at(pose) or self._here
        top = self._top_speed
        for ahead in np.arange(_STEP, top * _REACTION + top**2 / (2 * deceleration), _STEP):
            limit = self._limit_at(compose(pose, (float(ahead), 0.0, 0.0))) or math.inf
            if ahead <= top * _REACTION + (top**2 - limit**2) / (2 * deceleration):
                slowest = min(slowest, limit)
        return slowest

    def _limit_at(self, pose: Pose) -> float | None:
        """None where the mask does not say, and the last limit holds."""
        mask = self._mask
        if (cell := mask.grid.cell_at(*pose[:2])) is None or mask.grid.cells[cell] < 0:
            return None
        value = int(mask.grid.cells[cell])
        limit = mask.base + value * mask.multiplier
        if not value or limit <= 0 or (mask.is_percent and limit > 100):
            return math.inf
        return limit * self._top_speed / 100 if mask.is_percent else limit


def speed_zones_of(settings: NavigationSettings) -> SpeedZones | None:
    if not settings.speed_mask:
        return None
    (base, multiplier), is_percent = settings.speed_mask_scale, settings.speed_mask_unit != "m/s"
    mask = SpeedMask(load_map(settings.speed_mask), base, multiplier, is_percent)
    return SpeedZones(mask, settings.max_speed)
