"""An arm as spheres, from its URDF, its meshes and its SRDF."""

import itertools
import os
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..core.arrays import Floats
from ..core.errors import file_error, setting_error
from ..geometry.arm.spheres import Arm, Link, are_touching, fit_spheres, moved
from .text_files import user_path
from .urdf import Urdf, numbers_in, origin_of, read_robot

_TRIALS, _ALWAYS = 100, 0.95  # links that touch in this share of drawn configurations may do so
_SIDES = 16  # of the prism round a cylinder
_LARGEST_PART = 20.0  # m

File = str | os.PathLike[str]


def load_arm(
    urdf: File, srdf: File | None = None, tip_link: str | None = None, tolerance: float = 0.02
) -> Arm:
    """Spheres are taken as they are, and fitted to other shapes to about `tolerance`."""
    if not 0.001 <= tolerance <= 1:
        raise setting_error(f"tolerance must be from 0.001 to 1 m, not {tolerance}")
    robot, links = Urdf(urdf, tip_link), []
    for name, (frame, pose) in robot.mounts.items():
        with robot.naming("link", robot.links[name]):
            parts = [
                moved(pose @ origin_of(part), _spheres_of(part, robot.path.parent, tolerance))
                for part in robot.links[name].findall("collision")
            ]
        if parts:
            links.append(Link(name, frame, np.vstack(parts)))
    if not links:
        raise file_error(urdf, "no link has a <collision>")
    pairs = [
        (first, second)
        for first, second in itertools.combinations(range(len(links)), 2)
        if links[first].frame != links[second].frame
    ]
    if srdf is None:
        return _without_neighbours(Arm(robot.chain, tuple(links), tuple(pairs)))
    exempt = _exempt_pairs(user_path(srdf), robot)
    kept = [(a, b) for a, b in pairs if {links[a].name, links[b].name} not in exempt]
    return Arm(robot.chain, tuple(links), tuple(kept))


def _exempt_pairs(path: Path, robot: Urdf) -> list[set[str]]:
    entries = read_robot(path, "an SRDF").findall("disable_collisions")
    pairs = [{entry.get("link1", ""), entry.get("link2", "")} for entry in entries]
    if pairs and not any(pair <= set(robot.links) for pair in pairs):
        raise file_error(
            path, f"it is for another robot: there is no link '{min(pairs[0] - set(robot.links))}'"
        )
    return pairs


def _without_neighbours(arm: Arm) -> Arm:
    """As MoveIt's assistant does: links across one joint, and those that nearly always touch."""
    low, high = arm.chain.box().T
    drawn = np.random.default_rng(0).uniform(low, high, (_TRIALS, len(low)))
    trials = [arm.placed(angles) for angles in drawn]
    pairs = tuple(
        (a, b)
        for a, b in arm.pairs
        if abs(arm.links[a].frame - arm.links[b].frame) > 1
        and np.mean([are_touching(placed[a], placed[b]) for placed in trials]) < _ALWAYS
    )
    return Arm(arm.chain, arm.links, pairs)


def _spheres_of(collision: Element, folder: Path, tolerance: float) -> Floats:
    if (shape := collision.find("geometry/*")) is None:
        raise ValueError("a <collision> has no shape")
    if shape.tag == "sphere":
        return np.array([[0.0, 0.0, 0.0, _size(shape, "radius", 1)[0]]])
    if shape.tag == "box":
        vertices = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * _size(
            shape, "size", 3
        )
    elif shape.tag == "cylinder":
        radius = _size(shape, "radius", 1)[0] / np.cos(np.pi / _SIDES)
        ends = _size(shape, "length", 1)[0] * np.array([-0.5, 0.5])
        ring = radius * np.exp(2j * np.pi * np.arange(_SIDES) / _SIDES)
        vertices = np.array([(point.real, point.imag, end) for point in ring for end in ends])
    elif shape.tag == "mesh":
        vertices = _vertices(shape.get("filename", ""), folder) * numbers_in(
            shape, "scale", 3, "1 1 1"
        )
    else:
        raise ValueError(f"a <{shape.tag}> is not a sphere, box, cylinder or mesh")
    if not 0 < (extent := np.ptp(vertices, axis=0).max()) < _LARGEST_PART:
        raise ValueError(f"a shape is {extent:g} m across: is it in metres?")
    return fit_spheres(vertices, tolerance)


def _size(shape: Element, key: str, count: int) -> Floats:
    if not ((numbers := numbers_in(shape, key, count)) > 0).all():
        raise ValueError(f"'{key}' must be above 0")
    return numbers


def _vertices(name: str, folder: Path) -> Floats:
    import trimesh  # slow to import, and needed only here

    path = _find_mesh(name, folder)
    try:
        vertices = np.array(trimesh.load_mesh(path, process=False).vertices, dtype=float)
    except Exception as error:
        raise ValueError(f"mesh {path} cannot be read: {type(error).__name__}: {error}") from None
    if len(vertices) < 4 or not np.isfinite(vertices).all():
        raise ValueError(f"mesh {path} holds no shape")
    return vertices


def _find_mesh(name: str, folder: Path) -> Path:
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
