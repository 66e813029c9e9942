"""Between WGS 84 latitude and longitude and a map frame whose x is east and y north."""

import math
from dataclasses import dataclass

from geographiclib.geodesic import Geodesic


@dataclass(frozen=True)
class Datum:
    """Where the map frame's origin is, in degrees.

    The projection is azimuthal equidistant, which needs no altitude and has no zones.
    """

    latitude: float
    longitude: float

    def to_map(self, latitude: float, longitude: float) -> tuple[float, float]:
        line = Geodesic.WGS84.Inverse(self.latitude, self.longitude, latitude, longitude)
        bearing = math.radians(line["azi1"])
        return line["s12"] * math.sin(bearing), line["s12"] * math.cos(bearing)

    def to_degrees(self, x: float, y: float) -> tuple[float, float]:
        bearing = math.degrees(math.atan2(x, y))
        line = Geodesic.WGS84.Direct(self.latitude, self.longitude, bearing, math.hypot(x, y))
        return line["lat2"], line["lon2"]


def is_on_earth(latitude: float, longitude: float) -> bool:
    """False for NaN too. Longitudes may run from 0 to 360."""
    return -90 <= latitude <= 90 and -180 <= longitude <= 360
