"""The arm that does Sphere-Search: the Panda, the Stretch, or a user's own."""

import contextlib
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ...core.arrays import Floats
from ...formats.arm_files import load_arm
from ...formats.meshes import find_mesh
from ...formats.robot_descriptions import Description, Source, read_description
from ...geometry.arm.chain import Chain
from ...geometry.arm.spheres import Arm
from ...geometry.bullet import bundled
from ...tasks.records import Joints
from ...tasks.stretch import EXTENSION, TUBES, stretch_urdf
from .benchmarks import PANDA, PANDA_TIP, panda
from .settings import SphereRobotSettings

STRETCH_TIP = "link_grasp_center"


def arm_of(settings: SphereRobotSettings) -> Arm:
    urdf, srdf, tip = settings.urdf or None, settings.srdf or None, settings.tip_link or None
    is_stretch = settings.robot == "stretch"
    if not (urdf or srdf or tip):
        return _stretch() if is_stretch else panda()
    if not urdf and not is_stretch:
        return load_arm(bundled(PANDA), srdf, tip or PANDA_TIP)
    return _load(urdf or stretch_urdf(), srdf, tip)


def positions_in(reading: Joints, chain: Chain) -> Floats | None:
    """Only the driver's own messages name the extension, but all name the tubes."""
    if EXTENSION not in chain.names:
        return reading.of(chain.names)
    at = chain.names.index(EXTENSION)
    found = reading.of((*chain.names[:at], *chain.names[at + 1 :], *TUBES))
    if found is None:
        return None
    return np.insert(found[: -len(TUBES)], at, found[-len(TUBES) :].sum())


def portable_text(description: Description) -> str:
    """Its XML, with meshes that are found from any folder. Loading it names one that is not."""
    for mesh in description.robot.iter("mesh"):
        with contextlib.suppress(ValueError):
            path = find_mesh(mesh.get("filename", ""), description.folder)
            mesh.set("filename", f"file://{path.resolve()}")
    return tostring(description.robot, "unicode")


@cache
def _stretch() -> Arm:
    return _load(stretch_urdf(), None, None)


def _load(urdf: Source, srdf: Source | None, tip: str | None) -> Arm:
    description = read_description(urdf, "a URDF")
    joints = {joint.get("name"): joint for joint in description.robot.findall("joint")}
    if not set(TUBES) <= joints.keys():
        return load_arm(urdf, srdf, tip)
    if EXTENSION not in joints:
        _tie_telescope(description.robot, [joints[name] for name in TUBES])
    return load_arm(portable_text(description), srdf, tip or STRETCH_TIP)


def _tie_telescope(robot: Element, tubes: list[Element]) -> None:
    """The Stretch's URDF leaves its tubes free. They become quarters of a joint of their sum."""
    SubElement(robot, "link", name=f"link_{EXTENSION}")
    joint = SubElement(robot, "joint", name=EXTENSION, type="prismatic")
    joint.extend(tubes[0].findall("parent"))
    SubElement(joint, "child", link=f"link_{EXTENSION}")
    SubElement(joint, "limit", lower="-10", upper="10")  # the tubes' own are narrower
    for tube in tubes:
        for mimic in tube.findall("mimic"):
            tube.remove(mimic)
        SubElement(tube, "mimic", joint=EXTENSION, multiplier=str(1 / len(tubes)))
