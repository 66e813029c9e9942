"""YAML as people save it. Nothing in a file is ever executed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import file_error
from .text_files import read_text

_MAX_BYTES = 1_000_000


class _Loader(yaml.SafeLoader):
    def compose_node(self, parent: Any, index: Any) -> Any:
        # A few nested aliases can stand for gigabytes.
        if self.check_event(yaml.AliasEvent):
            mark = self.peek_event().start_mark
            raise yaml.MarkedYAMLError(problem="aliases are not accepted", problem_mark=mark)
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, read: Callable[..., Any] = yaml.load) -> Any:
    """Raises ValueError with a one-line cause."""
    try:
        return read(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise ValueError(f"{line}{error.problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None
    except RecursionError:
        raise ValueError("nested too deeply") from None


def read_yaml(path: Path, read: Callable[..., Any] = yaml.load) -> Any:
    """With `yaml.compose` to read it, the result is the file's nodes, as they were written."""
    text = read_text(path, "a YAML file", _MAX_BYTES)
    try:
        return parse_yaml(text, read)
    except ValueError as error:
        raise file_error(path, f"not valid YAML: {error}") from None


def read_yaml_mapping(path: Path) -> dict[Any, Any]:
    content = read_yaml(path)
    if not isinstance(content, dict):
        raise file_error(path, "expected YAML lines of the form 'key: value'")
    return content
