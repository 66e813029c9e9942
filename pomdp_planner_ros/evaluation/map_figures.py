"""Figures that show a part of a map, in the map's frame."""

from typing import Any

import numpy as np
from matplotlib.transforms import Affine2D

from ..core.arrays import Floats
from ..geometry.grid import UNKNOWN, OccupancyGrid
from ..geometry.poses import compose
from .figures import new_figure


def map_figure(grid: OccupancyGrid, points: Floats, margin: float) -> tuple[Any, Any]:
    """A figure and its axes. They show the points with a margin, but no more than the map."""
    height, width = np.array(grid.cells.shape) * grid.resolution
    corners = np.array(
        [compose(grid.origin, (x, y, 0))[:2] for x in (0, width) for y in (0, height)]
    )
    low = np.maximum(points.min(axis=0) - margin, corners.min(axis=0))
    high = np.minimum(points.max(axis=0) + margin, corners.max(axis=0))
    figure = new_figure(8.6, float(np.clip(8 * (high - low)[1] / (high - low)[0], 3, 9)) + 1.3)
    axes = figure.add_subplot()
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    shades = np.where(grid.cells == UNKNOWN, np.int8(25), grid.cells)
    draw_grid(axes, grid, shades, cmap="Greys", vmin=0, vmax=120)
    return figure, axes


def draw_grid(axes: Any, grid: OccupancyGrid, values: np.ndarray, **style: Any) -> None:
    """A value for each of the grid's cells. The view stays as it is."""
    (x, y, yaw), view = grid.origin, {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    placed = Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y)
    extent, transform = (0, values.shape[1], 0, values.shape[0]), placed + axes.transData
    axes.imshow(values, origin="lower", extent=extent, transform=transform, **style)
    axes.set(**view)
