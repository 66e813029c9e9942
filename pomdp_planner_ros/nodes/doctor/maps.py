"""Finds the map, in a file or on its topic, and checks how it is offered."""

from typing import Any

from ...core.errors import InputError
from ...formats.nav2_map import load_map, map_warnings
from ...formats.ros_fields import frame_name
from ...geometry.grid import OccupancyGrid
from ..conversions import grid_of
from .findings import Check, Finding, listed
from .graph import GRID
from .tf_tree import TfTree
from .visit import Visit

_CHECK = Check("map")
_START = "Start a map server and activate it, or give a file with --map."


def find_map(visit: Visit, tree: TfTree) -> tuple[OccupancyGrid | None, list[Finding]]:
    found = []
    if visit.setup.is_on("mapless"):
        return None, [_CHECK.ok("The planner is set to use no map.")]
    if file := visit.setup.problem.get("map"):
        try:
            grid = load_map(str(file))
            return grid, [_described(grid, str(file)), *map(_CHECK.note, map_warnings(str(file)))]
        except InputError as error:  # the planner may be running on another machine
            message = f"The planner's map cannot be read here: {error.message}."
            found.append(_CHECK.note(message, "Give a copy with --map."))
    found += _check_publishers(visit)
    if visit.heard.map is None:
        return None, found
    try:
        grid = _grid_of(visit.heard.map, tree.maps)
    except ValueError as fault:
        message = f"The map on {visit.topics.map} cannot be used: {fault}."
        return None, [*found, _CHECK.fault(message, "Mend its publisher, or set map_frame.")]
    return grid, [*found, _described(grid, visit.topics.map)]


def _described(grid: OccupancyGrid, source: str) -> Finding:
    height, width = grid.cells.shape
    return _CHECK.ok(f"{source} has {width} x {height} cells of {grid.resolution:g} m.")


def _check_publishers(visit: Visit) -> list[Finding]:
    topic, found = visit.topics.map, []
    servers = [one for one in visit.graph.publishers_of(topic) if not one.is_ours]
    for one in servers:
        if one.kind != GRID:
            message = f"{one.node} publishes {topic} with type {one.kind}, not {GRID}."
            found.append(_CHECK.fault(message, f"Remap it. {_START}"))
        elif not (one.is_latched and one.is_reliable):
            message = f"{one.node} does not latch {topic}, so its QoS will not match."
            found.append(_CHECK.fault(message, "Have it publish as reliable and transient local."))
    if len(servers) > 1:
        message = f"{topic} has {len(servers)} publishers: {listed(one.node for one in servers)}."
        found.append(_CHECK.fault(message, "Stop all but one."))
    if visit.heard.map is None and not found:
        is_awaited = visit.setup.is_on("map_from_topic") and not visit.setup.problem.get("map")
        say = _CHECK.fault if is_awaited or servers else _CHECK.note
        found.append(say(f"No map has come on {topic}, so the scan's fit is not judged.", _START))
    return found


def _grid_of(message: Any, frames: tuple[str, ...]) -> OccupancyGrid:
    if (frame := frame_name(message.header.frame_id)) not in frames:
        raise ValueError(f"it is in frame '{frame}', not '{frames[0]}'")
    return grid_of(message)
