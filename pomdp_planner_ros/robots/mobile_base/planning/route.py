"""The way to a goal from everywhere: exact near the robot, and as last worked out further off."""

import math

import numpy as np

from ....core.arrays import Floats
from ....geometry.cost_to_go import CostToGo
from ....geometry.distance_field import DistanceField
from ....geometry.poses import norm
from ....jit.kernel import kernel
from ....jit.record import Record

STEP = 0.15  # m between the points of a traced route, or a cell less
_STRAYED = 1.0  # m more from where the near costs were not worked out


class Route(Record):
    """`margin` is the rim of `near` that is not to be relied on."""

    def __init__(
        self, near: CostToGo, far: CostToGo, margin: float = 0.0, excess: float = 0.0
    ) -> None:
        self.near, self.far, self.margin, self.excess = near, far, margin, excess

    def field_at(self, x: float, y: float) -> DistanceField:
        return self.near.field if self.near.field.holds(x, y, self.margin) else self.far.field

    @kernel
    def cost(self, x: float, y: float) -> float:
        """In metres of open floor; infinite where no route begins."""
        if not self.near.field.holds(x, y, self.near.field.spacing):
            return self.far.cost(x, y)
        cost = self.near.cost(x, y)
        return cost if cost < math.inf else self.far.cost(x, y) + self.excess + _STRAYED

    def follow(self, x: float, y: float, metres: float) -> tuple[float, float, float]:
        """Where the best route is after at most `metres`, and its least clearance so far."""
        near = self.near
        is_near = (
            near.field.holds(x, y, metres + 2 * near.field.spacing) and near.cost(x, y) < math.inf
        )
        return near.follow(x, y, metres) if is_near else self.far.follow(x, y, metres)

    @kernel
    def trace(self, x: float, y: float, path: Floats) -> int:
        """Fill `path` with rows of x, y, from here until the route ends. Returns how many."""
        path[0, 0], path[0, 1] = x, y
        for row in range(1, len(path)):
            x, y, _ = self.follow(x, y, STEP + 1e-6)
            moved = norm(x - path[row - 1, 0], y - path[row - 1, 1])
            if moved == 0:
                return row
            path[row, 0], path[row, 1] = x, y
        return len(path)

    def line_from(self, x: float, y: float) -> Floats:
        """Not compiled: all of the route from here."""
        cost = self.cost(x, y)
        path = np.empty((int(2 * cost / STEP) + 2 if cost < math.inf else 1, 2))
        return path[: self.trace(x, y, path)].copy()
