"""A link's own shape, as triangles and balls, in a tree of boxes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Integers

_SHORTER = 6  # a link is at least this many times as long as its pieces
_FAR = 1e9  # m: a box from here back to minus this is empty


class Solid(NamedTuple):
    """Node 1 is the root, and node n has 2n and 2n + 1 under it. The later half are the pieces."""

    vertices: Floats
    faces: Integers
    balls: Floats  # rows of x, y, z and radius
    pieces: Floats  # rows of three corners and a radius: a ball's corners are one point
    boxes: Floats  # [node]: its middle and half sizes
    seeds: Floats  # a point of each connected part


def make_solid(meshes: Sequence[tuple[Floats, Integers]], balls: Floats) -> Solid:
    triangles = np.vstack([np.zeros((0, 3, 3)), *(points[faces] for points, faces in meshes)])
    # An STL file repeats a vertex for each of its triangles.
    vertices, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    faces = corners.reshape(-1, 3)
    if len(faces):  # a long triangle would make every box above it loose
        triangles = divided(triangles, np.ptp(vertices, axis=0).max() / _SHORTER)
    pieces = np.vstack(
        [
            np.column_stack([triangles.reshape(-1, 9), np.zeros(len(triangles))]),
            np.column_stack([np.tile(balls[:, :3], 3), balls[:, 3]]),
        ]
    )
    seeds = np.vstack([vertices[_first_of_each_part(faces, len(vertices))], balls[:, :3]])
    return Solid(vertices, faces, balls, *_tree(pieces), seeds)


def divided(triangles: Floats, longest: float) -> Floats:
    """Halved across their longest sides until those are short enough."""
    done = []
    while len(triangles):
        lengths = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        is_long = lengths.max(axis=1) > longest
        done.append(triangles[~is_long])
        firsts, rows = lengths[is_long].argmax(axis=1), np.flatnonzero(is_long)
        a, b, c = (triangles[rows, (firsts + turn) % 3] for turn in range(3))
        triangles = np.vstack([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
    return np.vstack(done)


def _first_of_each_part(faces: Integers, count: int) -> Integers:
    ends = faces[:, :2].ravel(), faces[:, 1:].ravel()
    edges = coo_matrix((np.ones(len(ends[0])), ends), shape=(count, count))
    return np.unique(connected_components(edges, directed=False)[1], return_index=True)[1]


def _tree(pieces: Floats) -> tuple[Floats, Floats]:
    """Each level halves its groups across their longest side. Repeats fill it, and stay empty."""
    corners, radii = pieces[:, :9].reshape(-1, 3, 3), pieces[:, 9:]
    low, high = corners.min(axis=1) - radii, corners.max(axis=1) + radii
    depth = (len(pieces) - 1).bit_length()
    order, middles = np.arange(2**depth) * len(pieces) // 2**depth, low + high
    for level in range(depth):
        groups = order.reshape(2**level, -1)
        axes = np.ptp(middles[groups], axis=1).argmax(axis=1)
        ranks = middles[groups, axes[:, None]].argsort(axis=1, kind="stable")
        order = np.take_along_axis(groups, ranks, axis=1).ravel()
    firsts = np.unique(order, return_index=True)[1]
    ends = np.full((2 * len(order), 6), _FAR)  # the low corner, and minus the high one
    ends[len(order) + firsts] = np.column_stack([low, -high])
    for level in range(depth - 1, -1, -1):
        below = ends[2 ** (level + 1) : 2 ** (level + 2)]
        ends[2**level : 2 ** (level + 1)] = np.minimum(below[::2], below[1::2])
    low, high = ends[:, :3], -ends[:, 3:]
    return pieces[order], np.column_stack([low + high, high - low]) / 2
