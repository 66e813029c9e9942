"""How far a link's spheres stand out from its shape."""

import numpy as np
import trimesh
from scipy.spatial import KDTree

from ..geometry.arm.exact import Solids
from ..geometry.arm.spheres import Link

_SAMPLES, _NEAREST = 20_000, 3  # points drawn on the shape, and those tried for each on a sphere


def excess_of(link: Link) -> float:
    """Metres from the shape to the furthest of 42 points on each sphere."""
    if (solid := link.solid) is None:
        return 0.0
    directions = trimesh.creation.icosphere(subdivisions=1).vertices
    points = (link.spheres[:, None, :3] + link.spheres[:, None, 3:] * directions).reshape(-1, 3)
    is_inside = np.zeros(len(points), bool)
    Solids([solid]).mark_inside(0, points, is_inside)
    points = np.repeat(points[~is_inside], _NEAREST, axis=0)
    mesh = trimesh.Trimesh(solid.vertices, solid.faces, process=False)
    samples, faces = trimesh.sample.sample_surface(mesh, _SAMPLES, seed=0)[:2]
    near = faces[KDTree(samples).query(points[::_NEAREST], _NEAREST)[1].ravel()]
    gaps = np.linalg.norm(
        trimesh.triangles.closest_point(mesh.triangles[near], points) - points, axis=1
    )
    for ball in solid.balls:
        gaps = np.fmin(gaps, np.linalg.norm(points - ball[:3], axis=1) - ball[3])
    return float(np.nanmax(np.fmin.reduce(gaps.reshape(-1, _NEAREST), axis=1), initial=0))
