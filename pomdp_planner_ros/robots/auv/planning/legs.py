"""Joins waypoints by cells of open water."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import distance_transform_cdt
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ....core.arrays import Floats
from ....core.errors import ErrorCode, InputError
from .chart import Chart

_WIDE_BERTH = 3  # cells from an obstacle, within which a detour pays extra


def waypoint_cells(chart: Chart, waypoints: Floats) -> list[int]:
    """Refuses a waypoint that is not in open water, and a last one in a lane."""
    cells = []
    for number, (x, y) in enumerate(waypoints, 1):
        name = "the goal" if number == len(waypoints) else f"waypoint {number}"
        place, cell = f"{name} at ({x:g}, {y:g})", chart.cell_at(x, y)
        if not chart.contains(x, y):
            raise InputError(ErrorCode.GOAL_OFF_MAP, f"{place} is off the chart")
        if chart.blocked[cell]:
            cause = f"shares its {chart.cell:g} m cell with an obstacle"
            raise InputError(ErrorCode.GOAL_IN_OBSTACLE, f"{place} {cause}")
        if number == len(waypoints) and chart.lanes[cell]:
            cause = "is in a shipping lane, where the vehicle cannot surface"
            raise InputError(ErrorCode.INVALID_GOAL, f"{place} {cause}")
        cells.append(cell)
    return cells


def join(chart: Chart, stops: list[int], diagonals: bool) -> list[int]:
    """The cells through all stops. A leg is straight if it can be."""
    cells = stops[:1]
    for start, end in pairwise(stops):
        leg = _straight(chart, start, end)
        if chart.blocked[leg].any():
            leg = _detour(chart, start, end)
        cells += (_with_corners_cut(chart, leg) if diagonals else leg)[1:]
    return cells


def _straight(chart: Chart, start: int, end: int) -> list[int]:
    rows, columns = np.subtract(divmod(end, chart.width), divmod(start, chart.width))
    # Each step is taken where the line crosses into the next row or column.
    crossings = [
        ((count + 0.5) / abs(total), int(np.sign(total)) * stride)
        for total, stride in ((rows, chart.width), (columns, 1))
        for count in range(abs(total))
    ]
    return np.cumsum([start, *(step for _, step in sorted(crossings))]).tolist()


def _detour(chart: Chart, start: int, end: int) -> list[int]:
    water = ~chart.blocked
    berth = distance_transform_cdt(water.reshape(chart.height, chart.width)).ravel()
    tolls = 1.0 + (_WIDE_BERTH - berth.clip(max=_WIDE_BERTH)) ** 2
    sources = np.repeat(np.flatnonzero(water), 4)
    targets = sources + np.tile([1, -1, chart.width, -chart.width], water.sum())
    sources, targets = sources[water[targets]], targets[water[targets]]
    graph = csr_matrix((tolls[targets], (sources, targets)), (len(water), len(water)))
    _, before = dijkstra(graph, indices=start, return_predecessors=True)
    if before[end] < 0:
        ends = " to ".join("({:g}, {:g})".format(*chart.centres[cell]) for cell in (start, end))
        cause = f"no way through cells of {chart.cell:g} m leads from {ends}"
        raise InputError(ErrorCode.GOAL_UNREACHABLE, cause)
    leg = [end]
    while leg[-1] != start:
        leg.append(int(before[leg[-1]]))
    return leg[::-1]


def _with_corners_cut(chart: Chart, leg: list[int]) -> list[int]:
    kept, index = leg[:1], 1
    while index < len(leg):
        if index + 1 < len(leg):
            opposite = leg[index - 1] + leg[index + 1] - leg[index]
            index += opposite != leg[index] and not chart.blocked[opposite]
        kept.append(leg[index])
        index += 1
    return kept
