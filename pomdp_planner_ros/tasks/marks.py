"""What a task offers to show in RViz, as plain points."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Floats, Mask
from ..geometry.grid import OccupancyGrid

Kind = Literal["hazard", "obstacle", "contact", "goal", "belief", "person", "forecast"]
_MOST_CELLS = 5000


@dataclass(frozen=True, eq=False)
class Mark:
    """Rows of x, y or of x, y, z in the map frame, each drawn `size` metres across."""

    kind: Kind
    points: Floats
    size: float


def cells_mark(kind: Kind, grid: OccupancyGrid, cells: Mask) -> Mark:
    """A large area is drawn with fewer, larger cells."""
    stride = max(1, math.ceil(math.sqrt(np.count_nonzero(cells) / _MOST_CELLS)))
    rows, columns = np.nonzero(cells[stride // 2 :: stride, stride // 2 :: stride])
    middles = grid.positions((rows + 0.5) * stride, (columns + 0.5) * stride)
    return Mark(kind, middles, stride * grid.resolution)


def boxes_mark(kind: Kind, middles: Floats, halves: Floats, spacing: float) -> Mark:
    """Boxes along the axes, in two dimensions or three, as points on their surfaces."""
    points = [np.zeros((0, middles.shape[1]))]
    for middle, half in zip(middles, halves, strict=True):
        ticks = [np.linspace(-1, 1, math.ceil(2 * side / spacing) + 1) for side in half]
        inside = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, len(half))
        points.append(middle + half * inside[np.abs(inside).max(axis=1) == 1])
    return Mark(kind, np.vstack(points), spacing / 2)
