"""An arm as spheres, from its URDF, its meshes and its SRDF."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..core.arrays import Floats
from ..core.errors import file_error, setting_error
from ..geometry.arm.spheres import Arm, Link, are_touching, fit_spheres, moved
from .meshes import find_mesh, read_mesh
from .robot_descriptions import Source, read_description
from .urdf import Urdf, numbers_in, origin_of

_TRIALS, _ALWAYS = 100, 0.95  # links that touch in this share of drawn configurations may do so
_SIDES = 16  # of the prism round a cylinder
_LARGEST_PART = 20.0  # m


def load_arm(
    urdf: Source,
    srdf: Source | None = None,
    tip_link: str | None = None,
    tolerance: float = 0.02,
    xacro_arguments: Mapping[str, object] | None = None,
) -> Arm:
    """Spheres are taken as they are, and fitted to other shapes to about `tolerance`."""
    if not 0.001 <= tolerance <= 1:
        raise setting_error(f"tolerance must be from 0.001 to 1 m, not {tolerance}")
    robot, links = Urdf(urdf, tip_link, xacro_arguments), []
    for name, (frame, pose) in robot.mounts.items():
        with robot.naming("link", robot.links[name]):
            parts = [
                moved(pose @ origin_of(part), _spheres_of(part, robot.folder, tolerance))
                for part in robot.links[name].findall("collision")
            ]
        if parts:
            links.append(Link(name, frame, np.vstack(parts)))
    if not links:
        raise file_error(robot.name, "no link has a <collision>")
    pairs = [
        (first, second)
        for first, second in itertools.combinations(range(len(links)), 2)
        if links[first].frame != links[second].frame
    ]
    if srdf is None:
        return _without_neighbours(Arm(robot.chain, tuple(links), tuple(pairs)))
    exempt = _exempt_pairs(srdf, robot)
    kept = [(a, b) for a, b in pairs if {links[a].name, links[b].name} not in exempt]
    return Arm(robot.chain, tuple(links), tuple(kept))


def _exempt_pairs(srdf: Source, robot: Urdf) -> list[set[str]]:
    root, path, _ = read_description(srdf, "an SRDF")
    entries = root.findall("disable_collisions")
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
        vertices = read_mesh(find_mesh(shape.get("filename", ""), folder))[0] * numbers_in(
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
