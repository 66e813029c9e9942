"""Scene files: YAML with a format version, and the keys of a problem's own record."""

import contextlib
import os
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
    scene: str | None = setting(None, "A scene file, or the name of one of ours; unset, the usual")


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
    """A user's file comes before a scene of ours that has the same name."""
    if given and (os.path.lexists(path := user_path(given)) or path.name != given):
        return path
    name = given or built_in
    return own_file("scenes", f"{name}.yaml") or Path(name)


def read_scene(path: Path, kind: type[Scene]) -> Scene:
    content = {str(key): value for key, value in read_yaml_mapping(path).items()}
    if finite_number(version := content.pop("version", None)) != VERSION:
        raise file_error(path, f"'version' must be {VERSION}, not {version!r}")
    with blaming(path):
        scene = kind.from_mapping(content)
    # A forgotten number must not quietly become another scene. Empty lists may be left out, and so
    # may the keys that version 1 gained later, which are keyword-only.
    required = [one.name for one in fields(kind) if one.default and not one.kw_only]
    if missing := [name for name in required if name not in content]:
        raise file_error(path, f"'{missing[0]}' is missing")
    return scene
