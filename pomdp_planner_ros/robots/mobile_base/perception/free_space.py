"""Where the last few scans saw nothing. What stands there now has come, and is no wall."""

import math

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import norm
from ....jit.record import Record

_SCANS, _BEARINGS = 10, 720
_PASSED, _PASSED_A_METRE = 0.1, 0.01  # m beyond a point at which beams must end


class FreeSpace(Record):
    """For compiled code, in the frame of dead reckoning."""

    def __init__(self) -> None:
        self.ranges, self.sensors = np.zeros((_SCANS, _BEARINGS)), np.zeros((_SCANS, 2))
        self.newest = np.zeros(1, np.int64)

    def forget(self) -> None:
        """Not compiled."""
        self.ranges.fill(0.0)

    def add(self, sensor: Floats, bearings: Floats, ranges: Floats, widest: float) -> None:
        """Between two beams, as far is free as the shorter of them reaches."""
        self.newest[0] = row = (self.newest[0] + 1) % _SCANS
        self.sensors[row, 0], self.sensors[row, 1] = sensor[0], sensor[1]
        free = self.ranges[row]
        free[:] = math.inf if len(bearings) > 1 else 0.0
        for beam in range(len(bearings)):
            apart = (bearings[beam] - bearings[beam - 1]) % math.tau
            reach = min(ranges[beam], ranges[beam - 1]) if apart <= widest else 0.0
            for sector in range(
                self.sector(bearings[beam] - apart), self.sector(bearings[beam]) + 1
            ):
                free[sector % _BEARINGS] = min(free[sector % _BEARINGS], reach)

    def sector(self, bearing: float) -> int:
        return math.floor(bearing / math.tau * _BEARINGS)

    def is_free(self, x: float, y: float) -> bool:
        return self.passes(self.newest[0], x, y)

    def was_free(self, x: float, y: float) -> bool:
        """By two scans, as one may have been taken from a wrong pose."""
        count = 0
        for row in range(_SCANS):
            count += self.passes(row, x, y)
        return count >= 2

    def passes(self, row: int, x: float, y: float) -> bool:
        dx, dy = x - self.sensors[row, 0], y - self.sensors[row, 1]
        sector, reach = self.sector(math.atan2(dy, dx)), math.inf
        for beside in range(sector - 1, sector + 2):
            reach = min(reach, self.ranges[row, beside % _BEARINGS])
        return reach > (1 + _PASSED_A_METRE) * norm(dx, dy) + _PASSED
