"""Finds and reads the meshes that a robot's description names. Faults raise ValueError."""

import os
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Integers


def read_mesh(path: Path) -> tuple[Floats, Integers]:
    """Vertices in metres, and the three vertices of each triangle."""
    import trimesh  # slow to import, and needed only here

    try:
        mesh = trimesh.load_mesh(path, process=False)
        vertices, faces = np.array(mesh.vertices, dtype=float), np.array(mesh.faces, np.int64)
    except Exception as error:
        raise ValueError(f"mesh {path} cannot be read: {type(error).__name__}: {error}") from None
    if not len(faces) or not np.isfinite(vertices).all():
        raise ValueError(f"mesh {path} holds no shape")
    return vertices, faces


def find_mesh(name: str, folder: Path) -> Path:
    """A package is sought in the URDF's folder and above it, and then among those installed."""
    places = [folder / name.removeprefix("file://")]
    if name.startswith("package://"):
        inside = Path(name.removeprefix("package://"))
        above = [folder.resolve(), *folder.resolve().parents]
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        places = [base / inside for base in (*above, *(Path(one, "share") for one in prefixes))]
        places += [base.joinpath(*inside.parts[1:]) for base in above[:2]]
    if found := next((place for place in places if place.is_file()), None):
        return found
    raise ValueError(f"mesh '{name}' is missing")
