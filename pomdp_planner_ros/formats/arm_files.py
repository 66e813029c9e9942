"""An arm with its shapes and their spheres, from its URDF, its meshes and its SRDF."""

import itertools
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import tostring

import numpy as np

from ..core.errors import file_error, setting_error
from ..geometry.arm.fitting import fit_spheres
from ..geometry.arm.solid import make_solid
from ..geometry.arm.spheres import Arm, Link
from ..geometry.arm.survey import surveyed, warn_if_cramped
from .arm_cache import cached_arm
from .link_shapes import mesh_files, shapes_of
from .meshes import mesh_bytes
from .robot_descriptions import Source, read_description
from .urdf import Urdf

Names = frozenset[str]  # of two links


def load_arm(
    urdf: Source,
    srdf: Source | None = None,
    tip_link: str | None = None,
    tolerance: float = 0.02,
    xacro_arguments: Mapping[str, object] | None = None,
) -> Arm:
    """Each source is a path or the XML itself, and may be xacro.

    Spheres are fitted to other shapes to about `tolerance`. That sets the speed of a check, not
    its verdict. The fit is kept on disk.
    """
    if not 0.001 <= tolerance <= 1:
        raise setting_error(f"tolerance must be from 0.001 to 1 m, not {tolerance}")
    robot = Urdf(urdf, tip_link, xacro_arguments)
    disabled = None if srdf is None else _disabled_pairs(srdf, robot, xacro_arguments)
    options = (tip_link, tolerance, None if disabled is None else sorted(map(sorted, disabled)))
    inputs = itertools.chain([tostring(robot.robot), repr(options).encode()], _mesh_bytes(robot))
    arm = cached_arm(inputs, lambda: _fitted(robot, disabled, tolerance), __name__)
    warn_if_cramped(arm, robot.name)
    return arm


def _mesh_bytes(robot: Urdf) -> Iterator[bytes]:
    for link in robot.links.values():
        with robot.naming("link", link):
            yield from map(mesh_bytes, mesh_files(link, robot.folder))


def _fitted(robot: Urdf, disabled: set[Names] | None, tolerance: float) -> Arm:
    links = []
    for name, (frame, pose) in robot.mounts.items():
        with robot.naming("link", robot.links[name]):
            meshes, balls = shapes_of(robot.links[name], pose, robot.folder)
        if meshes:
            solid = make_solid(meshes, balls)
            links.append(
                Link(name, frame, np.vstack([fit_spheres(solid, tolerance), balls]), solid)
            )
        elif len(balls):
            links.append(Link(name, frame, balls))
    if not links:
        raise file_error(robot.name, "no link has a <collision>")
    pairs = {
        (first, second): frozenset((links[first].name, links[second].name))
        for first, second in itertools.combinations(range(len(links)), 2)
        if links[first].frame != links[second].frame
    }
    known = _adjacent_pairs(robot, {link.name for link in links}) if disabled is None else disabled
    reason = "adjacent" if disabled is None else "in the SRDF"
    exempt = {pair: reason for pair, names in pairs.items() if names in known}
    return surveyed(Arm(robot.chain, tuple(links), tuple(pairs)), exempt, disabled is None)


def _adjacent_pairs(robot: Urdf, shaped: set[str]) -> set[Names]:
    """Those that a joint joins, or joints with only shapeless links between them."""
    joined: dict[str, set[str]] = {}  # by the link below the first joint of such a run
    for link, parent in robot.parents.items():
        first = link
        while parent not in shaped and parent in robot.parents:
            first, parent = parent, robot.parents[parent]
        joined.setdefault(first if parent in shaped else parent, {parent}).add(link)
    return {frozenset(two) for run in joined.values() for two in itertools.combinations(run, 2)}


def _disabled_pairs(
    srdf: Source, robot: Urdf, xacro_arguments: Mapping[str, object] | None
) -> set[Names]:
    root, name, _ = read_description(srdf, "an SRDF", xacro_arguments)

    def listed(tag: str) -> list[Names]:
        return [frozenset((one.get("link1", ""), one.get("link2", ""))) for one in root.iter(tag)]

    pairs = listed("disable_collisions")
    if pairs and not any(pair <= set(robot.links) for pair in pairs):
        missing = min(pairs[0] - set(robot.links))
        raise file_error(name, f"it is for another robot: there is no link '{missing}'")
    unchecked = [one.get("link", "") for one in root.iter("disable_default_collisions")]
    by_default = {frozenset((one, other)) for one in unchecked for other in robot.links}
    return (by_default - set(listed("enable_collisions"))) | set(pairs)
