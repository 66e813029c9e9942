"""Spheres that cover a link's triangles and fill what those enclose."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...core.arrays import Floats, Integers
from .exact import MARGIN, Solids
from .solid import Solid, divided

_SURFACE_POINTS, _INNER_POINTS, _CENTRES = 1500, 20_000, 1200  # about
_MOST_CUTS = 100_000  # or the thousands of slivers along a fine tube would take gigabytes
_CHUNK = 4000  # triangles measured against all spheres at once


def fit_spheres(solid: Solid, tolerance: float) -> Floats:
    """They stand out by about `tolerance`, or by more from a link so large that it is coarse."""
    triangles = solid.vertices[solid.faces]
    sides = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    area, extent = np.linalg.norm(sides, axis=1).sum() / 2, np.ptp(solid.vertices, axis=0)
    spacing = max(float(np.sqrt(area / _SURFACE_POINTS)), extent.max() / 400)
    lengths = np.linalg.norm(np.ptp(triangles, axis=1), axis=1)
    triangles = divided(triangles, max(spacing, lengths.sum() / _MOST_CUTS))
    surface = triangles.mean(axis=1)
    inner = _points_within(solid, spacing / 4)
    depths = KDTree(surface[_one_a_cell(surface, spacing / 3)]).query(inner)[0]
    inner, depths = inner[np.argsort(-depths)], -np.sort(-depths)
    deepest = _one_a_cell(inner, _cell_size(extent, spacing, _CENTRES))
    points = surface[_one_a_cell(surface, spacing * 0.7)]
    on_surface = points[_one_a_cell(points, 2.5 * spacing)]
    slack = max(tolerance - spacing / 4, spacing / 2)
    spheres = _greedy_cover(
        np.vstack([points, inner[deepest]]),
        np.vstack([inner[deepest], on_surface]),
        np.append(depths[deepest], np.zeros(len(on_surface))) + slack,
        slack,
    )
    return _holding(spheres, np.vstack([triangles, np.repeat(inner[:, None], 3, axis=1)]))


def _cell_size(extent: Floats, thinnest: float, count: int) -> float:
    return float(np.prod(extent.clip(min=thinnest)) / count) ** (1 / 3)


def _points_within(solid: Solid, thinnest: float) -> Floats:
    low, extent = solid.vertices.min(axis=0), np.ptp(solid.vertices, axis=0)
    # An odd count puts points on the middle planes, where a round link is deepest.
    counts = np.ceil(extent / _cell_size(extent, thinnest, _INNER_POINTS)).astype(int) // 2 * 2 + 1
    grid = np.ascontiguousarray(low + extent * (np.indices(counts).reshape(3, -1).T + 0.5) / counts)
    is_inside = np.zeros(len(grid), bool)
    Solids([solid]).mark_inside(0, grid, is_inside)
    return grid[is_inside]


def _one_a_cell(points: Floats, size: float) -> Integers:
    """The first of the points in each cube of a grid."""
    cells = np.floor(points / size).astype(np.int64)
    return np.unique(cells @ (1 << 40, 1 << 20, 1), return_index=True)[1]


def _greedy_cover(points: Floats, centres: Floats, radii: Floats, slack: float) -> Floats:
    covers = cdist(points, centres) <= radii
    gains, is_bare, spheres = covers.sum(axis=0), np.ones(len(points), bool), []
    while is_bare.any():
        best = gains.argmax()
        centre, radius = (
            (centres[best], radii[best]) if gains[best] else (points[is_bare][0], slack)
        )
        taken = is_bare & (
            covers[:, best] if gains[best] else np.linalg.norm(points - centre, axis=1) <= slack
        )
        spheres.append([*centre, radius])
        gains -= covers[taken].sum(axis=0)
        is_bare &= ~taken
    return np.array(spheres)


def _holding(spheres: Floats, triangles: Floats) -> Floats:
    """The same centres, with radii such that each triangle lies wholly in one sphere."""
    radii = np.full(len(spheres), -1.0)
    for first in range(0, len(triangles), _CHUNK):
        chunk = triangles[first : first + _CHUNK]
        needed = np.max([cdist(chunk[:, corner], spheres[:, :3]) for corner in range(3)], axis=0)
        owners = (needed - spheres[:, 3]).argmin(axis=1)
        np.maximum.at(radii, owners, needed[np.arange(len(chunk)), owners])
    return np.column_stack([spheres[:, :3], radii + MARGIN])[radii >= 0]
