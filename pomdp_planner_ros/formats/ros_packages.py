"""Finds a ROS package by its name, whether or not ROS is sourced or the package is built."""

import itertools
import os
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from .text_files import decoded

_DEPTH, _MOST_FOLDERS = 4, 3000  # of a search below one folder, which may be a whole home
_WORKSPACES = ("src", "install")
_IGNORE_MARKS = {"COLCON_IGNORE", "CATKIN_IGNORE", "AMENT_IGNORE"}


def package_folders(name: str, folder: Path) -> Iterator[Path]:
    """Those that may be the package which a file in `folder` means, the likeliest first."""
    above = _with_parents(folder)
    for base in above:
        if package_name(base) == name:
            yield base
        if os.path.isdir(named := base / name):
            # An installed package's prefix bears its name, and often so does its repository.
            yield from filter(os.path.isdir, (named / "share" / name, named / name, named))
    installed = (prefix / "share" / name for prefix in _paths("AMENT_PREFIX_PATH"))
    yield from filter(os.path.isdir, installed)
    for root in (*_paths("ROS_PACKAGE_PATH"), *_surroundings(above)):
        yield from (found for found in _packages_below(root) if package_name(found) == name)


def find_package(name: str, folder: Path) -> Path | None:
    """A folder that only bears the name is taken if no package.xml does."""
    candidates, again = itertools.tee(package_folders(name, folder))
    return next((one for one in candidates if package_name(one) == name), next(again, None))


def package_name(folder: Path) -> str | None:
    try:
        text = decoded((folder / "package.xml").read_bytes())
    except OSError:
        return None
    found = re.search(r"<name>\s*(\S+?)\s*</name>", re.sub(r"(?s)<!--.*?-->", "", text))
    return found[1] if found else None


def missing_package(name: str) -> str:
    return (
        f"package '{name}' was not found: put it beside the description's own package, "
        "or on AMENT_PREFIX_PATH or ROS_PACKAGE_PATH"
    )


def _with_parents(folder: Path) -> list[Path]:
    starts = Path(os.path.abspath(folder)), folder.resolve()  # either side of a symbolic link
    return list(dict.fromkeys(base for start in starts for base in (start, *start.parents)))


def _paths(variable: str) -> list[Path]:
    return [Path(one) for one in os.environ.get(variable, "").split(os.pathsep) if one]


def _surroundings(above: list[Path]) -> list[Path]:
    """The package's repository, the folder that it was cloned into, and the workspace."""
    own = next((base for base in above if package_name(base)), above[0])
    workspace = (base for base in above if base.name in _WORKSPACES)
    roots = (own, *own.parents[:2], *itertools.islice(workspace, 1))
    return [root for root in dict.fromkeys(roots) if root != root.parent]


def _packages_below(root: Path) -> Iterator[Path]:
    """As colcon looks for them, the shallowest first."""
    queue = deque([(root, 0)])
    for _ in range(_MOST_FOLDERS):
        if not queue:
            return
        folder, depth = queue.popleft()
        try:
            entries = {entry.name: entry.is_dir() for entry in os.scandir(folder)}
        except OSError:
            continue
        if depth and _IGNORE_MARKS & entries.keys():
            continue
        if "package.xml" in entries:
            yield folder
        elif depth < _DEPTH:
            inner = sorted(name for name, is_dir in entries.items() if is_dir and name[0] != ".")
            queue.extend((folder / name, depth + 1) for name in inner)
