"""An arm's URDF with a wrist that slides along three axes, and a plug on it."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, fromstring

from ....formats.meshes import find_mesh
from ....formats.urdf import Urdf
from ....geometry.bullet import bundled
from ..settings import ARMS
from .settings import ArmSimulatorSettings

_WRIST_MASS = 0.05  # kg, of each slide and of the plug


def write_tooled_arm(settings: ArmSimulatorSettings, scale: float, path: Path) -> None:
    """Its first joints are the arm's, and its last three the wrist's. Lengths are scaled."""
    urdf = Urdf(bundled(ARMS[settings.arm]))
    robot = Element("robot", name=settings.arm)
    joints = [one for one in urdf.robot.findall("joint") if one.get("name") in urdf.chain.names]
    ends = [end.attrib["link"] for one in joints for end in one if end.tag in ("parent", "child")]
    for name in dict.fromkeys(ends):
        link = urdf.links[name]
        for visual in link.findall("visual"):
            link.remove(visual)
        for mesh in link.iter("mesh"):
            mesh.set("filename", str(find_mesh(mesh.attrib["filename"], urdf.folder)))
        robot.append(link)
    robot.extend([*joints, *_wrist(ends[-1], settings)])
    for element in robot.iter():
        lengths = {"origin": ["xyz"], "box": ["size"], "cylinder": ["radius", "length"]}
        if element.tag == "mesh":
            element.set("scale", f"{scale} {scale} {scale}")
        for key in lengths.get(element.tag, []):
            numbers = element.get(key, "0 0 0").split()
            element.set(key, " ".join(str(scale * float(one)) for one in numbers))
    ElementTree(robot).write(path)


def _wrist(flange: str, settings: ArmSimulatorSettings) -> list[Element]:
    (x, y), length = settings.plug.half, settings.plug_length
    shape = f'<box size="{2 * x} {2 * y} {length}"/>'
    if settings.plug.is_round:
        shape = f'<cylinder radius="{x}" length="{length}"/>'
    plug = f'<collision><origin xyz="0 0 {length / 2}"/><geometry>{shape}</geometry></collision>'
    inertia = '<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>'
    links = (flange, "wrist_x", "wrist_y", "plug")
    parts = "".join(
        f"""<link name="{child}">{plug * (child == "plug")}
        <inertial><mass value="{_WRIST_MASS}"/>{inertia}</inertial></link>
        <joint name="to_{child}" type="prismatic"><parent link="{parent}"/><child link="{child}"/>
        <axis xyz="{axis}"/><limit lower="-1000" upper="1000" effort="0" velocity="0"/></joint>"""
        for parent, child, axis in zip(links, links[1:], ("1 0 0", "0 1 0", "0 0 1"), strict=False)
    )
    return list(fromstring(f"<parts>{parts}</parts>"))
