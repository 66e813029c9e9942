"""Clearance and ray casting on an occupancy grid."""

import copy
import math

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.errors import ErrorCode, InputError
from ..jit.kernel import kernel
from ..jit.record import Record
from .distance_transform import node_distances, stamp_points
from .grid import OccupancyGrid
from .poses import Pose, compose, inverse, transformed

_COARSEST_SPACING = 0.06  # m; coarser cells are split, or doorways would fall between nodes
_BORDER = 4  # blocked cells kept round the open space, so that no ray or look-up leaves it
_MAX_NODES = 64_000_000
_FAR_INSIDE = -1e3


class DistanceField(Record):
    """Signed distance to the nearest blocked cell, exact at the cells' corners (the nodes).

    Arguments are in the map frame. Lattice coordinates count cells from node (0, 0).
    """

    def __init__(self, grid: OccupancyGrid) -> None:
        splits = math.ceil(grid.resolution / _COARSEST_SPACING)
        self.spacing = grid.resolution / splits
        blocked, first_row, first_column = _cropped(grid.blocked)
        if blocked.size * splits**2 > _MAX_NODES:
            size = " by ".join(f"{cells * grid.resolution:g}" for cells in blocked.shape[::-1])
            raise InputError(
                ErrorCode.INVALID_FILE,
                f"the map's free space, {size} m, needs over {_MAX_NODES:,} cells of"
                f" {self.spacing:.3g} m: crop the map, or check its 'resolution'",
            )
        blocked = np.pad(blocked.repeat(splits, 0).repeat(splits, 1), _BORDER, constant_values=True)
        corner = [(first * splits - _BORDER) * self.spacing for first in (first_column, first_row)]
        self._place(compose(grid.origin, (corner[0], corner[1], 0.0)))
        self._cropping = splits, first_row, first_column
        self._measure(blocked)

    def _place(self, corner: Pose) -> None:
        self.x, self.y, self.yaw = corner
        self.cos, self.sin = math.cos(self.yaw), math.sin(self.yaw)

    def _measure(self, blocked: Mask) -> None:
        distances = node_distances(blocked)
        # For each cell: 0 if blocked, or else 1 plus how many cells a ray may safely jump from it.
        self.jumps = np.clip(distances[:-1, :-1] - 0.5, 1, 255).astype(np.uint8) * ~blocked
        distances -= node_distances(~blocked)
        distances *= np.float32(self.spacing)
        self.distances = distances
        self.distances.flags.writeable = self.jumps.flags.writeable = False  # threads share them

    @classmethod
    def of_distances(cls, corner: Pose, spacing: float, distances: Floats) -> "DistanceField":
        """A field that answers for clearance alone: it stops no ray."""
        field = cls.__new__(cls)
        field._place(corner)
        field.spacing, field.distances = spacing, distances
        field.jumps = np.full(np.maximum(distances.shape, 1) - 1, 255, np.uint8)
        return field

    def with_distances(self, distances: Floats) -> "DistanceField":
        """The same lattice with other clearances. Rays end where they did."""
        field = copy.copy(self)
        field.distances = distances
        return field

    def window(
        self, x: float, y: float, half: float, coarsest: float
    ) -> tuple["DistanceField", tuple[slice, slice]]:
        """The clearances in a square round a point, and which of this field's nodes they are."""
        stride, cells = max(1, int(coarsest / self.spacing + 1e-6)), half / self.spacing
        columns, rows = (
            slice(max(int(middle - cells), 0), max(int(middle + cells), 0), stride)
            for middle in self.to_lattice(x, y)
        )
        corner = (*self.to_map(columns.start, rows.start), self.yaw)
        distances = np.ascontiguousarray(self.distances[rows, columns])
        return self.of_distances(corner, stride * self.spacing, distances), (rows, columns)

    def cells_of(self, cells: Mask) -> Mask:
        """Cells of the grid that this field was made from, on its lattice."""
        splits, row, column = self._cropping
        height, width = self.jumps.shape
        padded = np.pad(cells, _BORDER)[row : row + height, column : column + width]
        first = _BORDER * (splits - 1)
        fine = padded.repeat(splits, 0).repeat(splits, 1) if splits > 1 else padded
        return fine[first : first + height, first : first + width]

    def with_cells(self, blocked: Mask) -> "DistanceField":
        """On the same lattice, with these cells blocked and no others."""
        field = copy.copy(self)
        field._measure(blocked)
        return field

    @kernel
    def to_lattice(self, x: float, y: float) -> tuple[float, float]:
        dx, dy = (x - self.x) / self.spacing, (y - self.y) / self.spacing
        return self.cos * dx + self.sin * dy, self.cos * dy - self.sin * dx

    def to_map(self, column: float, row: float) -> tuple[float, float]:
        return (
            self.x + (self.cos * column - self.sin * row) * self.spacing,
            self.y + (self.sin * column + self.cos * row) * self.spacing,
        )

    def node_positions(self, nodes: Mask) -> Floats:
        """Not compiled: the map positions of the marked nodes, a row each."""
        rows, columns = np.nonzero(nodes)
        return np.column_stack(self.to_map(columns, rows))  # type: ignore[arg-type]

    def position_of(self, node: int) -> tuple[float, float]:
        """Not compiled: of a flat index."""
        row, column = divmod(int(node), self.distances.shape[1])
        return self.to_map(column, row)

    def nearest_nodes(self, points: Floats) -> Integers:
        """Not compiled: flat indices, or -1 for a point that is off the lattice or on its rim."""
        columns, rows = np.rint(self._on_lattice(points)).astype(np.int64).T
        height, width = self.distances.shape
        is_inside = (rows > 0) & (rows < height - 1) & (columns > 0) & (columns < width - 1)
        return np.where(is_inside, rows * width + columns, -1)

    def on_rim(self, points: Floats, margin: float) -> Mask:
        """Not compiled: which rows of x, y lie less than so many metres within the rim."""
        nodes, cells = self._on_lattice(points), margin / self.spacing
        return ((nodes < cells) | (nodes > np.subtract(self.jumps.shape[::-1], cells))).any(axis=1)

    def _on_lattice(self, points: Floats) -> Floats:
        return transformed(inverse((self.x, self.y, self.yaw)), points) / self.spacing

    def holds(self, x: float, y: float, margin: float) -> bool:
        """Whether a point lies so many metres within the rim."""
        (column, row), cells = self.to_lattice(x, y), margin / self.spacing
        return self.contains(column - cells, row - cells) and self.contains(
            column + cells, row + cells
        )

    def stamped(self, points: Floats, reach: float) -> Floats:
        """Not compiled: the distances with rows of x, y as obstacles too, exact within `reach`."""
        distances = np.array(self.distances)
        stamp_points(distances, self._on_lattice(points), self.spacing, reach)
        return distances

    def contains(self, column: float, row: float) -> bool:
        return 0 <= row < self.jumps.shape[0] and 0 <= column < self.jumps.shape[1]

    @kernel
    def clearance(self, x: float, y: float) -> float:
        """Metres to the nearest obstacle; negative inside one."""
        column, row = self.to_lattice(x, y)
        return (
            interpolate(self.distances, column, row) if self.contains(column, row) else _FAR_INSIDE
        )

    @kernel
    def clearances_at(self, points: Floats) -> Floats:
        found = np.empty(len(points))
        for index in range(len(points)):
            found[index] = self.clearance(points[index, 0], points[index, 1])
        return found

    def clearances(self, columns: Floats, rows: Floats, found: Floats) -> None:
        """At many points of the lattice, in single precision. Beyond it is the same as its rim."""
        values, (height, width) = self.distances.reshape(-1), self.distances.shape
        last_column, last_row = np.float32(width - 2), np.float32(height - 2)
        for index in range(len(found)):
            column = min(max(columns[index], np.float32(0)), last_column)
            row = min(max(rows[index], np.float32(0)), last_row)
            left, low = np.int32(column), np.int32(row)
            across, up = column - np.float32(left), row - np.float32(low)
            below, above = np.uint32(low * width + left), np.uint32((low + 1) * width + left)
            lower = values[below] + across * (values[below + np.uint32(1)] - values[below])
            upper = values[above] + across * (values[above + np.uint32(1)] - values[above])
            found[index] = lower + up * (upper - lower)

    def cast_ray(self, x: float, y: float, angle: float, reach: float) -> float:
        """Metres to the first blocked cell, or `reach` if none is nearer."""
        start_column, start_row = self.to_lattice(x, y)
        across, up = math.cos(angle - self.yaw), math.sin(angle - self.yaw)
        per_column, per_row = 1.0 / max(abs(across), 1e-12), 1.0 / max(abs(up), 1e-12)
        travelled, limit = 0.0, reach / self.spacing
        while travelled < limit:
            column, row = start_column + travelled * across, start_row + travelled * up
            jump = self.jumps[int(row), int(column)] if self.contains(column, row) else 0
            if jump == 0:
                return travelled * self.spacing
            if jump > 1:
                travelled += jump - 1
            else:
                to_side = int(column) + 1 - column if across > 0 else column - int(column)
                to_top = int(row) + 1 - row if up > 0 else row - int(row)
                # Overshoot the cell's edge, or a ray that runs along one would never leave it.
                travelled += min((to_side + 1e-7) * per_column, (to_top + 1e-7) * per_row)
        return reach

    @kernel
    def scan(self, x: float, y: float, yaw: float, reach: float, ranges: Floats) -> None:
        """Fill `ranges` with beams spread evenly round a full turn that starts at `yaw`."""
        for beam in range(len(ranges)):
            ranges[beam] = self.cast_ray(x, y, yaw + beam * math.tau / len(ranges), reach)


@kernel
def interpolate(values: Floats, column: float, row: float) -> float:
    # Unsigned indices spare each look-up the test for a negative one.
    left, low = np.uint32(int(column)), np.uint32(int(row))
    right, high = left + np.uint32(1), low + np.uint32(1)
    across, up = column - float(left), row - float(low)
    below = values[low, left] * (1 - across) + values[low, right] * across
    above = values[high, left] * (1 - across) + values[high, right] * across
    return below * (1 - up) + above * up


def _cropped(blocked: Mask) -> tuple[Mask, int, int]:
    rows, columns = np.flatnonzero(~blocked.all(axis=1)), np.flatnonzero(~blocked.all(axis=0))
    if not rows.size:
        return blocked[:1, :1], 0, 0
    return blocked[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], rows[0], columns[0]
