"""Remembers what the LiDAR has seen that is not on the map."""

import math

import numpy as np

from ....core.arrays import Floats, Mask
from ....geometry.distance_field import DistanceField
from ....geometry.poses import Pose, inverse, transformed

RETURNS_IN_THE_WAY = 3  # fewer may be noise from a wall beside the base
_UNMAPPED = 0.12  # m from every known obstacle
_REACH = 3.0  # m within which returns are remembered; further off, an error of heading smears them
_SECTORS = 120
_SEEN_PAST = 0.2  # m


class Obstacles:
    def __init__(self) -> None:
        self.points: Floats = np.zeros((0, 2))  # in the map frame

    def update(self, surfaces: DistanceField, pose: Pose, returns: Floats) -> None:
        """Forget those that the scan sees past, and add those that it shows."""
        ranges, nearest = np.hypot(*returns.T), np.full(_SECTORS, np.inf)
        np.minimum.at(nearest, sectors_of(returns), ranges)
        known = transformed(inverse(pose), self.points)
        beyond = nearest[sectors_of(known)]
        # No return is no proof of free space: drivers blank whole sectors.
        is_gone = np.isfinite(beyond) & (beyond > np.hypot(*known.T) + _SEEN_PAST)
        seen = transformed(pose, returns[ranges < _REACH])
        points = np.vstack((self.points[~is_gone], seen[are_unmapped(surfaces, seen)]))
        cells = np.round(points / surfaces.spacing)
        self.points = points[np.unique(cells, axis=0, return_index=True)[1]]


def sectors_of(points: Floats) -> np.ndarray:
    turns = np.arctan2(points[:, 1], points[:, 0]) / math.tau
    return np.floor(turns * _SECTORS).astype(int) % _SECTORS


def are_unmapped(field: DistanceField, points: Floats) -> Mask:
    return field.clearances_at(points) > _UNMAPPED
