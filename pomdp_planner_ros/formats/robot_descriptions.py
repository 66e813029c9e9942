"""The XML of a URDF or an SRDF, from a file or from its text."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from ..core.errors import file_error
from .text_files import read_text, user_path

_MAX_BYTES = 20_000_000

Source = str | os.PathLike[str]  # a path, or the XML itself


class Description(NamedTuple):
    robot: Element
    name: str  # by which errors call it
    folder: Path  # in and above which its meshes are sought


def read_description(
    source: Source, kind: str, xacro_arguments: Mapping[str, object] | None = None
) -> Description:
    if isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("<"):
        text, name, folder = source.lstrip("\ufeff"), "the robot's description", Path.cwd()
    else:
        path = user_path(source)
        text, name, folder = read_text(path, kind, _MAX_BYTES), str(path), path.parent
    if "<!ENTITY" in text:  # a few nested ones can stand for gigabytes
        raise file_error(name, "XML entities are not accepted")
    try:
        robot = fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ParseError as error:
        raise file_error(name, f"not valid XML: {error}") from None
    if robot.tag != "robot":
        raise file_error(name, f"not {kind}: it must hold one <robot>")
    if xacro_arguments or any("xacro}" in element.tag for element in robot.iter()):
        raise file_error(name, "it holds xacro macros: expand them first")
    return Description(robot, name, folder)
