"""The source files of a user's model or solver, found without running it."""

import ast
import contextlib
import importlib.util
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..formats.text_files import user_path
from ..jit.kernel_cache import PACKAGE

_LIBRARY_FOLDERS = ("site-packages", "dist-packages")


def source_files(name: str) -> list[Path]:
    """The module of `module:name` or `file.py:name`, and those beside it that it imports.

    Libraries are left out, and so are we: an upgrade must not disown stored results.
    """
    if not (start := _locate(name.rpartition(":")[0])):
        return []
    root, files, own = start
    for file in files:  # which grows
        for parts in _imports(file, root):
            is_library = root.name in _LIBRARY_FOLDERS and parts[0] != own
            if parts[0] != PACKAGE and not is_library:
                files += [other for other in _files_of(root, parts) if other not in files]
    return files


def _locate(source: str) -> tuple[Path, list[Path], str] | None:
    """The folder that its imports start from, the files that loading it runs, and its package."""
    parts = source.split(".")
    with contextlib.suppress(Exception):  # loading it will name the fault
        if source.endswith(".py"):
            path = user_path(source).resolve()
            return (path.parent, [path], path.stem) if path.is_file() else None
        spec = None if parts[0] == PACKAGE else importlib.util.find_spec(source)
        if spec and spec.origin and (path := Path(spec.origin)).is_file():
            root = path.parents[len(parts) - (path.stem != "__init__")]
            return root, [*dict.fromkeys([path, *_files_of(root, parts)])], parts[0]
    return None


def _imports(file: Path, root: Path) -> Iterator[list[str]]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = file.relative_to(root).parts[: -node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*package, *module, alias.name] for alias in node.names)


def _files_of(root: Path, parts: Sequence[str]) -> Iterator[Path]:
    for count in range(1, len(parts) + 1):
        stem = root.joinpath(*parts[:count])
        yield from filter(os.path.isfile, (stem / "__init__.py", stem.with_name(f"{stem.name}.py")))
