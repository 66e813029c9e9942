"""A rectangular robot base against a distance field."""

import math

import numpy as np

from ..core.arrays import Floats, Mask
from ..jit.kernel import kernel
from ..jit.record import Record
from .distance_field import DistanceField

_DISC_RADIUS = 0.04


class Footprint(Record):
    """Reaches `front` ahead of the drive axle's midpoint, `rear` behind, `half_width` each side."""

    def __init__(self, front: float, rear: float, half_width: float) -> None:
        self.half_length, self.half_width = (front + rear) / 2, half_width
        self.centre = (front - rear) / 2
        self.radius = math.hypot(self.half_length, half_width)
        self.turning_radius = math.hypot(max(front, rear), half_width)
        # Discs along an inset outline cover the real one, corners included, with 1.2 cm to spare.
        inset = _DISC_RADIUS / math.sqrt(2)
        xs, ys = (
            np.linspace(-extent, extent, math.ceil(extent / inset) + 1)
            for extent in (max(self.half_length - inset, 1e-3), max(half_width - inset, 1e-3))
        )
        outline = [(x, y) for x in xs for y in ys if x in xs[[0, -1]] or y in ys[[0, -1]]]
        self.discs = np.array(outline)

    def covers(self, points: Floats) -> Mask:
        """Not compiled: which rows of x, y, in the base's frame, lie within it."""
        return (np.abs(points - (self.centre, 0)) <= (self.half_length, self.half_width)).all(
            axis=1
        )

    @kernel
    def clearance(self, field: DistanceField, x: float, y: float, yaw: float, cap: float) -> float:
        """Metres between the base and the nearest obstacle, at most `cap`; negative on contact."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = x + self.centre * cos, y + self.centre * sin
        from_centre = field.clearance(x, y)
        if from_centre - self.radius >= cap:
            return cap
        least = min(cap, from_centre - min(self.half_length, self.half_width))
        for disc in range(len(self.discs)):
            ahead, left = self.discs[disc, 0], self.discs[disc, 1]
            gap = field.clearance(x + cos * ahead - sin * left, y + sin * ahead + cos * left)
            least = min(least, gap - _DISC_RADIUS)
        return least

    @kernel
    def touches(self, field: DistanceField, x: float, y: float, yaw: float) -> bool:
        """The exact test, by separating axes, of the rectangle against every blocked cell."""
        column, row = field.to_lattice(
            x + self.centre * math.cos(yaw), y + self.centre * math.sin(yaw)
        )
        if not field.contains(column, row):
            return True
        cos, sin = math.cos(yaw - field.yaw), math.sin(yaw - field.yaw)
        length, width = self.half_length / field.spacing, self.half_width / field.spacing
        wide, tall = length * abs(cos) + width * abs(sin), length * abs(sin) + width * abs(cos)
        cell = (abs(cos) + abs(sin)) / 2
        rows, columns = field.jumps.shape
        for low in range(max(int(row - tall), 0), min(int(row + tall) + 1, rows)):
            for left in range(max(int(column - wide), 0), min(int(column + wide) + 1, columns)):
                dx, dy = left + 0.5 - column, low + 0.5 - row
                along, beside = abs(cos * dx + sin * dy), abs(cos * dy - sin * dx)
                if field.jumps[low, left] == 0 and along < length + cell and beside < width + cell:
                    return True
        return False
