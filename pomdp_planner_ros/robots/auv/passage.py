"""An AUV's chart, waypoints and datum, from the files and numbers that its settings name."""

import logging
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, file_error, setting_error
from ...formats.nav2_map import load_map
from ...geometry.geodesy import Datum, is_on_earth
from ...geometry.grid import OccupancyGrid
from .planning.chart import Chart
from .settings import PassageSettings
from .waypoints import Waypoints, read_waypoints

CHARTS = Path(__file__).with_name("charts")
OPEN_SEA = (17.5, -66.0)  # where the built-in charts, which are made up, are taken to lie


@dataclass(frozen=True, eq=False)
class Passage:
    chart: Chart
    waypoints: Floats  # rows of x, y; perhaps none
    datum: Datum | None


def load_passage(settings: PassageSettings, built_in: str) -> Passage:
    """Without a map, what the settings leave out comes from the chart named `built_in`."""
    map_file, lanes, degrees = settings.map, settings.lanes, settings.datum
    waypoints = _given_waypoints(settings)
    if map_file is None:
        stem = os.fspath(CHARTS / f"auv-{built_in}")
        map_file, lanes, degrees = (
            f"{stem}.yaml",
            lanes or f"{stem}-lanes.yaml",
            degrees or OPEN_SEA,
        )
        waypoints = waypoints or read_waypoints(f"{stem}.csv")
    datum = Datum(*degrees) if degrees else None
    points = waypoints.points if waypoints else np.zeros((0, 2))
    if waypoints and waypoints.in_degrees:
        if datum is None:
            raise setting_error("waypoints in degrees need problem.datum, the map frame's origin")
        points = np.array([datum.to_map(*point) for point in points])
    chart = _chart(load_map(map_file), load_map(lanes) if lanes else None, settings.cell)
    if waypoints and not waypoints.in_degrees and _look_like_degrees(points, chart.cell):
        raise _taken_for_metres(settings, points, chart.cell)
    return Passage(chart, points, datum)


def _look_like_degrees(points: Floats, cell: float) -> bool:
    """As metres they would make a mission that is over before it starts."""
    could_be = any(all(is_on_earth(*point) for point in rows) for rows in (points, points[:, ::-1]))
    return could_be and bool(0 < np.ptp(points, axis=0).max() < min(cell, 1.0))


def _taken_for_metres(settings: PassageSettings, points: Floats, cell: float) -> InputError:
    span = f"{np.ptp(points, axis=0).max():.2g} m"
    cause = f"look like degrees: as metres they span {span}, less than one {cell:g} m cell"
    if settings.waypoint_file is None:
        return setting_error(f"problem.waypoints {cause}. Degrees go in problem.geo_waypoints")
    remedy = "Name the columns longitude and latitude (in a GIS, X is longitude)"
    return file_error(settings.waypoint_file, f"x and y {cause}. {remedy}")


def _given_waypoints(settings: PassageSettings) -> Waypoints | None:
    if settings.waypoint_file is not None:
        waypoints = read_waypoints(settings.waypoint_file)
        if waypoints.unfollowed:
            _warn(settings.waypoint_file, waypoints.unfollowed)
        return waypoints
    numbers = settings.waypoints or settings.geo_waypoints
    return Waypoints(np.reshape(numbers, (-1, 2)), not settings.waypoints) if numbers else None


@lru_cache(maxsize=8)  # once, although every episode reads the file
def _warn(file: str, unfollowed: tuple[str, ...]) -> None:
    remark = "warning: %s: its route is followed, but not its %s"
    logging.getLogger(__name__).warning(remark, file, ", ".join(unfollowed))


@lru_cache(maxsize=2)
def _chart(obstacles: OccupancyGrid, lanes: OccupancyGrid | None, cell: float | None) -> Chart:
    """Equal maps give the same chart, so that episodes share what is worked out for it."""
    return Chart(obstacles, lanes, cell)
