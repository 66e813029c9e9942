"""The grid on which an AUV plans: open water, obstacles and shipping lanes."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt

from ....core.arrays import Floats, Mask
from ....core.errors import setting_error
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import compose, inverse, norm, transformed
from ....jit.kernel import kernel
from ....jit.record import Record

_DEFAULT_SIDE = 100  # cells
_MOST_CELLS = 4_000_000
_PROBES = 8  # in a cell's length


class Raster(Record):
    """The marked cells of a grid, at its own resolution. `outside` holds beyond its edges."""

    def __init__(self, grid: OccupancyGrid, marked: Mask, outside: bool) -> None:
        self.marked, self.outside = np.ascontiguousarray(marked), outside
        self.x, self.y, yaw = map(float, grid.origin)
        self.cos, self.sin = math.cos(yaw) / grid.resolution, math.sin(yaw) / grid.resolution

    @kernel
    def covers(self, x: float, y: float) -> bool:
        column = self.cos * (x - self.x) + self.sin * (y - self.y)
        row = self.cos * (y - self.y) - self.sin * (x - self.x)
        if 0 <= row < self.marked.shape[0] and 0 <= column < self.marked.shape[1]:
            return self.marked[int(row), int(column)]
        return self.outside

    @kernel
    def share_of(self, points: Floats) -> float:
        count = 0
        for index in range(len(points)):
            count += self.covers(points[index, 0], points[index, 1])
        return count / len(points)


class Chart(Record):
    """A cell is blocked, or a lane, if any part of it is. A ring of blocked cells bounds the map.

    Cells are numbered row by row. `shore` and `traffic` are the obstacles and lanes as drawn.
    """

    def __init__(
        self, obstacles: OccupancyGrid, lanes: OccupancyGrid | None, cell: float | None
    ) -> None:
        self._obstacles, self._lanes = obstacles, lanes
        factor = _coarsening(obstacles, cell)
        self.cell = factor * obstacles.resolution
        blocked = _coarsened(obstacles.blocked, factor)
        self.height, self.width = blocked.shape
        self.blocked = blocked.ravel()
        self._origin = compose(obstacles.origin, (-self.cell, -self.cell, 0.0))
        self.origin_x, self.origin_y, yaw = self._origin
        self.cos, self.sin = math.cos(yaw), math.sin(yaw)
        self.centres = transformed(self._origin, _centres(np.ones_like(blocked), self.cell))
        self.lanes = np.zeros_like(self.blocked) if lanes is None else self._lane_cells(lanes)
        self.shore = Raster(obstacles, obstacles.blocked, True)
        in_lanes = np.zeros((0, 0), bool) if lanes is None else lanes.cells > 0
        self.traffic = Raster(lanes or obstacles, in_lanes, False)
        rows, columns = distance_transform_edt(blocked, return_distances=False, return_indices=True)
        self.nearest_open = (rows * self.width + columns).ravel().astype(np.int64).clip(min=0)

    @property
    def obstacle_map(self) -> OccupancyGrid:
        return self._obstacles

    @property
    def lane_mask(self) -> OccupancyGrid | None:
        return self._lanes

    def _lane_cells(self, mask: OccupancyGrid) -> Mask:
        """The mask may have another resolution, origin and size than the map."""
        marked = np.zeros_like(self.blocked)
        _mark(self, mask.cells > 0, mask.resolution, np.array(mask.origin), marked)
        if not (marked & ~self.blocked).any() and (mask.cells > 0).any():
            raise setting_error("problem.lanes marks no open water of the map: check its origin")
        return marked

    def contains(self, x: float, y: float) -> bool:
        column, row = transformed(inverse(self._origin), np.array([[x, y]]))[0] / self.cell
        return bool(1 <= column < self.width - 1 and 1 <= row < self.height - 1)

    @kernel
    def cell_at(self, x: float, y: float) -> int:
        east, north = (x - self.origin_x) / self.cell, (y - self.origin_y) / self.cell
        column = min(max(self.cos * east + self.sin * north, 0.0), self.width - 1.0)
        row = min(max(self.cos * north - self.sin * east, 0.0), self.height - 1.0)
        return int(row) * self.width + int(column)

    @kernel
    def open_cell_at(self, x: float, y: float) -> int:
        """A vehicle may be afloat in a cell that is partly blocked. It then counts as the next."""
        return self.nearest_open[self.cell_at(x, y)]

    def meets_shore(self, x: float, y: float, to_x: float, to_y: float) -> bool:
        """On the straight way from a point, by the map's own cells."""
        for probe in range(1, _PROBES + 1):
            share = probe / _PROBES
            if self.shore.covers(x + share * (to_x - x), y + share * (to_y - y)):
                return True
        return False

    def is_passable(self, x: float, y: float, to_x: float, to_y: float) -> bool:
        """Whether the straight way from a point in open water stays in it."""
        start, end = self.cell_at(x, y), self.cell_at(to_x, to_y)
        if self.blocked[end]:
            return False
        if abs(end - start) <= 1 or abs(end - start) == self.width:
            return True  # two cells side by side hold every line between them
        probes = int(_PROBES * min(norm(to_x - x, to_y - y) / self.cell, 1e4)) + 1
        for probe in range(1, probes):
            share = probe / probes
            if self.blocked[self.cell_at(x + share * (to_x - x), y + share * (to_y - y))]:
                return False
        return True


def _coarsening(grid: OccupancyGrid, cell: float | None) -> int:
    longest = max(grid.cells.shape)
    if cell is None:
        return math.ceil(longest / _DEFAULT_SIDE)
    factor = round(min(cell / grid.resolution, 1e9))
    if not (1 <= factor <= longest and math.isclose(factor * grid.resolution, cell, rel_tol=1e-3)):
        cause = f"a multiple of the map's {grid.resolution:g} m that fits on the map"
        raise setting_error(f"problem.cell must be {cause}, not {cell:g}")
    if grid.cells.size > _MOST_CELLS * factor**2:
        raise setting_error(f"problem.cell of {cell:g} m gives over {_MOST_CELLS:,} cells")
    return factor


def _coarsened(blocked: Mask, factor: int) -> Mask:
    whole = np.pad(blocked, [(0, -side % factor) for side in blocked.shape], constant_values=True)
    blocks = whole.reshape(len(whole) // factor, factor, -1, factor)
    return np.pad(blocks.any(axis=(1, 3)), 1, constant_values=True)


def _centres(chosen: Mask, size: float) -> Floats:
    return (np.argwhere(chosen)[:, ::-1] + 0.5) * size


@kernel
def _mark(chart: Chart, pixels: Mask, size: float, origin: Floats, marked: Mask) -> None:
    """Mark the cells under points spread over each pixel, out to just inside its edges."""
    cos, sin = math.cos(origin[2]) * size, math.sin(origin[2]) * size
    shares = np.linspace(1e-6, 1 - 1e-6, 2 + min(int(2 * size / chart.cell), 200))
    for row, column in np.ndindex(pixels.shape):
        for up in shares[: len(shares) * pixels[row, column]]:
            for across in shares:
                x = origin[0] + cos * (column + across) - sin * (row + up)
                y = origin[1] + sin * (column + across) + cos * (row + up)
                marked[chart.cell_at(x, y)] = True
