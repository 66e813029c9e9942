"""The XML of a URDF or an SRDF, from a file or from its text, with any xacro expanded."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..core.errors import file_error
from .text_files import read_text, user_path
from .xml_files import MAX_DESCRIPTION_BYTES, parse_xml, tidied

Source = str | os.PathLike[str]  # a path, or the XML itself


class Description(NamedTuple):
    robot: Element
    name: str  # by which errors call it
    folder: Path  # in and above which its meshes are sought


def read_description(
    source: Source, kind: str, xacro_arguments: Mapping[str, object] | None = None
) -> Description:
    if isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("<"):
        text, path, name, folder = source, None, "the robot's description", Path.cwd()
        if len(text) > MAX_DESCRIPTION_BYTES:
            cause = f"too large: the limit for {kind} is {MAX_DESCRIPTION_BYTES:,} bytes"
            raise file_error(name, cause)
    else:
        path = user_path(source)
        text, name, folder = read_text(path, kind, MAX_DESCRIPTION_BYTES), str(path), path.parent
    try:
        if _is_xacro(text := tidied(text)):
            from .xacro_files import expand  # a plain URDF need not wait for xacro and YAML

            text = expand(text, path, folder, xacro_arguments or {})
        robot = parse_xml(text)
    except ValueError as error:
        raise file_error(name, str(error)) from None
    if robot.tag != "robot":
        raise file_error(name, f"not {kind}: it must hold one <robot>")
    return Description(robot, name, folder)


def _is_xacro(text: str) -> bool:
    return "<xacro:" in text or ("xmlns:xacro" in text and bool(re.search(r"\$[({]", text)))
