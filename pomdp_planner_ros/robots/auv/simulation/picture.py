"""A picture and an animation of an AUV's run: the belief as it spreads, and where it surfaced."""

from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....evaluation.figures import GOAL, PLAN
from ....evaluation.pictures import RunPicture
from ....evaluation.recording import Recording
from ..drawing import draw_lanes, draw_surfacings
from ..planning.chart import Chart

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
        draw_lanes(axes, chart)
        axes.plot(*route.T, "--", color=PLAN, linewidth=1, label="route", zorder=3)
        axes.plot(*recording.goal, "*", color=GOAL, markersize=11, label="goal", zorder=7)
        self._rings = draw_surfacings(axes, np.zeros((0, 2)), "surfaced")

    def _own_artists(self) -> list[Any]:
        return [self._rings]

    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None:
        self._rings.set_data(*self._surfacings[self._surfacings[:, 0] <= time, 1:].T)
