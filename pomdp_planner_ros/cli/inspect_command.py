"""pomdp-planner inspect"""

import sys
from argparse import Namespace
from typing import Any

from ..core.errors import setting_error
from ..formats.nav2_map import load_map, map_warnings
from ..formats.pomdp_file import is_pomdp_file, read_tables
from ..geometry.grid import FREE, OCCUPIED, UNKNOWN
from .report import Report, aligned

_DESCRIPTIONS = (".urdf", ".xacro", ".xml")
_ARM_FLAGS = ("srdf", "tip_link", "xacro_arg", "out")


def run(options: Namespace) -> Report:
    if options.file.lower().endswith(_DESCRIPTIONS):
        from .arm_report import describe_arm  # a map need not wait for trimesh and Matplotlib

        return describe_arm(options)
    if given := [flag.replace("_", "-") for flag in _ARM_FLAGS if getattr(options, flag)]:
        raise setting_error(f"--{given[0]} is only for a robot's .urdf, .xacro or .xml file")
    describe = _describe_model if is_pomdp_file(options.file) else _describe_map
    data = describe(options.file)
    return Report(data, aligned(data.items()))


def _describe_model(path: str) -> dict[str, Any]:
    tables = read_tables(path)
    return {
        "states": len(tables.states),
        "actions": len(tables.actions),
        "observations": len(tables.observations),
        "discount": tables.discount,
        "start_states": int((tables.start > 0).sum()),
        "transitions": tables.transitions.nnz,
        "reward_range": [float(tables.rewards.min()), float(tables.rewards.max())],
    }


def _describe_map(path: str) -> dict[str, Any]:
    grid = load_map(path)
    for warning in map_warnings(path):
        print(f"warning: {warning}", file=sys.stderr)
    kinds = {"free": FREE, "occupied": OCCUPIED, "unknown": UNKNOWN}
    counts = {name: int((grid.cells == value).sum()) for name, value in kinds.items()}
    return {
        "width": grid.cells.shape[1],
        "height": grid.cells.shape[0],
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        **counts,
        "partial": grid.cells.size - sum(counts.values()),
    }
