"""Loads users' models, solvers and tasks from `module:name` or `file.py:name`."""

import hashlib
import importlib
import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import PlannerError, file_error, setting_error, unknown_name


def load_object(reference: str) -> Any:
    source, _, name = reference.rpartition(":")
    try:
        module = _import_file(source) if source.endswith(".py") else importlib.import_module(source)
    except PlannerError:
        raise
    except Exception as error:
        raise file_error(source, f"cannot be imported: {type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        public = [other for other in vars(module) if not other.startswith("_")]
        raise unknown_name(f"name in {source}:", name, public)
    return getattr(module, name)


def import_extra(module: str, extra: str, user: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        remedy = f"pip install 'pomdp-planner-ros[{extra}]'"
        raise setting_error(f"{user} needs {module}: {remedy}") from None


def _import_file(source: str) -> ModuleType:
    path = Path(os.path.expanduser(source)).resolve()
    if not path.is_file():
        raise file_error(source, "no such file")
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:8]}"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        # As for a script, the file's neighbours can be imported.
        sys.path.append(str(path.parent))
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
