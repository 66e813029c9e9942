"""pomdp-planner inspect"""

import sys
from argparse import Namespace
from typing import Any

from ..formats.nav2_map import load_map, map_warnings
from ..formats.pomdp_file import is_pomdp_file, read_tables
from ..geometry.grid import FREE, OCCUPIED, UNKNOWN
from .report import Report, aligned


def run(options: Namespace) -> Report:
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
