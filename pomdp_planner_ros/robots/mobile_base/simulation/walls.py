"""The outline of a map's blocked cells, as wall segments."""

import numpy as np

from ....core.arrays import Floats, Mask
from ....geometry.grid import OccupancyGrid
from ....geometry.poses import transformed


def wall_segments(grid: OccupancyGrid) -> Floats:
    """Shape (segments, 2 ends, x and y), in the map frame. The map's edge is a wall too."""
    blocked = np.pad(grid.blocked, 1, constant_values=True)
    level = _runs(blocked[1:, 1:-1] != blocked[:-1, 1:-1])
    upright = _runs((blocked[1:-1, 1:] != blocked[1:-1, :-1]).T)[..., ::-1]
    return transformed(grid.origin, np.concatenate((level, upright)) * grid.resolution)


def _runs(edges: Mask) -> Floats:
    """Neighbouring edges of a row, joined: both ends of each run, as column and row."""
    changes = np.diff(np.pad(edges, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    ends = [np.argwhere(changes == change)[:, ::-1] for change in (1, -1)]
    return np.stack(ends, axis=1).astype(float)
