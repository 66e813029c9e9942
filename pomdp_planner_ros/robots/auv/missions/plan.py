"""QGroundControl's `.plan`, which is JSON."""

import json
from collections.abc import Iterator
from typing import Any

from .mavlink import Item, follow
from .positions import MissionError, Waypoints, number


def read_plan(text: str) -> Waypoints:
    try:
        plan = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise MissionError(f"not valid JSON: {error}") from None
    if plan.get("fileType") != "Plan":
        raise MissionError('it is JSON, but no QGroundControl plan, whose fileType is "Plan"')
    mission = _member(plan, "mission", dict, "the plan")
    fence = _member(plan, "geoFence", dict, "the plan") if plan.get("geoFence") else {}
    if any(fence.get(shapes) for shapes in ("circles", "polygons", "polygon")):
        remedy = "draw it on the chart as an obstacle, and remove it from the plan"
        raise MissionError(f"the route between waypoints would not keep to its geoFence: {remedy}")
    home = None
    if mission.get(key := "plannedHomePosition"):
        home = _item(
            key, {"command": 16, "frame": 0, "params": [0] * 4, "coordinate": mission[key]}
        )
    return follow(_items(mission), home)


def _items(mission: dict[str, Any]) -> Iterator[Item]:
    for index, entry in enumerate(_member(mission, "items", list, "the mission"), 1):
        place = f"item {index}"
        if not isinstance(entry, dict) or entry.get("type") != "ComplexItem":
            yield _item(place, entry)
            continue
        # Surveys and corridor scans are saved with their waypoints, other patterns only as shapes.
        place += f" ({entry.get('complexItemType')})"
        transects = entry.get("TransectStyleComplexItem")
        if not isinstance(transects, dict) or not transects.get("Items"):
            raise MissionError(f"{place} is saved without its waypoints: put some in its place")
        for part, inner in enumerate(_member(transects, "Items", list, place), 1):
            yield _item(f"{place}, part {part}", inner)


def _item(place: str, entry: Any) -> Item:
    params = _member(entry, "params", list, place)
    if "coordinate" in entry:  # older plans keep the last three apart
        params = params[:4] + _member(entry, "coordinate", list, place)
    if len(params) != 7:
        raise MissionError(f"{place} must have 7 params, the last three a position")
    command, frame = (int(number(place, key, entry.get(key))) for key in ("command", "frame"))
    return Item(place, command, frame, params)


def _member(parent: Any, key: str, kind: type, place: str) -> Any:
    if not isinstance(parent, dict) or not isinstance(parent.get(key), kind):
        raise MissionError(
            f"{place} must have {key}, as {'a list' if kind is list else 'an object'}"
        )
    return parent[key]
