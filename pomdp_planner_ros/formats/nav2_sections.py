"""The sections of a Nav2 parameter file, and a record of what is taken from them."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import file_error
from ..core.settings import finite_number
from .parameter_files import plain_name
from .text_files import user_path
from .yaml_files import read_yaml

_PARAMETERS, _MOST_KEYS = "ros__parameters", 20_000


@dataclass
class Translation:
    values: dict[str, Any] = field(default_factory=dict)
    taken: list[str] = field(default_factory=list)  # a line for each value
    left: list[str] = field(default_factory=list)
    own: set[str] = field(default_factory=set)  # the keys that a section for the planner gave

    def lines(self, path: Path) -> list[str]:
        verbs = (("took", self.taken), ("left", self.left))
        return [f"{path.name}: {verb} {line}" for verb, lines in verbs for line in lines]


def sections_of(path: Path, namespace: str = "") -> dict[str, dict[str, Any]]:
    """By node, with dotted keys. It takes aliases and repeated keys, as Nav2's launch files do."""
    root = read_yaml(user_path(path), lambda text, _: yaml.safe_load(text))
    if not isinstance(root, dict):
        raise file_error(path, f"expected a node's name, then '{_PARAMETERS}:'")
    sections: dict[tuple[str, ...], dict[str, Any]] = {}
    for count, (keys, value) in enumerate(_leaves(root, (), 12)):
        if count > _MOST_KEYS:
            raise file_error(path, f"it holds over {_MOST_KEYS:,} parameters")
        if _PARAMETERS in keys[1:]:
            at = keys.index(_PARAMETERS)
            name = tuple(part for key in keys[:at] for part in key.split("/") if part)
            sections.setdefault(name, {})[".".join(keys[at + 1 :])] = value
    own, found = [part for part in namespace.split("/") if part], dict[str, dict[str, Any]]()
    # Of several robots' sections, those of this namespace come last, and so win.
    for name in sorted(filter(None, sections), key=lambda one: list(one[: len(own)]) == own):
        found[name[-1]] = found.get(name[-1], {}) | sections[name]
    return found


def _leaves(value: Any, keys: tuple[str, ...], depth: int) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(value, dict) or not value or not depth:
        yield keys, value
        return
    for key, inner in value.items():
        yield from _leaves(inner, (*keys, str(key)), depth - 1)


class Reader:
    def __init__(
        self,
        path: Path,
        sections: dict[str, dict[str, Any]],
        namespace: str,
        expand: Callable[[str], str],
    ) -> None:
        self.path, self.sections, self.namespace, self._expand = path, sections, namespace, expand
        self.result, self._used = Translation(), set[tuple[str, str]]()

    def get(self, node: str, key: str, default: Any = None) -> Any:
        value = self.sections.get(node, {}).get(key, default)
        if not isinstance(value, str):
            return value
        prefix = f"/{self.namespace}" if self.namespace else ""
        return self._expand(value).replace("<robot_namespace>", prefix)

    def first_of(self, node: str, key: str, default: str) -> str:
        """Of a list of plugins."""
        return next(iter(self.names(node, key)), default)

    def names(self, node: str, key: str) -> list[str]:
        value = self.get(node, key)
        words = (
            value if isinstance(value, list) else value.split() if isinstance(value, str) else []
        )
        return [word for word in words if isinstance(word, str)]

    def number(self, node: str, key: str, index: int | None = None) -> float | None:
        if (value := self.get(node, key)) is None:
            return None
        if index is not None:
            is_whole = isinstance(value, list) and len(value) in (3, 6)
            value = value[index] if is_whole else None
        if (number := finite_number(value)) is None:
            wanted = "a finite number" if index is None else "a list of x, y and theta"
            raise file_error(self.path, f"{node}'s {key} must be {wanted}")
        return number

    def take(self, name: str, value: Any, *sources: tuple[str, str], note: str = "") -> None:
        self._used.update(sources)
        self.result.values[name] = value
        named = ", ".join(dict.fromkeys(f"{node}'s {key}" for node, key in sources))
        self.result.taken.append(f"{name} = {json.dumps(value)} from {named}{note}")

    def take_text(self, name: str, *sources: tuple[str, str], is_topic: bool = False) -> None:
        """The first that is given."""
        for source in sources:
            if (text := self.get(*source)) and isinstance(text, str):
                # Nav2's own files say /scan and /odom, and mean the robot's.
                is_the_robots = self.namespace and text.count("/") == 1
                self.take(
                    name, text if is_topic and not is_the_robots else text.lstrip("/"), source
                )
                return

    def take_all_of(self, node: str) -> None:
        """Of a section that is the planner's own."""
        for key in self.sections.get(node, {}):
            self.take(plain_name(key), self._own_value(node, key), (node, key))
            self.result.own.add(key)

    def note_the_rest(self) -> None:
        counts = Counter(
            node
            for node, section in self.sections.items()
            for key in section
            if (node, key) not in self._used and key != "use_sim_time"
        )
        if counts:
            listed = ", ".join(f"{count} of {node}" for node, count in counts.items())
            self.result.left.append(f"all other parameters: {listed}")

    def _own_value(self, node: str, key: str) -> Any:
        value = self.get(node, key)
        if value is None or isinstance(value, dict):
            raise file_error(self.path, f"'{key}' has no value")
        return numbers_of(self.path, key, value) if isinstance(value, list) else value


def numbers_of(path: Path, key: str, value: list[Any]) -> list[float]:
    """Of a list, or of a list of lists."""
    items = [item for row in value[:1000] for item in (row[:1000] if type(row) is list else [row])]
    numbers = [number for item in items if (number := finite_number(item)) is not None]
    if len(numbers) < len(items):
        raise file_error(path, f"'{key}' must hold only finite numbers")
    return numbers
