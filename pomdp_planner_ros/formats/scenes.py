"""Scene files: YAML with a format version, and the keys of a problem's own record."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TypeVar

from ..core.errors import ErrorCode, InputError, file_error
from ..core.settings import Settings, finite_number, setting
from .text_files import own_file, user_path
from .yaml_files import read_yaml_mapping

VERSION = 1
Scene = TypeVar("Scene", bound=Settings)


@dataclass(frozen=True)
class SceneSettings(Settings):
    scene: str | None = setting(None, "A scene file; unset, ours")


@contextlib.contextmanager
def blaming(path: Path | str) -> Iterator[None]:
    """What is wrong with a setting here is wrong with the file."""
    try:
        yield
    except InputError as error:
        if error.code != ErrorCode.INVALID_SETTING:
            raise
        raise file_error(path, error.message) from None


def scene_path(given: str | None, built_in: str) -> Path:
    name = f"{built_in}.yaml"
    return user_path(given) if given else own_file("scenes", name) or Path(name)


def read_scene(path: Path, kind: type[Scene]) -> Scene:
    content = {str(key): value for key, value in read_yaml_mapping(path).items()}
    if finite_number(version := content.pop("version", None)) != VERSION:
        raise file_error(path, f"'version' must be {VERSION}, not {version!r}")
    with blaming(path):
        scene = kind.from_mapping(content)
    # A forgotten number must not quietly become another scene. Empty lists may be left out.
    if missing := [one.name for one in fields(kind) if one.name not in content and one.default]:
        raise file_error(path, f"'{missing[0]}' is missing")
    return scene
