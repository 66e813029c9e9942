"""Finds and reads the meshes that a robot's description names. Faults raise ValueError."""

import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.errors import InputError
from .ros_packages import missing_package, package_folders, package_name
from .text_files import decoded, read_bytes

_MAX_BYTES = 200_000_000
_IN_PACKAGE = re.compile(r"(?:(?:package|model):/+([^/]+)|\$\(find(?:-pkg-share)? +(\S+?) *\))(.*)")
_INSTALLED = re.compile(r".*/share/([^/]+)/(.*)")
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes


def find_mesh(name: str, folder: Path) -> Path:
    """`folder` is the description's."""
    written = name.strip().replace("\\", "/")
    for spelling in dict.fromkeys((written, unquote(written))):
        for base, inside in _places(spelling, folder):
            if found := _in_any_case(base, inside):
                return found
    package = (named := _IN_PACKAGE.search(written)) and (named[1] or named[2])
    if package and not any(package_folders(package, folder)):
        raise ValueError(f"mesh '{name}' is missing: {missing_package(package)}")
    raise ValueError(f"mesh '{name}' is missing")


def _places(name: str, folder: Path) -> Iterator[tuple[Path, str]]:
    nearest = folder, folder.resolve().parent
    if named := _IN_PACKAGE.search(name):
        inside = named[3].lstrip("/")
        yield from ((base, inside) for base in package_folders(named[1] or named[2], folder))
        # Files copied out of their package. Another package's base_link.stl must not stand in.
        if not any(map(package_name, nearest)):
            yield from ((base, inside) for base in nearest)
        return
    path = re.sub(r"^file://(localhost(?=/))?", "", name)
    yield from ((base, path) for base in nearest)
    if installed := _INSTALLED.fullmatch(path):  # xacro was expanded on another machine
        yield from ((base, installed[2]) for base in package_folders(installed[1], folder))


def _in_any_case(base: Path, inside: str) -> Path | None:
    """Descriptions that were made on Windows may say .STL of a file that ends in .stl."""
    for part in Path(inside).parts:
        if not os.path.exists(base / part):
            try:
                (part,) = (one for one in os.listdir(base) if one.lower() == part.lower())
            except (OSError, ValueError):
                return None
        base /= part
    return base if base.is_file() else None


def mesh_bytes(path: Path) -> bytes:
    try:
        return read_bytes(path, "a mesh", _MAX_BYTES)
    except InputError as error:
        raise ValueError(f"mesh {error.message}") from None


def read_mesh(path: Path) -> tuple[Floats, Integers]:
    """Vertices in metres, and the three vertices of each triangle."""
    data = mesh_bytes(path)
    if data.startswith(b"version https://git-lfs"):
        raise ValueError(f"mesh {path} is only a Git LFS pointer: run `git lfs pull`")
    try:
        vertices, faces = _triangles(data, path)
        used, corners = np.unique(faces, return_inverse=True)
        vertices, faces = vertices[used], corners.reshape(-1, 3).astype(np.int64)
    except Exception as error:  # the libraries raise whatever a broken file leads them to
        cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise ValueError(f"mesh {path} cannot be read: {cause}") from None
    if not len(faces) or not np.isfinite(vertices).all():
        raise ValueError(f"mesh {path} holds no shape")
    return vertices, faces


def _triangles(data: bytes, path: Path) -> tuple[Floats, Integers]:
    # These libraries are slow to import, and an arm whose fit is on disk needs neither.
    if (kind := path.suffix[1:].lower()) == "dae":
        from .collada_files import read_collada

        return read_collada(decoded(data))
    import trimesh

    if kind in ("stl", "stlb"):
        kind, data = "stl", _tidy_stl(data)
    elif kind == "obj":
        data = _tidy_obj(decoded(data))
    elif kind not in ("glb", "gltf", "ply", "off", "3mf"):
        raise ValueError("save it as STL, OBJ, DAE, GLB or PLY")
    beside = trimesh.resolvers.FilePathResolver(str(path))
    mesh = trimesh.load(
        io.BytesIO(data), kind, beside, force="mesh", process=False, skip_materials=True
    )
    return np.array(mesh.vertices, dtype=float), np.array(mesh.faces, np.int64)


def _tidy_stl(data: bytes) -> bytes:
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if 0 <= len(data) - (size := _STL_HEADER + _STL_TRIANGLE * count) < _STL_TRIANGLE:
        return data[:size]  # some exporters pad the end
    text = decoded(data).rstrip("\0")
    if "\0" in text:
        raise ValueError(f"its {count:,} triangles take {size:,} bytes, and it has {len(data):,}")
    lines = [line for line in text.lower().splitlines() if line.strip()]
    if lines and "endsolid" not in lines[-1]:
        raise ValueError("it does not end with 'endsolid'")
    return "\n".join(lines).encode()


def _tidy_obj(text: str) -> bytes:
    """Only positions and faces. trimesh misreads indents, and indexes that count backwards."""
    points: list[str] = []
    faces = []
    for number, line in enumerate(re.sub(r"\\\r?\n", " ", text).splitlines(), 1):
        key, *words = line.partition("#")[0].split() or [""]
        try:
            if key == "v":
                x, y, z = map(float, words[:3])
                points.append(f"v {x} {y} {z}")
            elif key == "f":
                given = [int(word.partition("/")[0]) for word in words]
                corners = [n if n >= 0 else len(points) + 1 + n for n in given]
                if len(corners) < 3 or min(corners) < 1:
                    raise ValueError
                faces.append(" ".join(["f", *map(str, corners)]))
        except ValueError:
            raise ValueError(f"line {number} is no vertex or face: {line[:60]!r}") from None
    return "\n".join(points + faces).encode()
