"""Exact collision checks on links' own shapes, for one configuration at a time."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Mask
from ...jit.kernel import kernel
from ...jit.record import Record
from .convex import (
    TRIANGLE,
    Triple,
    Vector,
    are_apart,
    cross,
    dot,
    minus,
    plus,
    turned,
    turned_back,
)
from .solid import Solid

MARGIN = 2e-5  # m: shapes this near count as touching, for the rounding of single precision
_DEEPEST = 128  # entries on the stack: more than two trees have levels
# Askew, so that none runs along an edge of a mesh.
_RAYS = np.array([[0.97, 0.13, 0.21], [-0.17, 0.98, 0.11], [-0.19, -0.14, 0.97]])
_RAYS = np.vstack([_RAYS, -_RAYS])

Pose = tuple[Triple, Vector]  # a rotation's rows, and a position


class SpheresOnly(Record):
    """Stands for `Solids` where the spheres are the shapes, and spares compiling it."""

    def hits(self, link: int, pose: Pose, kind: int, half: Vector, padding: float) -> bool:
        return True

    def touch(self, link: int, other: int, pose: Pose) -> bool:
        return True


class Solids(Record):
    """A `pose` is that of the link, in the frame of what it is checked against."""

    def __init__(self, solids: Sequence[Solid]) -> None:
        self.boxes = np.vstack([one.boxes for one in solids])
        self.pieces = np.vstack([one.pieces for one in solids])
        self.seeds = np.vstack([one.seeds for one in solids])
        self.first_pieces = np.cumsum([0, *(len(one.pieces) for one in solids)])
        self.first_seeds = np.cumsum([0, *(len(one.seeds) for one in solids)])
        self.stack = np.zeros((_DEEPEST, 2), np.int64)

    def hits(self, link: int, pose: Pose, kind: int, half: Vector, padding: float) -> bool:
        """Of an obstacle at the origin."""
        margin, origin, top = MARGIN + padding, (0.0, 0.0, 0.0), 1
        self.stack[0, 0] = 1
        while top:
            top -= 1
            node = self.stack[top, 0]
            if not _overlap(self.box(link, node), pose, (origin, half), margin):
                continue
            if not self.is_leaf(link, node):
                self.stack[top, 0], self.stack[top + 1, 0] = 2 * node, 2 * node + 1
                top += 2
                continue
            corners, radius = self.piece(link, node)
            if not are_apart(_placed(corners, pose), kind, (half, half, half), margin + radius):
                return True
        return self.contains(link, turned_back(pose[0], minus(origin, pose[1])))

    def touch(self, link: int, other: int, pose: Pose) -> bool:
        stack, top = self.stack, 1
        stack[0, 0] = stack[0, 1] = 1
        while top:
            top -= 1
            mine, theirs = stack[top, 0], stack[top, 1]
            box, other_box = self.box(link, mine), self.box(other, theirs)
            if not _overlap(box, pose, other_box, MARGIN):
                continue
            is_last, is_other_last = self.is_leaf(link, mine), self.is_leaf(other, theirs)
            if is_last and is_other_last:
                corners, radius = self.piece(link, mine)
                other_corners, other_radius = self.piece(other, theirs)
                margin = MARGIN + radius + other_radius
                if not are_apart(_placed(corners, pose), TRIANGLE, other_corners, margin):
                    return True
                continue
            is_larger = dot(box[1], box[1]) > dot(other_box[1], other_box[1])
            side = 0 if is_other_last or (is_larger and not is_last) else 1
            stack[top + 1, 0], stack[top + 1, 1] = mine, theirs
            stack[top, side] *= 2
            stack[top + 1, side] = stack[top, side] + 1
            top += 2
        return self.one_holds_other(link, other, pose)

    def one_holds_other(self, link: int, other: int, pose: Pose) -> bool:
        """Where their surfaces do not meet, one point of a part tells for all of it."""
        for seed in range(self.first_seeds[link], self.first_seeds[link + 1]):
            if self.contains(other, plus(pose[1], turned(pose[0], _at(self.seeds, seed, 0)), 1.0)):
                return True
        for seed in range(self.first_seeds[other], self.first_seeds[other + 1]):
            if self.contains(link, turned_back(pose[0], minus(_at(self.seeds, seed, 0), pose[1]))):
                return True
        return False

    def contains(self, link: int, point: Vector) -> bool:
        """Every ray must say so, or a mesh with a hole in it would hold what lies behind that."""
        middle, half = self.box(link, 1)
        for axis in range(3):
            if abs(point[axis] - middle[axis]) > half[axis]:
                return False
        rays = 0
        while rays < len(_RAYS) and self.net_crossings(link, point, _at(_RAYS, rays, 0)):
            rays += 1
        return rays == len(_RAYS)

    def net_crossings(self, link: int, point: Vector, ray: Vector) -> int:
        """Exits less entries, which is right for parts that overlap too."""
        crossings, top = 0, 1
        self.stack[0, 0] = 1
        while top:
            top -= 1
            node = self.stack[top, 0]
            middle, half = self.box(link, node)
            enters, leaves = 0.0, np.inf
            for axis in range(3):
                passes = (middle[axis] - point[axis]) / ray[axis]
                within = (half[axis] + MARGIN) / abs(ray[axis])
                enters, leaves = max(enters, passes - within), min(leaves, passes + within)
            if enters > leaves:
                continue
            if self.is_leaf(link, node):
                crossings += _crossing(self.piece(link, node)[0], point, ray)
            else:
                self.stack[top, 0], self.stack[top + 1, 0] = 2 * node, 2 * node + 1
                top += 2
        return crossings

    @kernel
    def mark_inside(self, link: int, points: Floats, is_inside: Mask) -> None:
        for row in range(len(points)):
            is_inside[row] = self.contains(link, _at(points, row, 0))

    def is_leaf(self, link: int, node: int) -> bool:
        return node >= self.first_pieces[link + 1] - self.first_pieces[link]

    def box(self, link: int, node: int) -> tuple[Vector, Vector]:
        row = 2 * self.first_pieces[link] + node
        return _at(self.boxes, row, 0), _at(self.boxes, row, 3)

    def piece(self, link: int, node: int) -> tuple[Triple, float]:
        pieces, row = self.pieces, 2 * self.first_pieces[link] + node - self.first_pieces[link + 1]
        return (_at(pieces, row, 0), _at(pieces, row, 3), _at(pieces, row, 6)), pieces[row, 9]


@kernel
def _at(rows: Floats, row: int, column: int) -> Vector:
    return rows[row, column], rows[row, column + 1], rows[row, column + 2]


@kernel
def _placed(corners: Triple, pose: Pose) -> Triple:
    rotation, position = pose
    return (
        plus(position, turned(rotation, corners[0]), 1.0),
        plus(position, turned(rotation, corners[1]), 1.0),
        plus(position, turned(rotation, corners[2]), 1.0),
    )


@kernel
def _sizes(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])


@kernel
def _overlap(
    box: tuple[Vector, Vector], pose: Pose, other: tuple[Vector, Vector], margin: float
) -> bool:
    """False if a face of either box parts them."""
    rotation, position = pose
    sizes = (_sizes(rotation[0]), _sizes(rotation[1]), _sizes(rotation[2]))
    away = plus(minus(position, other[0]), turned(rotation, box[0]), 1.0)
    theirs = minus(minus(_sizes(away), other[1]), turned(sizes, box[1]))
    mine = minus(minus(_sizes(turned_back(rotation, away)), box[1]), turned_back(sizes, other[1]))
    return max(theirs) <= margin and max(mine) <= margin


@kernel
def _crossing(corners: Triple, point: Vector, ray: Vector) -> int:
    """1 or -1, by the side from which the ray passes through the triangle, or 0."""
    a, b, c = minus(corners[0], point), minus(corners[1], point), minus(corners[2], point)
    turns = (dot(ray, cross(a, b)), dot(ray, cross(b, c)), dot(ray, cross(c, a)))
    volume = dot(a, cross(b, c))
    return int(volume > 0 and min(turns) > 0) - int(volume < 0 and max(turns) < 0)
