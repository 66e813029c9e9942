"""pybullet worlds that keep quiet. It is imported on first use, since it is an extra."""

import contextlib
import ctypes
import importlib
import os
import sys
import weakref
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import setting_error


@contextlib.contextmanager
def _muted() -> Iterator[None]:
    """pybullet's C code prints banners and warnings, which would spoil a command's JSON."""
    sys.stdout.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    with open(os.devnull, "w") as nowhere:
        for stream in saved:
            os.dup2(nowhere.fileno(), stream)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


def _module(name: str) -> Any:
    try:
        with _muted():
            return importlib.import_module(name)
    except ModuleNotFoundError:
        raise setting_error("this problem needs pybullet: pip install pybullet") from None


def bundled(name: str) -> Path:
    """A file that comes with pybullet."""
    return Path(_module("pybullet_data").getDataPath(), name)


class Bullet:
    """Has pybullet's constants, and its functions bound to a world of its own."""

    def __init__(self) -> None:
        self._module = module = _module("pybullet")
        self._client = module.connect(module.DIRECT)
        self.disconnect = weakref.finalize(self, module.disconnect, self._client)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._module, name)
        if callable(found) and not isinstance(found, type):
            found = partial(found, physicsClientId=self._client)
        setattr(self, name, found)
        return found

    def load(self, urdf: Path, **options: Any) -> int:
        with _muted():
            return self.loadURDF(str(urdf), **options)
