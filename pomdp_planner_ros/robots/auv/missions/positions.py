"""What every reader gives, and how it refuses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.settings import finite_number
from ....geometry.geodesy import is_on_earth

Position = tuple[float, float]


class MissionError(Exception):
    """Says what is wrong, and where. `read_waypoints` adds the file's name."""


@dataclass(frozen=True, eq=False)
class Waypoints:
    points: Floats  # a row each
    in_degrees: bool  # latitude and longitude, rather than x and y
    unfollowed: tuple[str, ...] = ()  # what else the file holds, for a warning


def geo_waypoints(positions: Sequence[Position], unfollowed: Iterable[str] = ()) -> Waypoints:
    return Waypoints(np.array(positions), True, tuple(dict.fromkeys(unfollowed)))


def number(place: str, name: str, value: object) -> float:
    found = finite_number(value)
    if found is None:
        raise MissionError(f"{place}: {name} must be a finite number, not {value!r:.60}")
    return found


def geo_position(place: str, latitude: object, longitude: object) -> Position:
    position = number(place, "latitude", latitude), number(place, "longitude", longitude)
    if not is_on_earth(*position):
        raise MissionError(f"{place}: {list(position)} is no latitude and longitude")
    return position
