"""Occupancy grids, as ROS defines them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Integers, Mask
from .poses import inverse, transformed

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

    def positions(self, rows: Floats, columns: Floats) -> Floats:
        """Rows of x, y in the map frame. A cell's middle is at its row and column plus a half."""
        return transformed(self.origin, np.column_stack((columns, rows)) * self.resolution)

    def under(self, points: Floats) -> Mask:
        """The cells in which rows of x, y lie."""
        marked = np.zeros(self.cells.shape, bool)
        marked[self._cells_at(points)[1]] = True
        return marked

    def values_at(self, points: Floats) -> NDArray[np.int8]:
        """For rows of x, y. Off the map they are unknown."""
        (inside, cells), values = self._cells_at(points), np.full(len(points), UNKNOWN, np.int8)
        values[inside] = self.cells[cells]
        return values

    def _cells_at(self, points: Floats) -> tuple[Mask, tuple[Integers, Integers]]:
        columns, rows = np.floor(transformed(inverse(self.origin), points) / self.resolution).T
        height, width = self.cells.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return inside, (rows[inside].astype(int), columns[inside].astype(int))

    def covered_by(self, mask: "OccupancyGrid", least: int = OCCUPIED // 2) -> Mask:
        """The cells that overlap those of `least` or more in a grid of any resolution or origin."""
        rows, columns = np.nonzero(mask.cells >= least)
        # Points so close that none of this grid's cells fits between them, even if it is turned.
        count = math.ceil(1.5 * mask.resolution / self.resolution) + 1
        shares, covered = np.linspace(0.01, 0.99, count), np.zeros(self.cells.shape, bool)
        for up in shares:
            across = np.add.outer(columns, shares).ravel()
            covered |= self.under(mask.positions(np.repeat(rows + up, count), across))
        return covered

    def with_blocked(self, cells: Mask) -> "OccupancyGrid":
        return replace(self, cells=np.where(cells, np.int8(OCCUPIED), self.cells))
