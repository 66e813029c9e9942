"""Keeps the released names of modules that have moved, for `import` and for `python -m`."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

from .built_ins import SIMULATOR_NODES

_MOVED = {
    f"{__package__}.{old}": new
    for old, new in {
        "core.kernel_cache": f"{__package__}.jit.kernel_cache",
        "geometry.lanes": f"{__package__}.jit.lanes",
        "problems.truck": f"{__package__}.robots.truck.planning",
        "problems.truck.unloading": f"{__package__}.robots.truck.planning.unloading",
        **{f"nodes.{name}": module for name, module in SIMULATOR_NODES.items()},
    }.items()
}


class MovedModules:
    """A finder and loader that gives the module itself under its old name, not a copy."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, origin=name)  # type: ignore[arg-type]  # origin is argv[0]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        return compile(f"from {_MOVED[name]} import main\nraise SystemExit(main())", name, "exec")
