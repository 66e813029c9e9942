"""How far off its route a vehicle may be, in each direction, and the chance that it is further."""

import math

import numpy as np

from ....core.arrays import Floats
from ....jit.kernel import kernel
from ....jit.record import Record
from .chart import Chart, Raster
from .drift import X, Y
from .route import REACH, Route

RAYS = 32
_SAMPLES_OF_A_MOVE = 4
_PROBES = 20  # in a cell's length
_NEGLIGIBLE = 24.0  # squared deviations, beyond which lie six in a million


class Clearance(Record):
    """Ranges are squared, and [target, ray]. They end where the route could not be rejoined."""

    def __init__(self, route: Route) -> None:
        chart, angles = route.chart, 2 * math.pi * (np.arange(RAYS) + 0.5) / RAYS
        self.cos, self.sin = np.cos(angles), np.sin(angles)
        self.points = chart.centres[route.cells]
        before = np.vstack((self.points[:1], self.points[:-1]))
        shares = np.arange(_SAMPLES_OF_A_MOVE) / _SAMPLES_OF_A_MOVE
        passed = [self.points + share * (before - self.points) for share in shares]
        # To the shore it is the least of the move that ends at the target.
        self.to_shore = np.min([self._ranges(chart, chart.shore, one) for one in passed], axis=0)
        self.to_lanes = self._ranges(chart, chart.traffic, self.points)
        self.to_lanes[self.to_lanes >= (REACH * chart.cell) ** 2] = np.inf
        self.least_to_shore = self.to_shore.min(axis=1)
        self.least_to_lanes = self.to_lanes.min(axis=1)

    def _ranges(self, chart: Chart, marked: Raster, points: Floats) -> Floats:
        return _cast(marked, points, self.cos, self.sin, chart.cell) ** 2

    def add_chances(
        self,
        ranges: Floats,
        least: float,
        weights: Floats,
        covariances: Floats,
        slack: float,
        chances: Floats,
    ) -> bool:
        """For each ray's sector: that the error lies in it, past its range. False if none does.

        `slack` is a variance that is added on each axis.
        """
        is_near = False
        for scale in range(len(weights)):
            own = covariances[scale]
            xx, xy, yy = own[X, X] + slack, own[X, Y], own[Y, Y] + slack
            widest = (xx + yy) / 2 + math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
            if least > _NEGLIGIBLE * widest:
                continue
            is_near, inverse = True, 1.0 / (xx * yy - xy * xy)
            share = weights[scale] * math.sqrt(inverse) / RAYS
            for ray in range(RAYS):
                cos, sin = self.cos[ray], self.sin[ray]
                precision = (yy * cos * cos - 2 * xy * cos * sin + xx * sin * sin) * inverse
                squared = ranges[ray] * precision
                if squared < _NEGLIGIBLE:
                    chances[ray] += share / precision * math.exp(-squared / 2)
        return is_near


@kernel
def _cast(marked: Raster, points: Floats, cos: Floats, sin: Floats, cell: float) -> Floats:
    ranges, step = np.full((len(points), RAYS), REACH * cell), cell / _PROBES
    for index, ray in np.ndindex(ranges.shape):
        for probe in range(REACH * _PROBES):
            length = (probe + 0.5) * step
            x, y = points[index, 0] + length * cos[ray], points[index, 1] + length * sin[ray]
            if marked.covers(x, y):
                ranges[index, ray] = probe * step
                break
    return ranges
