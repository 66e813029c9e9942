"""The collision shapes of a URDF's link, as triangles and balls. Faults raise ValueError."""

import itertools
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial import ConvexHull

from ..core.arrays import Floats, Integers
from ..geometry.arm.spheres import moved
from .meshes import find_mesh, read_mesh
from .urdf import numbers_in, origin_of

_SIDES = 64  # of the prism round a cylinder, whose edges stand out by 0.12% of the radius
_LARGEST_PART = 20.0  # m

Mesh = tuple[Floats, Integers]


def mesh_files(link: Element, folder: Path) -> list[Path]:
    meshes = link.findall("collision/geometry/mesh")
    paths = [find_mesh(mesh.get("filename", ""), folder) for mesh in meshes]
    beside_gltf = {path.parent for path in paths if path.suffix.lower() == ".gltf"}
    return paths + sorted(data for place in beside_gltf for data in place.glob("*.bin"))


def shapes_of(link: Element, pose: Floats, folder: Path) -> tuple[list[Mesh], Floats]:
    """Its meshes, and its spheres as rows of x, y, z and radius, with the link at `pose`."""
    meshes, balls = [], np.zeros((0, 4))
    for collision in link.findall("collision"):
        if (shape := collision.find("geometry/*")) is None:
            raise ValueError("a <collision> has no shape")
        place = pose @ origin_of(collision)
        if shape.tag == "sphere":
            balls = np.vstack([balls, [*place[:3, 3], *_size(shape, "radius", 1)]])
            continue
        vertices, faces = _mesh_of(shape, folder)
        if not 0 < (extent := np.ptp(vertices, axis=0).max()) < _LARGEST_PART:
            raise ValueError(f"a shape is {extent:g} m across: is it in metres?")
        meshes.append((moved(place, vertices), faces))
    return meshes, balls


def _mesh_of(shape: Element, folder: Path) -> Mesh:
    if shape.tag == "mesh":
        vertices, faces = read_mesh(find_mesh(shape.get("filename", ""), folder))
        scale = numbers_in(shape, "scale", 3, "1 1 1")
        return vertices * scale, faces[:, ::-1] if scale.prod() < 0 else faces
    if shape.tag == "box":
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
        return corners * _size(shape, "size", 3), _outward_faces(corners)
    if shape.tag == "cylinder":
        ring = np.exp(2j * np.pi * np.arange(_SIDES) / _SIDES) / np.cos(np.pi / _SIDES)
        corners = np.array([(point.real, point.imag, end) for point in ring for end in (-0.5, 0.5)])
        radius, length = (_size(shape, key, 1)[0] for key in ("radius", "length"))
        return corners * (radius, radius, length), _outward_faces(corners)
    raise ValueError(f"a <{shape.tag}> is not a sphere, box, cylinder or mesh")


def _outward_faces(corners: Floats) -> Integers:
    """Of a convex shape round the origin."""
    faces = ConvexHull(corners).simplices
    return np.where(np.linalg.det(corners[faces])[:, None] > 0, faces, faces[:, ::-1])


def _size(shape: Element, key: str, count: int) -> Floats:
    if not ((numbers := numbers_in(shape, key, count)) > 0).all():
        raise ValueError(f"'{key}' must be above 0")
    return numbers
