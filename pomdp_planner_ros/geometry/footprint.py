"""A robot's base, as a convex polygon, against a distance field."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..core.arrays import Floats, Mask
from ..jit.kernel import kernel
from ..jit.record import Record
from .distance_field import DistanceField

_DISC_RADIUS = 0.04
_ROUND_SIDES = 24
_NARROWEST = 1e-3  # m from the axle's midpoint to a side


def outline_of(numbers: Sequence[float]) -> Floats:
    """The corners, anticlockwise, for a radius; for ahead, behind and aside; or for a polygon."""
    if len(numbers) in (1, 3) and min(numbers) <= 0:
        raise ValueError("must be above 0")
    if len(numbers) == 1:
        angles = (np.arange(_ROUND_SIDES) + 0.5) * math.tau / _ROUND_SIDES
        reach = numbers[0] / math.cos(math.pi / _ROUND_SIDES)
        return reach * np.column_stack((np.cos(angles), np.sin(angles)))
    if len(numbers) == 3:
        front, rear, side = numbers
        return np.array([(front, side), (-rear, side), (-rear, -side), (front, -side)], float)
    if len(numbers) < 6 or len(numbers) % 2:
        raise ValueError("must hold 1 or 3 numbers, or x, y for each of 3 or more corners")
    try:
        hull = ConvexHull(np.reshape(numbers, (-1, 2)))
    except QhullError:
        raise ValueError("must enclose an area") from None
    if hull.equations[:, 2].max() > -_NARROWEST:
        raise ValueError("must enclose the midpoint of the axle, (0, 0)")
    return hull.points[hull.vertices]


class Footprint(Record):
    """In the base's frame. The numbers are those of `outline_of`."""

    def __init__(self, *numbers: float) -> None:
        self.corners = corners = outline_of(numbers)
        edges = np.roll(corners, -1, axis=0) - corners
        normals = edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
        self.sides = np.column_stack((normals, (normals * corners).sum(axis=1)))
        self.front, self.rear = float(corners[:, 0].max()), float(-corners[:, 0].min())
        self.half_width = float(np.abs(corners[:, 1]).max())
        self.turning_radius = float(np.hypot(*corners.T).max())
        # Two circles round one point on the axis: one holds the base, and one lies within it.
        self.centre = (self.front - self.rear) / 2
        self.radius = float(np.hypot(*(corners - (self.centre, 0)).T).max())
        self.inner_radius = float((self.sides[:, 2] - self.centre * normals[:, 0]).min())
        is_round = self.radius - self.inner_radius < 0.01
        self.inner_radius = self.radius if is_round else self.inner_radius
        self.discs = (
            np.zeros((0, 2)) if is_round else _discs_along(corners, normals) - (self.centre, 0)
        )

    def covers(self, points: Floats) -> Mask:
        """Not compiled: which rows of x, y, in the base's frame, lie within it."""
        return (points @ self.sides[:, :2].T <= self.sides[:, 2]).all(axis=1)

    def beyond(self, ahead: float, left: float) -> float:
        """Metres by which a point lies outside the furthest side; negative inside."""
        furthest = -math.inf
        for side in range(len(self.sides)):
            reach = self.sides[side, 0] * ahead + self.sides[side, 1] * left
            furthest = max(furthest, reach - self.sides[side, 2])
        return furthest

    @kernel
    def clearance(self, field: DistanceField, x: float, y: float, yaw: float, cap: float) -> float:
        """Metres between the base and the nearest obstacle, at most `cap`; negative on contact."""
        if field.clearance(x, y) - self.turning_radius >= cap:
            return cap
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = x + self.centre * cos, y + self.centre * sin
        from_centre = field.clearance(x, y)
        if from_centre - self.radius >= cap:
            return cap
        least = min(cap, from_centre - self.inner_radius)
        for disc in range(len(self.discs)):
            ahead, left = self.discs[disc, 0], self.discs[disc, 1]
            gap = field.clearance(x + cos * ahead - sin * left, y + sin * ahead + cos * left)
            least = min(least, gap - _DISC_RADIUS)
        return least

    @kernel
    def touches(self, field: DistanceField, x: float, y: float, yaw: float) -> bool:
        """The exact test, by separating axes, of the polygon against every blocked cell."""
        column, row = field.to_lattice(x, y)
        if not field.contains(column, row):
            return True
        cos, sin = math.cos(yaw - field.yaw), math.sin(yaw - field.yaw)
        across = column + (cos * self.corners[:, 0] - sin * self.corners[:, 1]) / field.spacing
        up = row + (sin * self.corners[:, 0] + cos * self.corners[:, 1]) / field.spacing
        rows, columns = field.jumps.shape
        for low in range(max(int(up.min()), 0), min(int(up.max()) + 1, rows)):
            for left in range(max(int(across.min()), 0), min(int(across.max()) + 1, columns)):
                is_apart = field.jumps[low, left] != 0
                for side in range(0 if is_apart else len(self.sides)):
                    nx = cos * self.sides[side, 0] - sin * self.sides[side, 1]
                    ny = sin * self.sides[side, 0] + cos * self.sides[side, 1]
                    middle = nx * (left + 0.5 - column) + ny * (low + 0.5 - row)
                    nearest = middle - (abs(nx) + abs(ny)) / 2
                    is_apart |= nearest * field.spacing >= self.sides[side, 2]
                if not is_apart:
                    return True
        return False


def _discs_along(corners: Floats, normals: Floats) -> Floats:
    """Discs along an inset outline cover the real one, corners included, with 1.2 cm to spare."""
    inset = _DISC_RADIUS / math.sqrt(2)
    outwards = normals + np.roll(normals, 1, axis=0)
    lengths = np.hypot(*outwards.T)[:, None]
    tips = corners - outwards / lengths * np.minimum(2 * inset / lengths, _DISC_RADIUS)
    lines = []
    for tip, following in zip(tips, np.roll(tips, -1, axis=0), strict=True):
        count = math.ceil(math.dist(tip, following) / (2 * inset))
        lines.append(np.linspace(tip, following, count, endpoint=False))
    return np.vstack(lines)
