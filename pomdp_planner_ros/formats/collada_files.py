"""The triangles of a COLLADA file, placed as RViz places them."""

import io
from xml.etree.ElementTree import Element, tostring

import collada
import numpy as np

from ..core.arrays import Floats, Integers
from .xml_files import parse_xml, tidied

_NAMESPACE = "http://www.collada.org/2005/11/COLLADASchema"
_NOT_SHAPE = {
    *("asset", "extra", "bind_material", "instance_camera", "instance_light", "lines"),
    *("linestrips", "library_images", "library_effects", "library_materials"),
    *("library_cameras", "library_lights", "library_animations"),
}


def read_collada(text: str) -> tuple[Floats, Integers]:
    """The unit and the nodes' transforms apply. As in RViz and MoveIt, `up_axis` does not."""
    root = parse_xml(tidied(text))
    metres = _unit_of(root)
    # With all else gone, any fault is one of shape, and none need be passed over.
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _NOT_SHAPE]
    for turn in root.iter("rotate"):  # pycollada would stretch a shape along a longer axis
        *axis, angle = map(float, (turn.text or "").split())
        turn.text = " ".join(map(str, [*np.divide(axis, np.linalg.norm(axis) or 1), angle]))
    root.attrib = {"xmlns": _NAMESPACE}
    document = collada.Collada(io.BytesIO(tostring(root)))
    scenes = [document.scene] if document.scene else list(document.scenes)[:1]
    shapes = [shape for scene in scenes for shape in scene.objects("geometry")]
    shapes += [skin.geometry for scene in scenes for skin in scene.objects("controller")]
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for shape in shapes:
        matrix = np.array(shape.matrix, dtype=float)
        order = -1 if np.linalg.det(matrix) < 0 else 1  # a mirror turns faces inside out
        for part in filter(len, shape.original.primitives):
            triangles = part.triangleset() if hasattr(part, "triangleset") else part
            vertices.append(triangles.vertex @ matrix[:3, :3].T + matrix[:3, 3])
            faces.append(triangles.vertex_index[:, ::order] + count)
            count += len(triangles.vertex)
    return metres * np.vstack(vertices), np.vstack(faces)


def _unit_of(root: Element) -> float:
    unit = root.find("asset/unit")
    text = "1" if unit is None else unit.get("meter", "1")
    # Some exporters write the decimal comma of their locale.
    if not (metres := float(text.replace(",", "."))) > 0:
        raise ValueError(f"its unit must be above 0 metres, not {text}")
    return metres
