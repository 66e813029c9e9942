"""What the pictures of a planned route and of a run share."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from ...core.arrays import Floats
from ...evaluation.map_figures import draw_grid
from .planning.chart import Chart

_LANE = "#f6d5c0"


def draw_lanes(axes: Any, chart: Chart) -> None:
    if (lanes := chart.lane_mask) is not None and (lanes.cells > 0).any():
        draw_grid(
            axes, lanes, np.ma.masked_less_equal(lanes.cells, 0), cmap=ListedColormap([_LANE])
        )
        axes.fill([], [], color=_LANE, label="shipping lane")


def draw_surfacings(axes: Any, points: Floats, label: str) -> Any:
    style = {"color": "black", "fillstyle": "none", "markersize": 13, "zorder": 8}
    return axes.plot(*points.T, "o", label=label, **style)[0]
