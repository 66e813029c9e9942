"""An arm's links as spheres, and spheres that cover a shape."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from ...core.arrays import Floats
from .chain import Chain

_SURFACE_POINTS, _CENTRES = 1500, 1200  # about


class Link(NamedTuple):
    name: str
    frame: int  # of the chain
    spheres: Floats  # rows of x, y, z and radius, in that frame


@dataclass(frozen=True, eq=False)
class Arm:
    chain: Chain
    links: tuple[Link, ...]
    pairs: tuple[tuple[int, int], ...]  # of links that must not touch

    def placed(self, angles: Floats) -> list[Floats]:
        """Each link's spheres in the base's frame."""
        frames = self.chain.frames(angles)
        return [moved(frames[link.frame], link.spheres) for link in self.links]

    def carrying(self, spheres: Floats) -> "Arm":
        """With a last link of spheres given in the tip's frame. It may touch the hand and wrist."""
        last, count = self.chain.tip_frame, len(self.links)
        added = [(index, count) for index, link in enumerate(self.links) if link.frame < last - 1]
        load = Link("the carried object", last, moved(self.chain.tip, spheres))
        return Arm(self.chain, (*self.links, load), (*self.pairs, *added))


def moved(transform: Floats, spheres: Floats) -> Floats:
    return np.column_stack([spheres[:, :3] @ transform[:3, :3].T + transform[:3, 3], spheres[:, 3]])


def are_touching(first: Floats, second: Floats) -> bool:
    return bool((cdist(first[:, :3], second[:, :3]) < first[:, 3, None] + second[:, 3]).any())


def bounding_sphere(spheres: Floats) -> Floats:
    """Nearly the least, by Badoiu and Clarkson's steps towards the furthest point."""
    centre = spheres[:, :3].mean(axis=0)
    for step in range(2, 100):
        away = np.linalg.norm(spheres[:, :3] - centre, axis=1)
        furthest = (away + spheres[:, 3]).argmax()
        stretch = 1 + spheres[furthest, 3] / away[furthest] if away[furthest] > 1e-9 else 0.0
        centre = centre + (spheres[furthest, :3] - centre) * stretch / (step + 10)
    return np.append(
        centre, (np.linalg.norm(spheres[:, :3] - centre, axis=1) + spheres[:, 3]).max()
    )


def fit_spheres(vertices: Floats, tolerance: float) -> Floats:
    """Spheres that cover the convex hull's surface, and stand out by about `tolerance`."""
    hull = ConvexHull(vertices, qhull_options="QJ")  # joggled, so that a flat shape has one too
    points, spacing = _surface_points(hull)
    low, high = hull.min_bound, hull.max_bound
    cell = max(np.prod((high - low).clip(min=spacing)) / _CENTRES, 1e-12) ** (1 / 3)
    counts = np.ceil((high - low) / cell).astype(int) // 2 * 2 + 1
    grid = low + (high - low) * (np.indices(counts).reshape(3, -1).T + 0.5) / counts
    centres = np.vstack([grid, points[::10]])
    depths = -(centres @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)
    distances = cdist(centres, points)
    covers = distances <= (depths + tolerance)[:, None]
    is_bare, spheres = np.ones(len(points), bool), []
    while is_bare.any():
        best = covers[:, is_bare].sum(axis=1).argmax()
        if (covers[best] & is_bare).any():
            centre, away = centres[best], distances[best]
            taken = covers[best] & is_bare
        else:
            centre = points[is_bare.argmax()]
            away = np.linalg.norm(points - centre, axis=1)
            taken = (away <= tolerance) & is_bare
        spheres.append([*centre, away[taken].max() + spacing / 2])  # for the gaps between points
        is_bare &= ~taken
    return np.array(spheres)


def _surface_points(hull: ConvexHull) -> tuple[Floats, float]:
    spacing, rows = float(np.sqrt(hull.area / _SURFACE_POINTS)), []
    for corners in hull.points[hull.simplices]:
        count = int(cdist(corners, corners).max() / spacing) + 1
        shares = [(a, b, count - a - b) for a in range(count + 1) for b in range(count + 1 - a)]
        rows.append(np.array(shares) / count @ corners)
    points = np.vstack(rows)
    # Slivers crowd their points together.
    _, kept = np.unique(np.floor(points / (spacing / 2)), axis=0, return_index=True)
    return points[kept], spacing
