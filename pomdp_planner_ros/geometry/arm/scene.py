"""Boxes, cylinders and spheres, and their distances from points in lanes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.arrays import Floats
from ...core.errors import setting_error
from ...core.settings import Settings, setting
from ...jit.lanes import Lanes, larger, magnitude, root
from ...jit.record import Record

SHAPES = ("box", "cylinder", "sphere")
_BOX, _CYLINDER, _SPHERE = range(3)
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
        for row, one in zip(self.shapes, obstacles, strict=True):
            axes = Rotation.from_quat(one.quaternion_xyzw).as_matrix().T
            row[:15] = *one.position, *axes.ravel(), *one.half_sizes()

    def move(self, index: int, x: float, y: float, z: float) -> None:
        self.shapes[index, 0], self.shapes[index, 1], self.shapes[index, 2] = x, y, z

    def turn(self, index: int, yaw: float) -> None:
        """For one that stands upright."""
        row, cos, sin = self.shapes[index], math.cos(yaw), math.sin(yaw)
        row[_AXES], row[_AXES + 1], row[_AXES + 3], row[_AXES + 4] = cos, sin, -sin, cos

    def squared_gap(self, index: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
        """From points to an obstacle; 0 within it."""
        row, kind = self.shapes[index], self.kinds[index]
        x, y, z = x - row[0], y - row[1], z - row[2]
        if kind == _SPHERE:
            out = larger(root(x * x + y * y + z * z) - row[_SIZES], 0)
            return out * out
        along = x * row[_AXES + 6] + y * row[_AXES + 7] + z * row[_AXES + 8]
        above = larger(magnitude(along) - row[_SIZES + 2], 0)
        if kind == _CYLINDER:
            out = larger(root(larger(x * x + y * y + z * z - along * along, 0)) - row[_SIZES], 0)
            return above * above + out * out
        first = x * row[_AXES] + y * row[_AXES + 1] + z * row[_AXES + 2]
        second = x * row[_AXES + 3] + y * row[_AXES + 4] + z * row[_AXES + 5]
        first = larger(magnitude(first) - row[_SIZES], 0)
        second = larger(magnitude(second) - row[_SIZES + 1], 0)
        return above * above + first * first + second * second
