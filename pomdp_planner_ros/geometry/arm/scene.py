"""Boxes, cylinders and spheres, and their distances from points in lanes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.arrays import Floats
from ...core.errors import setting_error
from ...core.settings import Settings, setting
from ...jit.lanes import EightLanes, Lanes, bits_below, larger, magnitude, root
from ...jit.record import Record
from .convex import CYLINDER, SPHERE, Triple, Vector

SHAPES = ("box", "cylinder", "sphere")  # in the order of their kinds
_AXES, _SIZES = 3, 12  # columns, after the middle


@dataclass(frozen=True)
class Obstacle(Settings):
    """A box has a `size`, a cylinder a `radius` and a `height` along its z, a sphere a `radius`."""

    type: str = setting("box", "Its shape", choices=SHAPES)
    position: tuple[float, ...] = setting((0.0, 0.0, 0.0), "Of its middle", "m", length=3)
    quaternion_xyzw: tuple[float, ...] = setting((0.0, 0.0, 0.0, 1.0), "Its turn", length=4)
    size: tuple[float, ...] | None = setting(None, "Whole sides", "m", length=3, at_least=0)
    radius: float | None = setting(None, "Radius", "m", above=0)
    height: float | None = setting(None, "Whole height", "m", at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        needed = {"box": {"size"}, "cylinder": {"radius", "height"}, "sphere": {"radius"}}[
            self.type
        ]
        if needed != {
            key for key in ("size", "radius", "height") if getattr(self, key) is not None
        }:
            raise setting_error(f"type {self.type} takes just {' and '.join(sorted(needed))}")
        if np.linalg.norm(self.quaternion_xyzw) < 1e-6:
            raise setting_error("quaternion_xyzw must not be zero")

    def half_sizes(self) -> Floats:
        if self.size is not None:
            return np.array(self.size) / 2
        return np.array([self.radius, self.radius, (self.height or 0) / 2])


class Scene(Record):
    """Compiled code may `move` or `turn` an obstacle."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self.kinds = np.array([SHAPES.index(one.type) for one in obstacles], np.int64)
        self.shapes = np.zeros((len(obstacles), 16), np.float32)
        self.width = EightLanes()
        self.blocks = math.ceil(len(obstacles) / self.width.count)
        # Upright boxes round them, an obstacle to a lane: the low corner, and minus the high one.
        self.bounds = self.width.rows(6 * self.blocks)
        self.bounds[:] = np.inf
        for index, one in enumerate(obstacles):
            axes, half = Rotation.from_quat(one.quaternion_xyzw).as_matrix().T, one.half_sizes()
            if one.type == "sphere":
                axes, half = np.eye(3), np.full(3, half[0])
            self.shapes[index, :15] = *one.position, *axes.ravel(), *half
            self.bound(index)

    def move(self, index: int, x: float, y: float, z: float) -> None:
        self.shapes[index, 0], self.shapes[index, 1], self.shapes[index, 2] = x, y, z
        self.bound(index)

    def turn(self, index: int, yaw: float) -> None:
        """For one that stands upright."""
        row, cos, sin = self.shapes[index], math.cos(yaw), math.sin(yaw)
        row[_AXES], row[_AXES + 1], row[_AXES + 3], row[_AXES + 4] = cos, sin, -sin, cos
        self.bound(index)

    def bound(self, index: int) -> None:
        row, (block, lane) = self.shapes[index], divmod(index, self.width.count)
        for axis in range(3):
            reach = 0.0
            for own in range(3):
                reach += abs(row[_AXES + 3 * own + axis]) * row[_SIZES + own]
            self.bounds[6 * block + axis, lane] = row[axis] - reach
            self.bounds[6 * block + 3 + axis, lane] = -row[axis] - reach

    def near(self, block: int, low: Vector, high: Vector) -> int:
        """A bit for each obstacle of a block that may reach into an upright box."""
        width, bounds, row = self.width, self.bounds, 6 * block
        gap = larger(width.load(bounds, row) - high[0], width.load(bounds, row + 3) + low[0])
        y = larger(width.load(bounds, row + 1) - high[1], width.load(bounds, row + 4) + low[1])
        z = larger(width.load(bounds, row + 2) - high[2], width.load(bounds, row + 5) + low[2])
        return bits_below(larger(gap, larger(y, z)), 0)

    def vector(self, index: int, column: int) -> Vector:
        row = self.shapes[index]
        return np.float64(row[column]), np.float64(row[column + 1]), np.float64(row[column + 2])

    def placement(self, index: int) -> tuple[Triple, Vector, Vector]:
        """Its axes, its middle and its half sizes."""
        x, y = self.vector(index, _AXES), self.vector(index, _AXES + 3)
        axes = (x, y, self.vector(index, _AXES + 6))
        return axes, self.vector(index, 0), self.vector(index, _SIZES)

    def squared_gap(self, index: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
        """From points to an obstacle; 0 within it."""
        row, kind = self.shapes[index], self.kinds[index]
        x, y, z = x - row[0], y - row[1], z - row[2]
        if kind == SPHERE:
            out = larger(root(x * x + y * y + z * z) - row[_SIZES], 0)
            return out * out
        along = x * row[_AXES + 6] + y * row[_AXES + 7] + z * row[_AXES + 8]
        above = larger(magnitude(along) - row[_SIZES + 2], 0)
        if kind == CYLINDER:
            out = larger(root(larger(x * x + y * y + z * z - along * along, 0)) - row[_SIZES], 0)
            return above * above + out * out
        first = x * row[_AXES] + y * row[_AXES + 1] + z * row[_AXES + 2]
        second = x * row[_AXES + 3] + y * row[_AXES + 4] + z * row[_AXES + 5]
        first = larger(magnitude(first) - row[_SIZES], 0)
        second = larger(magnitude(second) - row[_SIZES + 1], 0)
        return above * above + first * first + second * second
