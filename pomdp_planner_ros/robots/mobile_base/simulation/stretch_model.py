"""Hello Robot's Stretch 3 URDF, made ready for driving in pybullet."""

from pathlib import Path
from xml.etree import ElementTree

from scipy.spatial.transform import Rotation

from ....tasks.stretch import stretch_urdf

WHEEL_JOINTS = ("joint_left_wheel", "joint_right_wheel")
WHEEL_RADIUS = 0.0508
TRACK = 0.3153  # m between the wheels' contact points
_STOWED = {"joint_lift": 0.23, "joint_wrist_yaw": 3.14, "joint_wrist_pitch": -0.4}
_URDF_TRACK = 0.3407  # between the wheels' outer faces, where the URDF has their frames


def write_driving_urdf(path: Path) -> None:
    """The arm is locked in its stowed pose, and the wheels, boxes in the original, can roll."""
    source = stretch_urdf()
    robot = ElementTree.parse(source).getroot()
    for mesh in robot.iter("mesh"):
        mesh.set("filename", str(source.parent / mesh.attrib["filename"]))
    for link in robot.findall("link"):
        _simplify_link(link)
    for joint in robot.findall("joint"):
        if joint.get("name") in WHEEL_JOINTS:
            _remove(joint, "dynamics")
        else:
            _lock(joint, _STOWED.get(joint.attrib["name"], 0.0))
    ElementTree.ElementTree(robot).write(path)


def _remove(parent: ElementTree.Element, tag: str) -> None:
    for child in parent.findall(tag):
        parent.remove(child)


def _simplify_link(link: ElementTree.Element) -> None:
    _remove(link, "visual")
    if link.find("inertial") is None:  # pybullet would give each such frame a kilogram
        inertia = '<inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>'
        link.append(ElementTree.fromstring(f'<inertial><mass value="0"/>{inertia}</inertial>'))
    side = {"link_left_wheel": -1, "link_right_wheel": 1}.get(link.attrib["name"])
    if side is not None:
        _remove(link, "collision")
        origin = f'<origin xyz="0 0 {side * (_URDF_TRACK - TRACK) / 2}"/>'
        sphere = f'<geometry><sphere radius="{WHEEL_RADIUS}"/></geometry>'
        link.append(ElementTree.fromstring(f"<collision>{origin}{sphere}</collision>"))


def _lock(joint: ElementTree.Element, position: float) -> None:
    origin, axis = joint.find("origin"), joint.find("axis")
    if position and origin is not None and axis is not None:
        rotation = Rotation.from_euler("xyz", _numbers(origin, "rpy"))
        offset = _numbers(origin, "xyz")
        motion = [position * component for component in _numbers(axis, "xyz")]
        if joint.get("type") == "prismatic":
            offset = offset + rotation.apply(motion)
        else:
            rotation = rotation * Rotation.from_rotvec(motion)
        origin.set("xyz", " ".join(map(str, offset)))
        origin.set("rpy", " ".join(map(str, rotation.as_euler("xyz"))))
    joint.set("type", "fixed")


def _numbers(element: ElementTree.Element, attribute: str) -> list[float]:
    return [float(word) for word in element.get(attribute, "0 0 0").split()]
