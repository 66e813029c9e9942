"""ROS parameter files: mended where ROS would refuse them, read without ROS, and written."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml
from yaml.constructor import SafeConstructor
from yaml.representer import SafeRepresenter

from ..core.errors import file_error
from ..core.settings import finite_number
from .text_files import user_path, write_text
from .yaml_files import read_yaml

VERSION = 1
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_PARAMETERS, _PLANNER = "ros__parameters", "planner_node"
_TAG = "tag:yaml.org,2002:"
NESTED_SOLVER = "solver.plugin"  # `solver`, where the solver's own keys are nested under that


def plain_name(name: str) -> str:
    return "solver" if name == NESTED_SOLVER else name


class ParameterFiles:
    """`arguments` name copies in `folder`: UTF-8, with lists such as [0, 0.5] made all floats."""

    def __init__(self, arguments: Sequence[str], folder: Path) -> None:
        self.arguments = list(arguments)
        self._originals: dict[str, Path] = {}
        self._sections: dict[Path, list[str]] = {}
        for index, flag in enumerate(arguments[:-1]):
            if flag == "--params-file":
                path, copy = user_path(arguments[index + 1]), folder / f"{index}.yaml"
                root = read_yaml(path, yaml.compose)
                self._sections[path] = [name for name, _ in _sections(path, root, "")]
                copy.write_text(yaml.serialize(root, allow_unicode=True), encoding="utf-8")
                self.arguments[index + 1], self._originals[str(copy)] = str(copy), path

    def with_own_names(self, text: str) -> str:
        for copy, original in self._originals.items():
            text = text.replace(copy, str(original))
        return text

    def check_sections(self, node: str, warn: Callable[[str], None]) -> None:
        """A file may be meant for other nodes, unless it names nearly this one."""
        for path, sections in self._sections.items():
            if not any(_matches(section, node) for section in sections):
                cause = f"it has no section for {node}, only for {', '.join(sections)}"
                names = [section.rpartition("/")[2] for section in sections]
                if get_close_matches(node.rpartition("/")[2], names, cutoff=0.85):
                    raise file_error(path, cause)
                warn(f"{path}: {cause}")


def read_parameters(path: Path) -> dict[str, Any]:
    """The planner node's own, by dotted names, in whichever namespace."""
    sections = list(_sections(path, read_yaml(user_path(path), yaml.compose), ""))
    own = [node for name, node in sections if name.rpartition("/")[2] in (_PLANNER, "*", "**")]
    if not own:
        raise file_error(path, f"it has no section for {_PLANNER}")
    pairs = [pair for node in own for pair in _flattened(path, node, "")]
    return {name: value for name, value in pairs if not name.startswith(ROS_OWN)}


def _flattened(path: Path, node: yaml.Node, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in _entries(path, node, prefix):
        if isinstance(value, yaml.MappingNode):
            yield from _flattened(path, value, f"{prefix}{key}.")
            continue
        try:
            yield prefix + key, SafeConstructor().construct_document(value)
        except (yaml.YAMLError, ValueError):
            raise file_error(path, f"'{prefix}{key}' has a value that cannot be read") from None


def write_parameters(path: Path, values: Mapping[str, Any], comment: str) -> None:
    """As JSON values, in which ROS cannot mistake a word for a number or a boolean."""
    lines = [f"# {comment}", f"/**/{_PLANNER}:", f"  {_PARAMETERS}:"]
    for name, value in {"parameters_version": VERSION, **values}.items():
        if value is not None:
            lines.append(f"    {name}: {json.dumps(value, ensure_ascii=False)}")
    write_text(path, "\n".join(lines) + "\n")


def _matches(section: str, node: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = (wildcards.get(part, f"/{re.escape(part)}") for part in section.split("/") if part)
    return re.fullmatch("".join(parts), node) is not None


def _entries(path: Path, node: yaml.Node | None, name: str) -> Iterator[tuple[str, yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        where = f"'{name}' must hold" if name else "expected"
        raise file_error(path, f"{where} a node's name, then '{_PARAMETERS}:', then 'key: value'")
    keys = [str(key.value) for key, _ in node.value]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise file_error(path, f"'{twice[0]}' is given twice")
    return zip(keys, (value for _, value in node.value), strict=True)


def _sections(path: Path, node: yaml.Node | None, name: str) -> Iterator[tuple[str, yaml.Node]]:
    for key, value in _entries(path, node, name):
        if key == _PARAMETERS and name:
            _mend(path, value, key)
            _lift_solver(value)
            yield name, value
        elif get_close_matches(key, [_PARAMETERS], cutoff=0.8):
            raise file_error(path, f"'{key}' must be '{_PARAMETERS}', under a node's name")
        else:
            yield from _sections(path, value, f"{name}/{key.strip('/')}")


def _lift_solver(section: yaml.Node) -> None:
    """Writes the solver's keys flat, so that its name overrides, and is overridden by, `solver`."""
    if not isinstance(section, yaml.MappingNode):
        return
    flat = []
    for key, value in section.value:
        is_nested = key.value == "solver" and isinstance(value, yaml.MappingNode)
        pairs = [(f"solver.{k.value}", v) for k, v in value.value] if is_nested else []
        for name, one in pairs or [(key.value, value)]:
            flat.append((yaml.ScalarNode(f"{_TAG}str", plain_name(name)), one))
    section.value = flat


def _mend(path: Path, node: yaml.Node, key: str) -> None:
    if node.tag == f"{_TAG}python/tuple":  # as launch_ros writes a list
        node.tag = f"{_TAG}seq"
    if not node.tag.startswith(_TAG) or "python" in node.tag:
        raise file_error(path, f"'{key}' has the tag {node.tag}, which is not accepted")
    if isinstance(node, yaml.MappingNode):
        for name, value in _entries(path, node, key):
            _mend(path, value, name)
    elif isinstance(node, yaml.SequenceNode):
        rows = [one.value if isinstance(one, yaml.SequenceNode) else [one] for one in node.value]
        items = [item for row in rows for item in row]
        numbers = [finite_number(item.value) for item in items]
        is_whole = items == node.value and all(item.tag == f"{_TAG}int" for item in items)
        if None not in numbers and not is_whole:
            node.value = list(map(SafeRepresenter().represent_data, numbers))
    elif node.tag == f"{_TAG}null" and not node.value:
        raise file_error(path, f"'{key}' has no value")
