"""The free space of a disc on a distance field, for RRT-Connect."""

import numpy as np

from ..core.arrays import Floats
from ..core.rng import Rng
from ..jit.kernel import kernel
from ..jit.record import Record
from .distance_field import DistanceField
from .poses import norm

_LEAST_STRIDE = 0.03  # m between checks along an edge that grazes the limit
_EASING = 0.3  # m of radius regained for each metre from an end that lies close to a wall


class DiscSpace(Record):
    """Set up anew for each query by `focus`."""

    def __init__(self, field: DistanceField) -> None:
        self.field = field
        self.ends = np.zeros((2, 3))  # start and goal: x, y, clearance
        self.radius = np.zeros(1)
        self.margin = np.zeros(1)

    @kernel
    def focus(self, start: Floats, goal: Floats, radius: float, margin: float) -> None:
        """Sample within `margin` of the box round the two ends."""
        self.radius[0], self.margin[0] = radius, margin
        for end, point in enumerate((start, goal)):
            self.ends[end, 0], self.ends[end, 1] = point[0], point[1]
            self.ends[end, 2] = self.field.clearance(point[0], point[1]) - 1e-3

    def sample(self, rng: Rng, point: Floats) -> None:
        for axis in range(2):
            first, second = self.ends[0, axis], self.ends[1, axis]
            low, high = min(first, second), max(first, second)
            point[axis] = rng.uniform(low - self.margin[0], high + self.margin[0])

    def is_free(self, start: Floats, end: Floats) -> bool:
        length = max(norm(end[0] - start[0], end[1] - start[1]), 1e-9)
        travelled = 0.0
        while True:
            share = min(travelled / length, 1.0)
            x, y = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
            clearance = self.field.clearance(x, y)
            if clearance < self.radius[0] and clearance < self.eased_radius(x, y):
                return False
            if share == 1.0:
                return True
            travelled += max(clearance - self.radius[0], _LEAST_STRIDE)

    def eased_radius(self, x: float, y: float) -> float:
        radius = self.radius[0]
        for end in range(2):
            away = norm(x - self.ends[end, 0], y - self.ends[end, 1])
            radius = min(radius, self.ends[end, 2] + _EASING * away)
        return radius
