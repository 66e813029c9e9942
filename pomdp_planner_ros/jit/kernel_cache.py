"""The disk cache of compiled kernels.

Numba notices only edits to a function's own file, yet compiles its callees into it. Here a kernel
is filed under a digest of all that its module imports, directly or not, so a stale one is never
found, and an edit to one robot recompiles no other.
"""

import contextlib
import fcntl
import hashlib
import os
import re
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
_IMPORT = re.compile(rf"^ *from (\.+|{PACKAGE}\b\.?)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DAYS_KEPT = 14


@cache
def source_digest(module: str) -> str:
    """A digest of the source that `module` may compile in, or FOREIGN if it is not ours."""
    package, *parts = module.split(".")
    if package != PACKAGE:
        return FOREIGN
    # This folder decides how every kernel is compiled, whatever its module imports.
    files = [*_files_of(_SOURCE.joinpath(*parts)), *sorted(Path(__file__).parent.glob("*.py"))]
    for file in files:  # which grows
        files += [other for other in _read(file)[1] if other not in files]
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    digest.update(b"".join(_read(file)[0] for file in files))
    return f"{'.'.join(parts)}-{digest.hexdigest()[:16]}"


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files of this package that it imports."""
    source, imported = file.read_bytes(), []
    for start, module, names in _IMPORT.findall(source.decode()):
        folder = file.parents[len(start) - 1] if start.startswith(".") else _SOURCE
        stem = folder.joinpath(*module.split("."))
        imported += _files_of(stem)
        if stem.is_dir():
            imported += [
                one for name in re.findall(r"\w+", names) for one in _files_of(stem / name)
            ]
    return hashlib.sha256(source).digest(), list(dict.fromkeys(imported))


def _files_of(stem: Path) -> list[Path]:
    return [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]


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
def folder_for(digest: str) -> Path | None:
    root = cache_root()
    if root is None:
        return None
    folder = root / digest
    with contextlib.suppress(OSError):
        folder.mkdir(exist_ok=True)
        folder.touch()
        _drop_unused(root)
    return folder


@cache
def _drop_unused(root: Path) -> None:
    for folder in root.iterdir():
        if time.time() - folder.stat().st_mtime > _DAYS_KEPT * 86400:
            shutil.rmtree(folder, ignore_errors=True)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._py_file = function.__code__.co_filename

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(folder_for(self.get_source_stamp()))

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
    if digest != FOREIGN and folder_for(digest) is not None:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
