"""The disk cache of compiled kernels.

Numba notices only edits to a function's own file, yet compiles its callees into it. Here a kernel
is filed under a digest of all the source it could have called, so a stale one is never found.
"""

import contextlib
import fcntl
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

PACKAGE = __name__.partition(".")[0]
FOREIGN = "<foreign>"  # marks a type whose methods come from outside this package
_SOURCE = Path(__file__).parents[1]
_SHARED_LAYERS = ("core", "belief", "geometry")
_DAYS_KEPT = 14


def source_digest(module: str) -> str:
    """A digest of the source that `module` may compile in, or FOREIGN if it is not ours."""
    package, _, rest = module.partition(".")
    return _layer_digest(rest.partition(".")[0]) if package == PACKAGE else FOREIGN


@cache
def _layer_digest(layer: str) -> str:
    if layer in _SHARED_LAYERS:
        folders = _SHARED_LAYERS[: _SHARED_LAYERS.index(layer) + 1]
    elif layer in ("solvers", "problems"):
        folders = (*_SHARED_LAYERS, layer)
    else:
        folders = (".",)
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for folder in folders:
        for path in sorted((_SOURCE / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{layer}-{digest.hexdigest()[:16]}"


@cache
def cache_root() -> Path | None:
    """The first usable cache folder. None lies inside the install, which may be read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in (os.environ.get("POMDP_PLANNER_CACHE"), user_cache, tempfile.gettempdir()):
        if not parent:
            continue
        folder = Path(parent, f"{PACKAGE}-{os.getuid()}")
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Kernels are code: never load them from a folder that someone else made.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    return None


@cache
def _folder_for(digest: str) -> Path | None:
    root = cache_root()
    if root is None:
        return None
    folder = root / digest
    with contextlib.suppress(OSError):
        folder.mkdir(exist_ok=True)
        folder.touch()
        for other in root.glob(digest.partition("-")[0] + "-*"):
            if time.time() - other.stat().st_mtime > _DAYS_KEPT * 86400:
                shutil.rmtree(other, ignore_errors=True)
    return folder


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._py_file = function.__code__.co_filename

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(_folder_for(self.get_source_stamp()))

    def get_source_stamp(self) -> str:
        return source_digest(self._function.__module__)

    def get_disambiguator(self) -> str:
        return f"{self._function.__module__}-{self._function.__code__.co_firstlineno}"


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):
    _impl_class = _Storage

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if FOREIGN in str(signature):
            return
        # Without the lock, two processes can file different signatures under one name.
        # A full disk only costs the next run a compilation.
        with contextlib.suppress(OSError), open(Path(self.cache_path, "lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            super().save_overload(signature, compiled)


def attach_cache(dispatcher: Any) -> None:
    """Cache one of our kernels. Users' code is compiled anew, as its callees are unknown."""
    digest = source_digest(dispatcher.py_func.__module__)
    if digest != FOREIGN and _folder_for(digest) is not None:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
