"""A picture and an animation of an AUV's run: the belief as it spreads, and where it surfaced."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from ....core.arrays import Floats
from ....evaluation.figures import GOAL, PLAN
from ....evaluation.pictures import RunPicture
from ....evaluation.recording import Recording
from ..planning.chart import Chart

_LANE = "#f6d5c0"
_SHALLOW = 0.6  # m


def surfacings_of(recording: Recording) -> Floats:
    """Rows of time, x and y."""
    is_up = np.array(recording.heights) >= -_SHALLOW
    risen = np.flatnonzero(is_up[1:] & ~is_up[:-1]) + 1
    rows = [(time, *pose[:2]) for time, pose in (recording.true_poses[index] for index in risen)]
    return np.reshape(rows, (-1, 3))


class AuvPicture(RunPicture):
    def __init__(self, chart: Chart, route: Floats, recording: Recording, title: str) -> None:
        self._surfacings = surfacings_of(recording)
        title += f", {len(self._surfacings)} surfacings"
        super().__init__(chart.obstacle_map, recording, title, margin=6 * chart.cell)
        axes = self._axes
        if (lanes := chart.lane_mask) is not None and (lanes.cells > 0).any():
            marked = np.ma.masked_less_equal(lanes.cells, 0)
            self._draw_grid(lanes, marked, cmap=ListedColormap([_LANE]))
            axes.fill([], [], color=_LANE, label="shipping lane")
        axes.plot(*route.T, "--", color=PLAN, linewidth=1, label="route", zorder=3)
        axes.plot(*recording.goal, "*", color=GOAL, markersize=11, label="goal", zorder=7)
        (self._rings,) = axes.plot(
            [], [], "o", color="black", fillstyle="none", markersize=13, label="surfaced", zorder=8
        )

    def _own_artists(self) -> list[Any]:
        return [self._rings]

    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None:
        self._rings.set_data(*self._surfacings[self._surfacings[:, 0] <= time, 1:].T)
