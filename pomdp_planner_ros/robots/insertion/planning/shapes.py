"""The sizes and shapes of the plug and the socket.

The origin is the middle of the socket's mouth, and z points out of it. A plug's position is that
of the middle of its tip.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import setting_error
from ....core.settings import Settings, setting

SOCKET_AXES = np.diag([1.0, -1.0, -1.0])  # in those of a tool whose z points at it
HOUSING_HEIGHT = 0.4  # m; as good as endless, since the plug stays near the top
_SIDES = 32  # of the polygon that stands for a circle
_THINNEST_WALL = 0.001  # m


class Outline(NamedTuple):
    """A rectangle or a circle about the origin."""

    half: Floats  # along x and y
    is_round: bool

    @classmethod
    def of(cls, size: tuple[float, ...]) -> "Outline":
        return cls(np.resize(size, 2) / 2, len(size) == 1)

    def corners(self) -> Floats:
        if self.is_round:
            return self.half * _compass(_SIDES)
        return self.half * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])

    def sides(self) -> list[tuple[Floats, float]]:
        """The outward normal of each, and its distance from the middle."""
        normals = _compass(_SIDES if self.is_round else 4)
        return [(one, float(np.linalg.norm(one * self.half))) for one in normals]


@dataclass(frozen=True, kw_only=True)
class PartSettings(Settings):
    plug_size: tuple[float, ...] = setting(
        (0.016, 0.012), "Its sides along x and y, or one diameter", "m", at_least=0.002, at_most=0.1
    )
    clearance: float = setting(
        0.001, "Between the plug and each wall of the pocket", "m", at_least=0.0001, at_most=0.005
    )
    pocket_depth: float = setting(
        0.016, "From the housing's top to the pocket's floor", "m", at_least=0.003, at_most=0.1
    )
    housing_size: tuple[float, ...] = setting(
        (0.05, 0.042), "Its sides, or one diameter; the pocket is in its middle", "m", at_most=0.12
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("plug_size", "housing_size"):
            if len(getattr(self, name)) not in (1, 2):
                raise setting_error(f"{name} must hold two sides, or one diameter")
        pocket = self.pocket
        reach = pocket.half
        if self.housing.is_round and not pocket.is_round:
            reach = np.array([np.hypot(*reach)])
        least = 2 * (reach + _THINNEST_WALL)
        if (2 * self.housing.half < least - 1e-9).any():
            sizes = ", ".join(f"{one:.4g}" for one in least[: len(self.housing_size)])
            raise setting_error(f"housing_size must be at least [{sizes}], to hold the pocket")

    @property
    def plug(self) -> Outline:
        return Outline.of(self.plug_size)

    @property
    def pocket(self) -> Outline:
        return Outline(self.plug.half + self.clearance, self.plug.is_round)

    @property
    def housing(self) -> Outline:
        return Outline.of(self.housing_size)


def prism(corners: Floats, bottom: float, top: float) -> Floats:
    return np.array([(x, y, z) for x, y in corners for z in (bottom, top)])


def socket_pieces(
    housing: Outline, walls: list[tuple[Floats, float]], pocket_depth: float
) -> list[Floats]:
    """The vertices of convex solids, which overlap: the floor, and the housing beyond each wall."""
    corners = housing.corners()
    solid = [wall for wall in walls if (corners @ wall[0]).max() > wall[1] + 1e-9]
    return [
        prism(corners, -HOUSING_HEIGHT, -pocket_depth),
        *(prism(_beyond(corners, *wall), -HOUSING_HEIGHT, 0.0) for wall in solid),
    ]


def _compass(count: int) -> Floats:
    turns = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(turns), np.sin(turns)]).round(12)


def _beyond(corners: Floats, normal: Floats, distance: float) -> Floats:
    """The part of a convex polygon on the far side of a line."""
    kept = []
    for corner, following in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        here, there = corner @ normal - distance, following @ normal - distance
        if here >= 0:
            kept.append(corner)
        if here * there < 0:
            kept.append(corner + (following - corner) * here / (here - there))
    return np.array(kept)
