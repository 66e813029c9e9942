"""pomdp-planner inspect"""

from argparse import Namespace

from ..formats.nav2_map import load_map
from ..geometry.grid import FREE, OCCUPIED, UNKNOWN
from .report import Report, aligned


def run(options: Namespace) -> Report:
    grid = load_map(options.file)
    kinds = {"free": FREE, "occupied": OCCUPIED, "unknown": UNKNOWN}
    counts = {name: int((grid.cells == value).sum()) for name, value in kinds.items()}
    data = {
        "width": grid.cells.shape[1],
        "height": grid.cells.shape[0],
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        **counts,
        "partial": grid.cells.size - sum(counts.values()),
    }
    return Report(data, aligned(data.items()))
