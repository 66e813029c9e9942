"""Occupancy grids, as ROS defines them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Mask

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """`cells[row, column]` is -1 or 0 to 100. Row 0 and column 0 meet at the origin."""

    cells: NDArray[np.int8]
    resolution: float  # metres a cell
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)  # x, y, yaw of the first cell's corner

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OccupancyGrid)
            and (self.resolution, self.origin) == (other.resolution, other.origin)
            and np.array_equal(self.cells, other.cells)
        )

    def __hash__(self) -> int:
        return hash((self.cells.shape, self.resolution, self.origin))

    @property
    def blocked(self) -> Mask:
        """Where a robot may not go: unknown cells, and those as likely occupied as not."""
        return (self.cells == UNKNOWN) | (self.cells >= OCCUPIED // 2)

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        """The row and column under a point of the map frame, or None off the map."""
        dx, dy, yaw = x - self.origin[0], y - self.origin[1], self.origin[2]
        column = (math.cos(yaw) * dx + math.sin(yaw) * dy) / self.resolution
        row = (math.cos(yaw) * dy - math.sin(yaw) * dx) / self.resolution
        inside = 0 <= row < self.cells.shape[0] and 0 <= column < self.cells.shape[1]
        return (int(row), int(column)) if inside else None
